"""Find the tables among the rows of a file or a sheet, between titles, totals and blank rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from portfolio.formats.delimited import LINES_ABOVE_HEADER, SURE_HEADER, is_commented_out
from portfolio.formats.importers.columns import Column
from portfolio.formats.importers.settings import PartKind
from portfolio.formats.importers.sketch import Sketch
from portfolio.model.checks.faults import quoted
from portfolio.model.checks.values import as_number

Row = tuple[int, Sequence[Any]]  # a line number, and cells; an empty cell is ""

_RULE = re.compile(r":?-{3,}:?")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)


@dataclass
class Block:
    """A header and the rows under it."""

    line: int
    header: list[str]
    rows: list[Row] = field(default_factory=list)


def known_columns(sketch: Sketch, kind: PartKind, header: Iterable[Any]) -> list[Column]:
    return [column for cell in header if isinstance(cell, str) and (column := sketch.column_for(kind, cell))]


def header_score(sketch: Sketch, cells: Sequence[Any]) -> int:
    """How many headings are known, if ``cells`` are a table's header; or else 0."""
    if any(as_number(cell) is not None for cell in cells):
        return 0
    node, link, request = ({c.key for c in known_columns(sketch, kind, cells)} for kind in sketch.entries)
    if {"from", "to"} <= link:
        return max(len(link), len(request))
    return len(node) if "id" in node and not request & {"from", "to", "slots"} else 0


def blocks(sketch: Sketch, rows: Iterable[Row], name: str) -> Iterator[Block]:
    """The tables in ``rows``. A further one starts below a blank row; a header that repeats is dropped."""
    filled = (row for row in rows if _filled(row[1]))
    top = list(islice(filled, LINES_ABOVE_HEADER))
    scores = [min(header_score(sketch, cells), SURE_HEADER) for _, cells in top]
    if not any(scores):
        return
    first = scores.index(max(scores))
    for row in top[:first]:
        skip_row(sketch, name, row)
    block = Block(top[first][0], list(map(str, top[first][1])))
    last_line, gap_at = block.line, None
    for line, cells in chain(top[first + 1 :], filled):
        gap_at, last_line = len(block.rows) if line > last_line + 1 else gap_at, line
        if cells == block.header:
            continue
        if gap_at is not None and header_score(sketch, cells) >= SURE_HEADER:
            for title in block.rows[gap_at:]:
                skip_row(sketch, name, title)
            del block.rows[gap_at:]
            yield block
            block, gap_at = Block(line, list(map(str, cells))), None
        else:
            block.rows.append((line, cells))
            gap_at = gap_at if gap_at == len(block.rows) - 1 and _filled(cells) == 1 else None
    yield block


def is_remark(cells: Sequence[Any], kind: PartKind) -> bool:
    """Whether a row under a header is a comment or a total."""
    first = next(cell for cell in cells if cell != "")
    if not isinstance(first, str):
        return False
    if (is_commented_out(first) and not first[1:].isdigit()) or _RULE.fullmatch(first):  # #1 is an id
        return True
    if _filled(cells) == 1 and " " in first:
        return kind != "node"
    others = [cell for cell in cells if cell != ""][1:] if _TOTAL.fullmatch(first) else None
    return others is not None and _filled(cells) < len(cells) and not any(map(_has_letters, others))


def skip_row(sketch: Sketch, name: str, row: Row) -> None:
    first = next(cell for cell in row[1] if cell != "")
    sketch.skipped.add("titles, totals and remarks", f"{quoted(first)} ({name}:{row[0]})")


def _has_letters(cell: Any) -> bool:
    return any(map(str.isalpha, str(cell)))


def _filled(cells: Sequence[Any]) -> int:
    return len(cells) - cells.count("")
