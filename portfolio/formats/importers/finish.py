"""Make a topology of a sketch, and note all that is assumed or left out on the way."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from portfolio.formats.cells import split_names, split_slots
from portfolio.formats.importers.columns import DELAYS, SIZES, Column, compact
from portfolio.formats.importers.settings import PartKind
from portfolio.formats.importers.sizes import Sizer
from portfolio.formats.importers.sketch import Entry, Sketch
from portfolio.formats.topology import TOPOLOGY
from portfolio.model.checks.faults import Faults, must_be, quoted
from portfolio.model.checks.values import Duration, Name, as_number
from portfolio.model.errors import InputError
from portfolio.model.topology import Topology

Row = dict[str, Any]

_KINDS = {
    word: kind
    for kind, words in {
        "rec": "rec controller baseband bbu du",
        "re": "re radio rru rrh ru",
        "switch": "switch sw router hub",
    }.items()
    for word in words.split()
}
_NOTHING = {"none", "no", "-", "n/a", "na", "null", "unlimited"}  # in a column whose value may be left out
_NEVER_EMPTY = {"id", "from", "to", "kind", "transit", "in_service", "same_path", *SIZES}
_MICROSECONDS = 10**6


def finish(sketch: Sketch, name: str) -> Topology:
    """Raises InputError with every problem. ``name`` is for those that have no other place."""
    sketch.note_unused_columns()
    sizer = Sizer(sketch)
    rows: dict[str, list[tuple[str, Row]]] = {"node": [], "link": [], "request": []}
    for kind, entries in sketch.entries.items():
        for entry in entries:
            row = entry.row or _row(sketch, entry)
            if entry.row or kind == "node" or _complete(sketch, sizer, kind, entry, row):
                rows[kind].append((entry.place, row))
    if not rows["node"]:
        rows["node"] = list(_nodes_at_ends(sketch))
    if not rows["node"]:
        raise InputError(f"{name}: holds no nodes and no links. Import them in the same run.")
    _split_controllers(rows)
    topology = _checked(sketch, rows, name)
    for place, problem in sizer.problems():
        sketch.refuse(place, problem)
    if topology is None or sketch.problems:
        raise InputError(sketch.problems)
    _note_surprises(sketch, topology)
    return topology


def _row(sketch: Sketch, entry: Entry) -> Row:
    row = {}
    for key, (column, value) in entry.cells.items():
        if key in SIZES:
            continue
        if key not in _NEVER_EMPTY and str(value).casefold() in _NOTHING:
            sketch.assumed.add("cells are empty where they say", f"{quoted(value)} ({column.heading})")
            continue
        try:
            row[key] = _kind(sketch, column, value) if key == "kind" else _value(column, value)
        except Faults as refusal:
            sketch.refuse(entry.place, refusal.faults[0].under(column.heading).sentence())
    return row


def _value(column: Column, value: Any) -> Any:
    if column.key in ("id", "from", "to"):
        with suppress(Faults):  # reported with the row's other faults
            return Name().parse(value)
    if column.key in DELAYS:
        return _microseconds(column, value)
    if column.key == "reserved":
        return split_slots(value)
    return split_names(value) if column.key in ("risks", "avoid") else value


def _microseconds(column: Column, value: Any) -> float | None:
    is_bare = as_number(value) is not None
    if is_bare and not column.unit and as_number(value):
        advice = f'Name the unit, as in --column "{column.heading}={column.heading} (ms)".'
        raise must_be("a time with a unit", value, advice)
    try:
        seconds = Duration().parse(f"{value}{column.unit}" if is_bare else value)
    except Faults:
        raise must_be('a number, 0 or more, or a time such as "12.5us"', value) from None
    return as_number(f"{seconds * _MICROSECONDS:.12g}")


def _kind(sketch: Sketch, column: Column, value: Any) -> Any:
    if kind := _KINDS.get(compact(str(value))):
        return kind
    if compact(column.heading) == "kind":
        return value  # our own key, so a slip and not another tool's word
    sketch.assumed.add(f"nodes are switches where {quoted(column.heading)} is", quoted(value))
    return None


def _complete(sketch: Sketch, sizer: Sizer, kind: PartKind, entry: Entry, row: Row) -> bool:
    """Give a link or a request its size. False if it is to be left out."""
    label = f"{row.get('from')} - {row.get('to')} (line {entry.place.rpartition(':')[2]})"
    if row.get("from") is not None and row["from"] == row.get("to"):
        sketch.skipped.add("self-loops" if kind == "link" else "requests from a node to itself", label)
        return False
    size = sizer.size(kind, entry, label)
    if kind == "request" and all(as_number(slots) == 0 for slots in size.values()):
        sketch.skipped.add("requests for nothing", label)
        return False
    row |= size
    return True


def _nodes_at_ends(sketch: Sketch) -> Iterator[tuple[str, Row]]:
    seen: set[str] = set()
    for entry in sketch.entries["link"]:
        for key in ("from", "to"):
            with suppress(Faults):
                if (name := Name().parse(entry.value(key))) not in seen:
                    seen.add(name)
                    yield entry.place, {"id": name}
    sketch.assumed.add("the nodes are the ends of the links, and all are switches")
    spellings = Counter(map(_look, seen))
    for name in sorted(name for name in seen if spellings[_look(name)] > 1):
        sketch.assumed.add("names that differ only in case or punctuation are different nodes", quoted(name))


def _look(name: str) -> str:
    return compact(name.removesuffix(".0"))


def _split_controllers(rows: dict[str, list[tuple[str, Row]]]) -> None:
    nodes = {str(row.get("id")) for _, row in rows["node"]}
    for _, row in rows["request"]:
        if isinstance(row.get("from"), str) and row["from"] not in nodes:
            row["from"] = split_names(row["from"])


def _checked(sketch: Sketch, rows: dict[str, list[tuple[str, Row]]], name: str) -> Topology | None:
    try:
        return TOPOLOGY.parse({"name": sketch.name} | {kind: [row for _, row in rows[kind]] for kind in rows})
    except Faults as refusal:
        for fault in refusal.faults:
            is_in_row = len(fault.path) > 1
            place = (
                f"{rows[str(fault.path[0])][int(fault.path[1])][0]}: {fault.path[0]}" if is_in_row else name
            )
            sketch.refuse(place, fault.sentence())
        return None


def _note_surprises(sketch: Sketch, topology: Topology) -> None:
    arcs: set[tuple[str, str]] = set()
    for link in topology.links:
        own = {(link.source, link.target)} if link.down else set()
        own |= {(link.target, link.source)} if link.up else set()
        if not own:
            sketch.assumed.add("links of less than one slot are kept, with none", link.id)
        elif own & arcs:
            sketch.assumed.add("links that join the same nodes as an earlier one are parallel links", link.id)
        arcs |= own
