"""A network as its files give it, before any of it is checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from portfolio.formats.importers.columns import Column, column_for, compact
from portfolio.formats.importers.settings import ImportSettings, PartKind
from portfolio.model.checks.faults import TOO_MANY_PROBLEMS, quoted
from portfolio.model.checks.network import too_many
from portfolio.model.errors import InputError
from portfolio.model.limits import MAX_PROBLEMS


@dataclass(slots=True)
class Entry:
    """A node, a link or a request."""

    place: str
    cells: dict[str, tuple[Column, Any]]  # by key
    one_way: bool = False
    row: dict[str, Any] | None = None  # in place of cells, if it comes from a topology of our own

    def value(self, key: str) -> Any:
        return self.cells[key][1] if key in self.cells else None

    def put(self, key: str, value: object) -> None:
        self.cells[key] = (Column(key, key, measure="slots"), value)


class Notes:
    """Remarks for the summary. One that is made of many things lists them."""

    def __init__(self) -> None:
        self.things: dict[str, list[str]] = {}
        self._seen: set[tuple[str, str]] = set()

    def add(self, remark: str, thing: str = "") -> None:
        things = self.things.setdefault(remark, [])
        if thing and (remark, thing) not in self._seen:
            self._seen.add((remark, thing))
            things.append(thing)


@dataclass
class Sketch:
    settings: ImportSettings
    name: str = ""
    entries: dict[PartKind, list[Entry]] = field(
        default_factory=lambda: {"node": [], "link": [], "request": []}
    )
    sizes_are_rates: bool = False  # so that fractions round even without a slot rate
    read: list[str] = field(default_factory=list)
    assumed: Notes = field(default_factory=Notes)
    skipped: Notes = field(default_factory=Notes)
    problems: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        renamed = {compact(heading): meant for heading, meant in self.settings.columns.items()}
        self.column_for = cache(partial(column_for, renamed=renamed))
        self._given: dict[tuple[PartKind, str], None] = {}
        self._used: set[tuple[PartKind, str]] = set()

    def add(
        self, kind: PartKind, place: str, values: Iterable[tuple[str, Any]], one_way: bool = False
    ) -> Entry:
        """Add a part from its values under the file's own headings."""
        entry = Entry(place, {}, one_way)
        for heading, value in values:
            if value is None or value == "":
                continue
            self._given[kind, heading] = None
            column = self.column_for(kind, heading)
            if column and (column.key not in entry.cells or column.rank < entry.cells[column.key][0].rank):
                entry.cells[column.key] = (column, value)
        self._used.update((kind, column.heading) for column, _ in entry.cells.values())
        self.entries[kind].append(entry)
        return entry

    def note_unused_columns(self) -> None:
        for kind, heading in self._given:
            if (kind, heading) not in self._used:
                self.skipped.add(f"{kind} data that is not used", quoted(heading))
        given = {compact(heading) for _, heading in self._given}
        for heading in self.settings.columns:
            if compact(heading) not in given:
                self.refuse("--column", f"no column {quoted(heading)} holds anything. Check its spelling.")

    def refuse(self, place: str, problem: str) -> None:
        """Note a problem and go on, so that all are reported at once."""
        self.problems.append(f"{place}: {problem}")
        if len(self.problems) > MAX_PROBLEMS:
            raise InputError([*self.problems[:MAX_PROBLEMS], TOO_MANY_PROBLEMS])


def check_counts(name: str, counts: Mapping[PartKind, int]) -> None:
    """Refuse a file past a limit before the slow work on it starts."""
    if faults := [fault for kind, count in counts.items() for fault in too_many(kind, count)]:
        raise InputError(f"{name}: {fault.text}" for fault in faults)
