"""Seats that overbook as little as they can, as a start for finding who must give way."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from portfolio.engine.router import Router
from portfolio.kernels.arrays import Ints, Terms
from portfolio.live.finder import Finder
from portfolio.live.seats import Seat
from portfolio.model.topology import Request

_DETERRENT = 4  # raises the cost of overbooking an arc that an earlier seat has tried


class Forcer:
    """``room`` is what each arc could offer if all who may give way did. No route takes more."""

    def __init__(self, finder: Finder, room: Ints) -> None:
        network = copy(finder.network)
        network.graph = network.graph._replace(capacity=room)
        self.room, self._finder, self._router = room, finder, Router(network)
        self._terms = Terms(strain=float(len(network.nodes)))  # a slot overbooked is worse than any detour

    def seats(self, request: Request, free: Ints, tries: int) -> Iterator[Seat]:
        """Different seats, each keeping away from the arcs that those before it overbook."""
        network, seen = self._router.network, []
        demands, costs = network.encode([request]), network.unit_costs._replace(penalty=np.ones(len(free)))
        for _ in range(tries):
            steps = self._router.route(demands, 0, free, costs, self._terms)
            self._finder.count_work(self._router)
            if steps is None:
                return
            seat = Seat(request, steps)
            seat.take_from(free)
            overbooked = [arc for arc in seat.arcs if free[arc] < 0]
            seat.give_back(free)
            if steps not in seen:
                seen.append(steps)
                yield seat
            if not overbooked:
                return
            # One arc at a time, since the others may be unavoidable.
            costs.penalty[min(overbooked, key=costs.penalty.__getitem__)] *= _DETERRENT
