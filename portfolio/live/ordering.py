"""An order for a set of moves in which each new route is up before the old one goes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from portfolio.kernels.arrays import Ints
from portfolio.live.finder import WORK_PER_CALL, Finder
from portfolio.live.seats import Seat, Step, can_move, short_arcs

_FRESH_STARTS = 3  # a move that is taken too early can block one that had to come first
_CHECKS_PER_CALL = 4  # checking a move is this much cheaper than a search


class Move(NamedTuple):
    old: Seat
    new: Seat
    reason: str = "makes room"


def safe_order(
    finder: Finder, moves: Sequence[Move], free: Ints, may_break: Callable[[str], bool]
) -> list[Step] | None:
    """Steps from the old seats, which leave ``free``, to the new ones; None if none are found.

    Where moves wait on each other, one channel steps aside to a spare route. Only failing that is one
    broken off, to be added again at the end.
    """
    for _ in range(_FRESH_STARTS):
        walk = _Walk(finder, moves, free)
        if walk.advance():
            return walk.steps
        stuck = [move for move in moves if move.old.request.id in walk.pending]
        if len(stuck) == len(moves):
            break
        moves = stuck + [move for move in moves if move.old.request.id not in walk.pending]
    while not walk.advance():
        if not (walk.step_aside() or walk.break_one(may_break)):
            return None
    return walk.steps + walk.returns


class _Walk:
    def __init__(self, finder: Finder, moves: Sequence[Move], free: Ints) -> None:
        self.pending = {move.old.request.id: move for move in moves}
        self.steps: list[Step] = []
        self.returns: list[Step] = []
        self._finder, self._free, self._aside = finder, free.copy(), set[str]()

    def advance(self) -> bool:
        """Make every move that can be made, and return whether that was all."""
        left = None
        while left != len(self.pending):
            left = len(self.pending)
            self._finder.budget.spend(left * WORK_PER_CALL // _CHECKS_PER_CALL)
            for name, (old, new, reason) in list(self.pending.items()):
                if can_move(old, new, self._free):
                    self._move(old, new, reason)
                    del self.pending[name]
        return not self.pending

    def step_aside(self) -> bool:
        for name, wanted in self._in_the_way().items():
            move = self.pending[name]
            for arc in wanted if name not in self._aside else ():
                limit = self._finder.network.graph.capacity.copy()
                limit[arc] = 0
                if spare := self._finder.find_move(move.old, move.old.request, self._free, limit):
                    self._move(move.old, spare, "steps aside")
                    self.pending[name] = move._replace(old=spare)
                    self._aside.add(name)
                    return True
        return False

    def break_one(self, may_break: Callable[[str], bool]) -> bool:
        """Break off the least important channel, and among equals the one most in the way."""
        blocking = self._in_the_way()
        # A channel can also be in its own way, when one of its routes takes over from another.
        names = [name for name in blocking or self.pending if may_break(name)]
        if not names:
            return False
        name = min(
            names, key=lambda name: (self.pending[name].old.request.priority, -len(blocking.get(name, ())))
        )
        old, new, _ = self.pending.pop(name)
        old.give_back(self._free)
        self.steps.append(Step("break", old, "no safe order"))
        self.returns.append(Step("add", new, "restored"))
        return True

    def _in_the_way(self) -> dict[str, list[int]]:
        """The channels yet to move that hold arcs which others wait for, with those arcs."""
        waiting: dict[int, set[str]] = {}
        for name, (old, new, _) in self.pending.items():
            for arc in short_arcs(old, new, self._free):
                waiting.setdefault(arc, set()).add(name)
        held = {
            name: [arc for arc in move.old.arcs if waiting.get(arc, set()) - {name}]
            for name, move in self.pending.items()
        }
        return {name: arcs for name, arcs in held.items() if arcs}

    def _move(self, old: Seat, new: Seat, reason: str) -> None:
        old.give_back(self._free)
        new.take_from(self._free)
        self.steps.append(Step("move", new, reason))
