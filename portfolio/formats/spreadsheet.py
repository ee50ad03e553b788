"""Write CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from portfolio.formats.atomic import StrPath, open_text, write_text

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


def _row_writer(file: TextIO, header: Sequence[str]) -> Callable[[Iterable[object]], None]:
    writer = csv.writer(file, lineterminator="\n")

    def write_row(row: Iterable[object]) -> None:
        writer.writerow(map(safe_cell, row))

    write_row(header)
    return write_row


@contextmanager
def open_csv(path: StrPath, header: Sequence[str]) -> Iterator[Callable[[Iterable[object]], None]]:
    """A function that writes one row. The file appears, complete, when the block ends."""
    with open_text(path) as file:
        yield _row_writer(file, header)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    write_row = _row_writer(text, header)
    for row in rows:
        write_row(row)
    return text.getvalue()


def write_csv(path: StrPath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table, whole or not at all."""
    write_text(path, marked_for_excel(csv_text(header, rows)))


def marked_for_excel(text: str) -> str:
    """Excel reads UTF-8 only after a byte-order mark. Plain ASCII needs none, and other tools prefer that."""
    return text if text.isascii() else _BYTE_ORDER_MARK + text
