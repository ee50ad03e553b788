"""Write CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain

from portfolio.formats.atomic import StrPath, write_text

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_CONTROLS = {code: ascii(chr(code))[1:-1] for code in (*range(0x20), *range(0x7F, 0xA0))}
_BYTE_ORDER_MARK = "\ufeff"


def safe_cell(value: object) -> object:
    """A value that no spreadsheet takes for a formula. Numbers stay numbers."""
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return value
    text = str(value).translate(_CONTROLS)
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in text.split(";")
    )


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(safe_cell, row) for row in chain([header], rows))
    return text.getvalue()


def write_csv(path: StrPath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table, whole or not at all."""
    write_text(path, marked_for_excel(csv_text(header, rows)))


def marked_for_excel(text: str) -> str:
    """Excel reads UTF-8 only after a byte-order mark. Plain ASCII needs none, and other tools prefer that."""
    return text if text.isascii() else _BYTE_ORDER_MARK + text
