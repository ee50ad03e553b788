"""Tables of nodes, links and requests, from CSV or from a sheet."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from portfolio.formats.cells import Decimals
from portfolio.formats.delimited import LINES_ABOVE_HEADER, split_rows, stray_cell
from portfolio.formats.importers.columns import DELAYS, SIZES, Column, compact, is_demand
from portfolio.formats.importers.layout import (
    Block,
    Row,
    blocks,
    header_score,
    is_remark,
    known_columns,
    skip_row,
)
from portfolio.formats.importers.settings import PartKind
from portfolio.formats.importers.sketch import Sketch, check_counts
from portfolio.model.checks.faults import Faults, quoted
from portfolio.model.checks.network import MOST_OF
from portfolio.model.errors import InputError

NO_HEADER = (
    'has no header row that is known. Head links and requests "from,to,slots" and nodes "id,kind", '
    "or say what your headings mean, as in --column west=from."
)

_NUMBERS = {*SIZES, *DELAYS, "x", "y", "watts", "profit", "priority", "max_hops"}
_NAMED_FOR: dict[PartKind, re.Pattern[str]] = {
    "request": re.compile("request|demand|channel|traffic", re.IGNORECASE),
    "link": re.compile("(?<!up)(?<!down)link|edge|fib(re|er)|cable", re.IGNORECASE),
}
_LINE = re.compile(r"^.*$", re.MULTILINE)
_ROWS_SAMPLED = 10_000  # to see how numbers are written


def read_csv(sketch: Sketch, text: str, name: str, kind: PartKind | None) -> None:
    lines = (match[0] for match in _LINE.finditer(text))
    found = split_rows(enumerate(lines, 1), name, partial(header_score, sketch))
    if not found:
        raise InputError(f"{name}: {NO_HEADER}")
    separator, rows = found
    rows_to_read = within_limit(sketch, rows, text.rstrip().count("\n") + 1, name, Path(name).name, kind)
    if not read_tables(sketch, rows_to_read, name, Path(name).name, kind, separator):
        raise InputError(f"{name}: {NO_HEADER}")


def within_limit(
    sketch: Sketch, rows: Iterator[Row], count: int, name: str, title: str, kind: PartKind | None
) -> Iterator[Row]:
    """``rows``, unless the first few show that all ``count`` of them are too many for their kind of table."""
    top = list(islice(rows, LINES_ABOVE_HEADER))
    if count > min(MOST_OF.values()) and (first := next(blocks(sketch, top, name), None)):
        check_counts(name, {kind or _kind_of(sketch, first, name, title): count - first.line})
    return chain(top, rows)


def read_tables(
    sketch: Sketch, rows: Iterable[Row], name: str, title: str, kind: PartKind | None, separator: str = ""
) -> bool:
    """Read each table in ``rows``. ``title`` may tell links from requests. False if there is none."""
    tables = list(blocks(sketch, rows, name))
    for table in tables:
        table_kind = kind or _kind_of(sketch, table, name, title if len(tables) == 1 else "")
        check_counts(name, {table_kind: len(table.rows)})
        _check_header(sketch, table, table_kind, name)
        _read_table(sketch, table, table_kind, name, separator)
    return bool(tables)


def _kind_of(sketch: Sketch, table: Block, name: str, title: str) -> PartKind:
    as_links, as_requests = (known_columns(sketch, kind, table.header) for kind in ("link", "request"))
    if not {"from", "to"} <= {column.key for column in as_links}:
        return "node"
    named = [kind for kind, words in _NAMED_FOR.items() if words.search(title)]
    if len(named) == 1:
        return named[0]
    has_capacity = any(compact(column.heading).startswith("cap") for column in as_links)
    if not has_capacity and (len(as_requests) > len(as_links) or any(map(is_demand, as_requests))):
        return "request"
    if sketch.entries["link"] and not has_capacity and len(as_links) == len(as_requests):
        way_out = 'Name the file with --links or --requests, or head its sizes "capacity" or "demand".'
        raise InputError(f"{name}:{table.line}: this table could hold links or requests. {way_out}")
    return "link"


def _check_header(sketch: Sketch, table: Block, kind: PartKind, name: str) -> None:
    columns, place = known_columns(sketch, kind, table.header), f"{name}:{table.line}"
    headings = Counter(compact(column.heading) for column in columns)
    if twice := [heading for heading, count in headings.items() if count > 1]:
        raise InputError(f"{place}: two columns are headed {quoted(twice[0])}. Rename or remove one.")
    # In a list without a header, a first link from "node1" to "node2" looks like one.
    ends = {column.heading for column in columns if column.key in ("from", "to")}
    if len(table.header) == len(ends) and any(ends.intersection(cells) for _, cells in table.rows):
        raise InputError(f"{place}: {NO_HEADER}")
    for line, cells in table.rows[:1]:
        if kind != "node" and _is_row_of_units(dict(zip(table.header, cells, strict=False)), columns):
            way_out = 'Remove it, and put each unit in its heading: "capacity (Mbit/s)".'
            raise InputError(f"{name}:{line}: this looks like a row of units. {way_out}")


def _is_row_of_units(row: dict[str, Any], columns: Iterable[Column]) -> bool:
    filled = {column.key: str(row[column.heading]) for column in columns if row.get(column.heading, "") != ""}
    return bool(filled) and filled.keys() <= _NUMBERS and not re.search(r"\d", "".join(filled.values()))


def _read_table(sketch: Sketch, table: Block, kind: PartKind, name: str, separator: str) -> None:
    header, before = table.header, len(sketch.entries[kind])
    columns = [sketch.column_for(kind, heading) for heading in header]
    numeric = [position for position, column in enumerate(columns) if column and column.key in _NUMBERS]
    samples = (cells[at] for _, cells in table.rows[:_ROWS_SAMPLED] for at in numeric if at < len(cells))
    decimals = Decimals(samples, separator, sketch.settings.decimal_mark)
    duplex = sketch.settings.duplex_requests
    for line, cells in table.rows:
        if is_remark(cells, kind):
            skip_row(sketch, name, (line, cells))
            continue
        place = f"{name}:{line}"
        if separator and (stray := next(filter(None, cells[len(header) :]), None)):
            sketch.refuse(place, stray_cell(stray))
        values = _with_plain_numbers(sketch, place, cells, numeric, decimals)
        entry = sketch.add(
            kind, place, zip(header, values, strict=False), kind == "request" and duplex is False
        )
        if kind == "request" and "slots" in entry.cells and duplex is None:
            sketch.assumed.add("a request needs its size in both directions (--one-way says otherwise)")
    count = len(sketch.entries[kind]) - before
    sketch.read.append(f"{name}: a table of {count:,} {kind}{'' if count == 1 else 's'}")


def _with_plain_numbers(
    sketch: Sketch, place: str, cells: Sequence[Any], numeric: Iterable[int], decimals: Decimals
) -> list[Any]:
    values = list(cells)
    for position in numeric:
        try:
            if position < len(values):
                values[position] = decimals.plain(values[position], ", or give --decimal")
        except Faults as refusal:
            sketch.refuse(place, refusal.faults[0].text)
            values[position] = 1
    return values
