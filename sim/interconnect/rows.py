"""The part of a node's switching table that one link feeds."""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain

from portfolio.model.masks import mask_of

Port = str | int  # a link's id, or the number of the circuit that ends at the node
Slots = tuple[int, ...]
Exit = tuple[Port, Slots]
Entry = tuple[Exit, int]  # where the slots go, each to its like by position, and the circuit that wrote it


@lru_cache(maxsize=256)
def positions(size: int) -> Slots:
    """The slots of a circuit's own port."""
    return tuple(range(size))


@dataclass(slots=True)
class Rows:
    """Slots that are switched together share an entry. No slot is in two, and ``held`` has a bit for each."""

    entries: dict[Slots, Entry] = field(default_factory=dict)
    held: int = field(init=False)

    def __post_init__(self) -> None:
        self.held = mask_of(chain.from_iterable(self.entries))

    def entry_of(self, slot: int) -> Entry | None:
        """The entry of one slot by itself."""
        for slots, ((port, out_slots), writer) in self.entries.items():
            if slot in slots:
                return (port, (out_slots[slots.index(slot)],)), writer
        return None

    def overwrite(self, slots: Slots, entry: Entry) -> list[int]:
        """Write slot by slot, whatever was there. Returns the circuit that lost each slot taken over."""
        (port, out_slots), writer = entry
        losers = []
        for slot, out_slot in zip(slots, out_slots, strict=False):
            if self.held & (bit := mask_of([slot])):
                self._split(next(together for together in self.entries if slot in together))
                losers.append(self.entries[slot,][1])
            if bit:
                self.entries[slot,] = (port, (out_slot,)), writer
                self.held |= bit
        return losers

    def erase(self, writer: int) -> int:
        """Take out a circuit's entries, and return how many slots they had."""
        mine = [slots for slots, entry in self.entries.items() if entry[1] == writer]
        for slots in mine:
            del self.entries[slots]
            self.held ^= mask_of(slots)
        return sum(map(len, mine))

    def _split(self, slots: Slots) -> None:
        (port, out_slots), writer = self.entries.pop(slots)
        for slot, out_slot in zip(slots, out_slots, strict=True):
            self.entries[slot,] = (port, (out_slot,)), writer
