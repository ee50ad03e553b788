"""The sheets of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from portfolio.formats.importers.layout import Row
from portfolio.formats.importers.settings import PartKind
from portfolio.formats.importers.sketch import Sketch
from portfolio.formats.importers.tables import NO_HEADER, read_tables, within_limit
from portfolio.formats.importers.xml_tree import ENTITIES_REFUSED
from portfolio.formats.source import too_large
from portfolio.model.errors import InputError
from portfolio.model.extras import install_hint
from portfolio.model.limits import MAX_COLUMNS, MAX_FILE_BYTES

_ROWS_IN_A_SHEET = 2**20
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_UNNAMED_SHEET = re.compile(r"Sheet|\w+ ?1")  # Sheet1, Blad1, Tabelle1
_CELL_START = re.compile(rb'<c r="(\w+)"([^<>]*)>')


def read_workbook(sketch: Sketch, content: bytes, name: str, kind: PartKind | None) -> None:
    has_tables = False
    for title, rows in _sheets(sketch, content, name, kind):
        if read_tables(sketch, rows, f"{name}[{title}]", _telling_title(name, title), kind):
            has_tables = True
        elif rows:
            sketch.skipped.add("sheets without a known header", title)
    if not has_tables:
        raise InputError(f"{name}: {NO_HEADER}")


def _telling_title(name: str, title: str) -> str:
    return Path(name).name if _UNNAMED_SHEET.fullmatch(title) else title


def _sheets(sketch: Sketch, content: bytes, name: str, kind: PartKind | None) -> list[tuple[str, list[Row]]]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{name}: reading xlsx needs openpyxl. {install_hint('xlsx')}") from None
    sheets = []
    try:
        row_counts = _checked_row_counts(content, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which we do not read
            for sheet in openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            ).worksheets:
                if sheet.sheet_state != "visible":
                    sketch.skipped.add("hidden sheets", sheet.title)
                    continue
                count = row_counts.get(getattr(sheet, "_worksheet_path", ""), 0)
                rows = within_limit(
                    sketch, _rows(sheet), count, name, _telling_title(name, sheet.title), kind
                )
                sheets.append((sheet.title, list(rows)))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged file sets off
        raise InputError(
            f"{name}: is not a readable xlsx workbook ({error}). Save it again, or as CSV."
        ) from None
    return sheets


def _checked_row_counts(content: bytes, name: str) -> dict[str, int]:
    """How many rows end in a value, in each part of an archive that is safe to open."""
    counts = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise too_large(name)
        for member in archive.infolist():
            with archive.open(member) as stream:
                xml = stream.read(member.file_size)
            _check_part(xml, name)
            counts[member.filename] = xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
    return counts


def _check_part(xml: bytes, name: str) -> None:
    if b"<!ENTITY" in xml.replace(b"\0", b""):
        raise InputError(f"{name}: {ENTITIES_REFUSED}")
    for formula in _FORMULA_WITHOUT_VALUE.finditer(xml):
        cell = _CELL_START.match(xml, xml.rfind(b"<c ", 0, formula.start()))
        if cell and b't="str"' not in cell[2]:  # such a formula has a value: empty text
            problem = f"the formula in cell {cell[1].decode()} has no saved value"
            raise InputError(f"{name}: {problem}. Open the workbook in a spreadsheet and save it.")


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_cell(value) for value in values[:MAX_COLUMNS]]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells
        elif number > _ROWS_IN_A_SHEET:
            raise ValueError("it has more rows than a sheet can hold")


def _cell(value: Any) -> Any:
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return _Date(value)
    return value.strip() if isinstance(value, str) else "" if value is None else value


class _Date:
    """A cell that the spreadsheet took for a date, as it does 1-2. No rule accepts one."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __str__(self) -> str:
        return f"the date {self._value} (format the cell as text)"
