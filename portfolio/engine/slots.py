"""Slot numbers. Stages only count slots; numbers are handed out here, adjacent where they can be."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from portfolio.engine.network import Network
from portfolio.engine.plans import step_sizes
from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import LEG_BITS, Plan

Slots = tuple[int, ...]


class SlotMap:
    """The slots that are taken or reserved on each arc, as the bits of an integer."""

    def __init__(self, network: Network) -> None:
        self._links = network.links
        self.taken = [mask for link in network.links for mask in [_mask(link.reserved)] * 2]

    def take(self, arc: int, size: int) -> Slots:
        """Take the lowest run of adjacent slots, or failing that the lowest slots.

        An arc without room gets numbers past its end, which the verifier then reports.
        """
        link, taken = self._links[arc >> 1], self.taken[arc]
        starts, covered = ~taken & ((1 << (link.up if arc & 1 else link.down)) - 1), 1
        while covered < size:
            shift = min(covered, size - covered)
            starts, covered = starts & (starts >> shift), covered + shift
        if starts:
            first = (starts & -starts).bit_length() - 1
            self.taken[arc] = taken | ((1 << size) - 1) << first
            return _run(first, size)
        slots = []
        for _ in range(size):
            lowest = ~taken & (taken + 1)
            slots.append(lowest.bit_length() - 1)
            taken |= lowest
        self.taken[arc] = taken
        return tuple(slots)

    def extend(self, arc: int, held: Slots, size: int) -> Slots:
        """Bring slots that are held up to ``size``, with those right after them if they are free."""
        if not held or len(held) == size:
            return held or self.take(arc, size)
        link, following = self._links[arc >> 1], _run(max(held) + 1, size - len(held))
        if self.taken[arc] & _mask(following) or following[-1] >= (link.up if arc & 1 else link.down):
            return tuple(sorted(held + self.take(arc, size - len(held))))
        self.hold(arc, following)
        return held + following

    def hold(self, arc: int, slots: Iterable[int]) -> None:
        self.taken[arc] |= _mask(slots)

    def give_back(self, arc: int, slots: Iterable[int]) -> None:
        self.taken[arc] &= ~_mask(slots)


def number_slots(problem: Problem, plan: Plan) -> list[Slots]:
    """The slots of each step of a plan, on an otherwise empty network."""
    arcs, sizes = plan.steps >> LEG_BITS, step_sizes(problem, plan).astype(np.int64)
    by_arc = np.argsort(arcs, kind="stable")
    before = np.cumsum(sizes[by_arc]) - sizes[by_arc]
    firsts = np.empty_like(sizes)
    firsts[by_arc] = before - before[np.searchsorted(arcs[by_arc], arcs[by_arc])]
    slots = list(map(_run, firsts.tolist(), sizes.tolist()))
    # Packing from slot 0 does not do around reserved slots. Large routes choose first there.
    has_reserved = np.array([bool(link.reserved) for link in problem.network.links], np.bool_)
    steps, slot_map = np.flatnonzero(has_reserved[arcs >> 1]), SlotMap(problem.network)
    for step in steps[np.argsort(-sizes[steps], kind="stable")].tolist():
        slots[step] = slot_map.take(int(arcs[step]), int(sizes[step]))
    return slots


@lru_cache(maxsize=4096)
def _run(first: int, size: int) -> Slots:
    return tuple(range(first, first + size))


def _mask(slots: Iterable[int]) -> int:
    mask = 0
    for slot in slots:
        mask |= 1 << slot
    return mask
