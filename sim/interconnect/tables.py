"""The nodes' switching tables, and the wires between them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from portfolio.model.channel import Route
from portfolio.model.events import Part
from portfolio.model.masks import MASKS, barred_slots
from portfolio.model.topology import Link, Topology
from sim.interconnect.rows import Entry, Exit, Port, Rows, positions

MICROWATTS = 1_000_000  # power is summed in whole numbers, so that no rounding builds up

Table = dict[str, Rows]  # by the link that feeds them


@dataclass(slots=True)
class Circuit:
    """One route as the tables hold it. ``owner`` stands for its channel."""

    number: int
    owner: int
    route: Route


@dataclass(slots=True)
class Wire:
    """One direction of a link. ``rows`` is the part of the head node's table that it feeds."""

    head: str
    barred: int  # a bit for each slot that is reserved or past the end
    rows: Rows
    onward: dict[Port, "Wire"] = field(repr=False, compare=False)  # none if the head does not forward


@dataclass(slots=True)
class Written:
    """What came of programming hops. A lead is a number of hops that were programmed later."""

    losers: list[int]  # the other channels that lost a slot
    slot_leads: int  # summed over the slots that came into use
    woken: dict[str, int]  # the lead of each link that began to carry something


@dataclass
class Interconnect:
    """Writes whatever it is told to. Only a test frame shows whether that was right."""

    tables: dict[str, Table]
    no_transit: frozenset[str]
    out_of_service: frozenset[str]  # nodes
    links: dict[str, Link] = field(default_factory=dict)
    circuits: dict[int, Circuit] = field(default_factory=dict)
    inlets: dict[int, tuple[str, Exit]] = field(default_factory=dict)  # by circuit: a node, and its entry
    dark: frozenset[str] = frozenset()  # links that carry nothing for now, whatever the tables say

    wires: dict[str, dict[Port, Wire]] = field(init=False)  # by the node that they leave
    _rows: dict[str, tuple[Rows, Rows]] = field(init=False)  # that each link feeds, down and up
    _awake: set[str] = field(init=False)  # the links that carry something
    # The rows of each hop of a circuit, last first, if all were written at once and none was taken over.
    _whole: dict[int, list[Rows]] = field(init=False, compare=False, default_factory=dict)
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
        self.microwatts = sum(map(self.draw, self._awake))

    def links_of(self, part: Part) -> list[str]:
        """The links that go out with ``part``."""
        if part.kind == "link":
            return [part.id]
        if part.kind == "node":
            return [str(port) for port in self.wires[part.id]]
        return [link.id for link in self.links.values() if part.id in link.risks]

    def loads(self) -> dict[str, tuple[int, int]]:
        """The slots in use, down and up, on each link that carries any."""
        return {
            link_id: (down.held.bit_count(), up.held.bit_count())
            for link_id, (down, up) in self._rows.items()
            if link_id in self._awake
        }

    def owners_on(self, link_id: str) -> set[int]:
        """The channels that hold a slot on a link."""
        both = self._rows.get(link_id, ())
        return {self.circuits[writer].owner for rows in both for _, _, writer in rows}

    def write_hops(self, circuits: Sequence[Circuit], first: int, last: int) -> Written:
        """Program the nodes that hops ``first`` back to ``last`` of each circuit lead to."""
        written = Written([], 0, {})
        for circuit in circuits:
            self.circuits[circuit.number] = circuit
            if last < len(circuit.route.hops):
                self._write(circuit, first, last, written)
        if written.woken:
            self._awake.update(written.woken)
            self.microwatts += sum(map(self.draw, written.woken))
        return written

    def erase(self, circuit: Circuit) -> None:
        """Take out what ``circuit`` wrote. An entry that another has taken over stays."""
        number = circuit.number
        if self.circuits.pop(number, None) is None:
            return
        self.inlets.pop(number, None)
        if places := self._whole.pop(number, None):
            for link, slots in circuit.route.hops:
                rows = places.pop()
                rows.entries[slots[0]] = None
                rows.held ^= MASKS[slots]
                if not rows.held:
                    self._let_sleep(link)
            self.slots_in_use -= len(circuit.route.hops) * len(slots)
            return
        for hop, head in zip(circuit.route.hops, circuit.route.nodes[1:], strict=False):
            if hop.link in self.tables[head]:
                self.slots_in_use -= self.tables[head][hop.link].erase(number)
                self._let_sleep(hop.link)

    def draw(self, link_id: str) -> int:
        """A link's microwatts while it carries something."""
        return 0 if link_id in self.dark else round(self.links[link_id].watts * MICROWATTS)

    def _write(self, circuit: Circuit, first: int, last: int, written: Written) -> None:
        number, nodes, hops = circuit.number, circuit.route.nodes, circuit.route.hops
        if first + 1 < len(hops):
            onward: Exit = hops[first + 1]
        else:
            first, onward = len(hops) - 1, (number, positions(len(hops[-1].slots)))
        tables, awake, size, count = self.tables, self._awake, len(onward[1]), first + 1 - last
        self.slots_in_use += size * count
        written.slot_leads += size * count * (count - 1) // 2
        regular = size or None  # the size of every hop so far
        places = []
        for index in range(first, last - 1, -1):
            link, slots = hop = hops[index]
            try:
                rows = tables[nodes[index + 1]][link]
            except KeyError:
                rows = tables[nodes[index + 1]][link] = Rows()
            mask, held = MASKS[slots], rows.held
            if held & mask or mask.bit_count() != regular:
                regular, surplus = None, self._overwrite(rows, (slots, onward, number), written) - size
                self.slots_in_use += surplus
                written.slot_leads += surplus * (index - last)
            else:
                try:
                    rows.entries[slots[0]] = slots, onward, number
                except IndexError:
                    rows.put((slots, onward, number))
                rows.held = held | mask
                places.append(rows)
            if link not in awake and self._carries(link):
                written.woken[link] = max(index - last, written.woken.get(link, 0))
            onward = hop
        if not last:
            self.inlets[number] = nodes[0], onward
        if len(places) == len(hops):
            self._whole[number] = places

    def _overwrite(self, rows: Rows, entry: Entry, written: Written) -> int:
        """Returns how many more slots are in use."""
        before, owner = rows.held.bit_count(), self.circuits[entry[2]].owner
        for loser in rows.overwrite(entry):
            self._whole.pop(loser, None)
            if self.circuits[loser].owner != owner:
                written.losers.append(self.circuits[loser].owner)
        return rows.held.bit_count() - before

    def _let_sleep(self, link_id: str) -> None:
        if link_id in self._awake and not self._carries(link_id):
            self._awake.remove(link_id)
            self.microwatts -= self.draw(link_id)

    def _carries(self, link_id: str) -> bool:
        both = self._rows.get(link_id)
        return both is not None and (both[0].held | both[1].held) != 0

    def _rewire(self) -> None:
        self.wires = {node: {} for node in self.tables}
        self._rows, self.capacity = {}, 0
        for link in self.links.values():
            self._rows[link.id] = (
                self._wire(link, link.source, link.target, link.down),
                self._wire(link, link.target, link.source, link.up),
            )
        self._awake = set(filter(self._carries, self.links))
        self.slots_in_use = sum(
            rows.held.bit_count() for table in self.tables.values() for rows in table.values()
        )
        self.darken(self.dark)

    def _wire(self, link: Link, tail: str, head: str, capacity: int) -> Rows:
        rows, barred = self.tables[head].setdefault(link.id, Rows()), barred_slots(capacity, link.reserved)
        onward = {} if head in self.no_transit else self.wires[head]
        self.wires[tail][link.id] = Wire(head, barred, rows, onward)
        self.capacity += (~barred).bit_count()
        return rows
