"""The part of a node's switching table that one link feeds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from portfolio.model.masks import mask_of

Port = str | int  # a link's id, or the number of the circuit that ends at the node
Slots = tuple[int, ...]
Exit = tuple[Port, Slots]
Entry = tuple[Slots, Exit, int]  # slots, where each goes by its position, and the circuit that wrote this


@lru_cache(maxsize=256)
def positions(size: int) -> Slots:
    """The slots of a circuit's own port."""
    return tuple(range(size))


@dataclass(slots=True)
class Rows:
    """Slots that are switched together share an entry, which stands at the first of them.

    No slot is in two entries, and ``held`` has a bit for each that is in one.
    """

    entries: list[Entry | None] = field(default_factory=list)
    held: int = field(init=False)

    def __post_init__(self) -> None:
        self.held = mask_of(slot for slots, _, _ in self for slot in slots)

    def __iter__(self) -> Iterator[Entry]:
        return filter(None, self.entries)

    def put(self, entry: Entry) -> None:
        first = entry[0][0]
        self.entries += [None] * (first + 1 - len(self.entries))
        self.entries[first] = entry

    def exit_of(self, slot: int) -> Exit | None:
        """Where one slot goes by itself."""
        for slots, (port, out_slots), _ in self:
            if slot in slots:
                return port, (out_slots[slots.index(slot)],)
        return None

    def overwrite(self, entry: Entry) -> list[int]:
        """Write slot by slot, whatever was there. Returns the circuit that lost each slot taken over."""
        losers = []
        for single in _singles(entry):
            [slot], bit = single[0], mask_of(single[0])
            if self.held & bit:
                holder = next(other for other in self if slot in other[0])
                losers.append(holder[2])
                for part in _singles(holder):
                    self.put(part)
            if bit:
                self.put(single)
                self.held |= bit
        return losers

    def erase(self, writer: int) -> int:
        """Take out a circuit's entries, and return how many slots they had."""
        mine = [entry[0] for entry in self if entry[2] == writer]
        for slots in mine:
            self.entries[slots[0]] = None
            self.held ^= mask_of(slots)
        return sum(map(len, mine))


def _singles(entry: Entry) -> Iterator[Entry]:
    slots, (port, out_slots), writer = entry
    return (((slot,), (port, (out,)), writer) for slot, out in zip(slots, out_slots, strict=False))
