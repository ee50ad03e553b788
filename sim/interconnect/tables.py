"""The nodes' switching tables, and the wires between them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from portfolio.model.channel import Route
from portfolio.model.events import Part
from portfolio.model.topology import Link, Topology

MICROWATTS = 1_000_000  # power is summed in whole numbers, so that no rounding builds up

Port = str | int  # a link's id, or the number of the circuit that starts or ends at the node
Entry = tuple[Port, int, int]  # out port, out slot, and the circuit that wrote it
Rows = dict[int, Entry]  # by in slot
Table = dict[Port, Rows]  # by in port


class Circuit(NamedTuple):
    """One route as the tables hold it. ``owner`` stands for its channel."""

    number: int
    owner: int
    route: Route


class Wire(NamedTuple):
    """One direction of a link. ``rows`` is the part of the head node's table that it feeds."""

    head: str
    capacity: int
    reserved: frozenset[int]
    rows: Rows

    @property
    def usable(self) -> int:
        return self.capacity - sum(slot < self.capacity for slot in self.reserved)


@dataclass
class Interconnect:
    """Writes whatever it is told to. Only a test frame shows whether that was right."""

    tables: dict[str, Table]
    no_transit: frozenset[str]
    out_of_service: frozenset[str]  # nodes
    links: dict[str, Link] = field(default_factory=dict)
    circuits: dict[int, Circuit] = field(default_factory=dict)
    dark: frozenset[str] = frozenset()  # links that carry nothing for now, whatever the tables say

    wires: dict[str, dict[Port, Wire]] = field(init=False)  # by the node that they leave
    _rows: dict[str, tuple[Rows, Rows]] = field(init=False)  # that each link feeds, down and up
    capacity: int = field(init=False)
    slots_in_use: int = field(init=False)
    microwatts: int = field(init=False)

    @classmethod
    def of(cls, topology: Topology) -> "Interconnect":
        interconnect = cls(
            {node.id: {} for node in topology.nodes},
            frozenset(node.id for node in topology.nodes if not node.transit),
            frozenset(node.id for node in topology.nodes if not node.in_service),
        )
        interconnect.connect(topology.links)
        return interconnect

    def __post_init__(self) -> None:
        self._rewire()

    def connect(self, links: Iterable[Link]) -> None:
        for link in links:
            if link.in_service and self.out_of_service.isdisjoint((link.source, link.target)):
                self.links[link.id] = link
        self._rewire()

    def disconnect(self, link_id: str) -> None:
        self.links.pop(link_id, None)
        self._rewire()

    def darken(self, link_ids: frozenset[str]) -> None:
        """Make exactly these links dark."""
        self.dark = link_ids
        self.microwatts = sum(self._draw(self.links[link_id]) for link_id in self.loads())

    def links_of(self, part: Part) -> list[str]:
        """The links that go out with ``part``."""
        if part.kind == "link":
            return [part.id]
        if part.kind == "node":
            return [str(port) for port in self.wires[part.id]]
        return [link.id for link in self.links.values() if part.id in link.risks]

    def loads(self) -> dict[str, tuple[int, int]]:
        """The slots in use, down and up, on each link that carries any."""
        return {link_id: (len(down), len(up)) for link_id, (down, up) in self._rows.items() if down or up}

    def owners_on(self, link_id: str) -> set[int]:
        """The channels that hold a slot on a link."""
        both = self._rows.get(link_id, ())
        return {self.circuits[writer].owner for rows in both for _, _, writer in rows.values()}

    def write_hop(self, circuit: Circuit, index: int) -> list[int]:
        """Program the node that hop ``index`` leads to. Returns the other channels that lost an entry."""
        number, owner, (_, _, nodes, hops) = circuit
        self.circuits[number] = circuit
        link, slots = hops[index]
        onward: tuple[Port, Sequence[int]] = (
            hops[index + 1] if index + 1 < len(hops) else (number, range(len(slots)))
        )
        out_port, out_slots = onward
        try:
            rows = self.tables[nodes[index + 1]][link]
        except KeyError:
            rows = self.tables[nodes[index + 1]][link] = {}
        before = len(rows)
        overwritten = []
        for slot, out_slot in zip(slots, out_slots):  # noqa: B905 (the keyword costs as much as the loop)
            if slot in rows and (other := self.circuits[rows[slot][2]].owner) != owner:
                overwritten.append(other)
            rows[slot] = out_port, out_slot, number
        self.slots_in_use += len(rows) - before
        if not before and rows:
            self.microwatts += self._draw_alone(link, len(rows))
        if not index:
            inlet = self.tables[nodes[0]][number] = {}
            for position, slot in enumerate(slots):
                inlet[position] = link, slot, number
        return overwritten

    def erase(self, circuit: Circuit) -> None:
        """Take out what ``circuit`` wrote. An entry that another has taken over stays."""
        number, _, (_, _, nodes, hops) = circuit
        if self.circuits.pop(number, None) is None:
            return
        tables, erased = self.tables, 0
        tables[nodes[0]].pop(number, None)
        for head, (link, slots) in enumerate(hops, 1):
            if rows := tables[nodes[head]].get(link):
                for slot in slots:
                    if slot in rows and rows[slot][2] == number:
                        del rows[slot]
                        erased += 1
                if not rows:
                    self.microwatts -= self._draw_alone(link, 0)
        self.slots_in_use -= erased

    def _draw_alone(self, link_id: str, slots: int) -> int:
        """The link's power if ``slots``, those of one direction, are all that it carries."""
        down, up = self._rows.get(link_id) or ((), ())
        carries = len(down) + len(up)
        return self._draw(self.links[link_id]) if carries == slots and link_id in self.links else 0

    def _draw(self, link: Link) -> int:
        return 0 if link.id in self.dark else round(link.watts * MICROWATTS)

    def _rewire(self) -> None:
        self.wires = {node: {} for node in self.tables}
        for link in self.links.values():
            for tail, head, capacity in (
                (link.source, link.target, link.down),
                (link.target, link.source, link.up),
            ):
                rows = self.tables[head].setdefault(link.id, {})
                self.wires[tail][link.id] = Wire(head, capacity, frozenset(link.reserved), rows)
        self._rows = {
            link.id: (self.tables[link.target][link.id], self.tables[link.source][link.id])
            for link in self.links.values()
        }
        self.capacity = sum(wire.usable for wires in self.wires.values() for wire in wires.values())
        self.slots_in_use = sum(
            len(rows) for table in self.tables.values() for port, rows in table.items() if type(port) is str
        )
        self.darken(self.dark)
