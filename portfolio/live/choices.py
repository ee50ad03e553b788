"""Handing the choice of new routes for live channels to the policy's stages, and what that proves."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from portfolio.engine.budget import Budget
from portfolio.engine.priorities import tidy
from portfolio.kernels.arrays import Floats, Ints
from portfolio.live.batch import run_stages, seats_in
from portfolio.live.seats import Seat
from portfolio.live.sketch import Sketch
from portfolio.model.topology import Request
from portfolio.solve.solver import Solution

_SECONDS_A_CHOICE = 0.005  # choices are tried one by one only if each can have this long
_SHARES_A_CHOICE = 4  # most end early, so one may take several times its even share
_PROVING = 0.4  # of the time, for the bound that needs no choice


class Choices:
    """The best sketch so far, and a bound for each class of ``requests`` that holds for ``max_moves``."""

    def __init__(self, sketch: Sketch, requests: Sequence[Request], max_moves: int) -> None:
        self.best, self._finder, self._requests = sketch, sketch.finder, requests
        self._most = min(max_moves, len(sketch.origin))
        self.priorities = sorted({request.priority for request in requests}, reverse=True)
        self._rank = {priority: rank for rank, priority in enumerate(self.priorities)}
        # Each proof lists problems, one of which contains any allocation: their bounds and their totals.
        self._proofs: list[list[tuple[Floats, Floats]]] = []

    def values(self, sketch: Sketch) -> Floats:
        return self._worth(request for request in self._requests if request.id in sketch.seats)

    def bounds(self) -> Floats:
        values = self.values(self.best)
        by_proof = [np.max([_bounds_at(values, *case) for case in proof], axis=0) for proof in self._proofs]
        bounds: Floats = np.min([self._worth(self._requests), *by_proof], axis=0)
        return bounds

    @property
    def proved(self) -> bool:
        return bool((self.bounds() <= self.values(self.best)).all())

    def learn(self, solution: Solution) -> None:
        """Take the bounds of a solution for the requests in at least the room that moves can make."""
        self._proofs.append([self._case(solution)])

    def improve(self) -> None:
        """Try every choice of channels to move, the smallest first; or, if too many, let all move at once."""
        budget, names = self._finder.budget, sorted(self.best.origin)
        if not self.proved and not budget.over and self._most < len(names):
            self.learn(
                run_stages(self._finder, self._requests, self._widest_room(), budget.part(_PROVING), {})
            )
        for size in range(1, self._most + 1):
            if self.proved and size >= len(self.best.moved) and not self.best.breaks:
                return
            if not self._try_each(names, size):
                break
        else:
            return
        if not self.proved and not budget.over:
            self._proofs.append([self._try(names, budget.part())])

    def _try_each(self, names: Sequence[str], size: int) -> bool:
        budget, count, cases = self._finder.budget, math.comb(len(names), size), []
        if count > budget.seconds_left / _SECONDS_A_CHOICE:
            return False
        for done, choice in enumerate(combinations(names, size)):
            if budget.over:
                return False
            cases.append(self._try(choice, budget.part(min(_SHARES_A_CHOICE / (count - done), 0.5))))
        if size == self._most:
            self._proofs.append(cases)
        return True

    def _try(self, names: Sequence[str], budget: Budget) -> tuple[Floats, Floats]:
        """Solve with these channels free to move, and too important to drop."""
        origin, room = self.best.origin, self.best.origin_free.copy()
        movable = [replace(origin[name].request, priority=self.priorities[0] + 1) for name in names]
        for name in names:
            origin[name].give_back(room)
        known = self.best.seats if self.best.moved.issubset(names) else origin
        requests = [*self._requests, *movable]
        solution = run_stages(self._finder, requests, room, budget, known)
        seats = seats_in(solution.plan, requests)
        if (
            self._worth(r for r in self._requests if r.id in seats).tolist()
            >= self.values(self.best).tolist()
        ):
            self._offer(seats, names)
        return self._case(solution)

    def _offer(self, seats: dict[str, Seat], names: Sequence[str]) -> None:
        origin = self.best.origin
        if not seats.keys() >= set(names):
            return
        sketch = Sketch(self._finder, origin, self.best.origin_free)
        sketch.may_break = self._finder.policy.reconfiguration.allow_breaks
        sketch.place_all(Seat(origin.get(name, seat).request, seat.steps) for name, seat in seats.items())
        sketch.return_what_fits()
        if len(sketch.moved) <= self._most and (order := sketch.find_order()) is not None:
            sketch.order = order
            self.best = max(self.best, sketch, key=self._merit)

    def _merit(self, sketch: Sketch) -> tuple[list[float], int, int, int]:
        return self.values(sketch).tolist(), -sketch.breaks, -len(sketch.moved), -len(sketch.order)

    def _widest_room(self) -> Ints:
        """On each arc, what is free once the largest channels that may move have left it."""
        room, loads = self.best.origin_free.copy(), defaultdict(list)
        for seat in self.best.origin.values():
            for arc in set(seat.arcs):
                loads[arc].append(seat.load_on(arc))
        for arc, sizes in loads.items():
            room[arc] += sum(sorted(sizes, reverse=True)[: self._most])
        return room

    def _case(self, solution: Solution) -> tuple[Floats, Floats]:
        bounds = {report.priority: report.bound for report in solution.classes}
        routable = (request for request, fits in zip(self._requests, solution.routable, strict=False) if fits)
        return np.array([bounds[priority] for priority in self.priorities], np.float64), self._worth(routable)

    def _worth(self, requests: Iterable[Request]) -> Floats:
        sums = [0.0] * len(self.priorities)
        for request in requests:
            sums[self._rank[request.priority]] += request.worth(self._finder.policy.objective)
        return np.array([tidy(value) for value in sums], np.float64)


def _bounds_at(values: Floats, bounds: Floats, totals: Floats) -> Floats:
    """A class's bound assumes that those above it reach theirs, and is void below one that does not."""
    differing = np.flatnonzero(bounds != values)
    if not len(differing) or bounds[differing[0]] < values[differing[0]]:
        return values
    return np.concatenate((bounds[: differing[0] + 1], totals[differing[0] + 1 :])).clip(min=values)
