"""The sheets of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from portfolio.formats.importers.layout import Row
from portfolio.formats.importers.settings import PartKind
from portfolio.formats.importers.sketch import Sketch
from portfolio.formats.importers.tables import NO_HEADER, read_tables
from portfolio.formats.importers.xml_tree import ENTITIES_REFUSED
from portfolio.formats.source import too_large
from portfolio.model.errors import InputError
from portfolio.model.limits import MAX_COLUMNS, MAX_FILE_BYTES

_ROWS_IN_A_SHEET = 2**20
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_CELL_START = re.compile(rb'<c r="(\w+)"([^<>]*)>')


def read_workbook(sketch: Sketch, content: bytes, name: str, kind: PartKind | None) -> None:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{name}: reading xlsx needs openpyxl. Run: pip install openpyxl") from None
    try:
        _check_archive(content, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [(sheet.title, sheet.sheet_state, list(_rows(sheet))) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged file sets off
        raise InputError(
            f"{name}: is not a readable xlsx workbook ({error}). Save it again, or as CSV."
        ) from None
    has_tables = False
    for title, state, rows in sheets:
        if state != "visible":
            sketch.skipped.add("hidden sheets", title)
        elif read_tables(
            sketch, rows, f"{name}[{title}]", title if len(sheets) > 1 else f"{name} {title}", kind
        ):
            has_tables = True
        elif rows:
            sketch.skipped.add("sheets without a known header", title)
    if not has_tables:
        raise InputError(f"{name}: {NO_HEADER}")


def _check_archive(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise too_large(name)
        for member in (
            member for member in archive.infolist() if member.filename.endswith((".xml", ".rels"))
        ):
            with archive.open(member) as stream:
                xml = stream.read(member.file_size)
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
