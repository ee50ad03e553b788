"""Making room for rejected requests by moving channels.

A request is forced onto a route. Some channel on an overbooked arc must then go elsewhere, and may
overbook arcs in its turn. The search follows such chains, those with fewer moves first.
"""

from collections.abc import Sequence
from itertools import islice

from portfolio.live.batch import first_fit
from portfolio.live.finder import WORK_PER_CALL
from portfolio.live.forcing import Forcer
from portfolio.live.greed import Offer, take_best_offers
from portfolio.live.seats import Seat
from portfolio.live.sketch import Sketch
from portfolio.model.topology import Request

_EFFORTS = (1, 5)  # a quick look at every request comes before a long one at any
_SEATS_TRIED = 4  # for the request, at effort 1
_DETOURS_TRIED = 2  # for a channel that gives way
_LINKS_FOLLOWED = 6  # of chains, for each seat and each move allowed
_FEWEST_FIRST = 3  # up to this many moves each number is tried in turn; then all that are left at once
_FREE_OF_CHARGE = 2  # links of a chain that cost no move: channels that are new, or have moved already
_LONGEST_CHAIN = 64
_CALLS_A_LINK = 6  # what following one costs in Python, beside its searches
_FOLLOWERS = 32  # other requests that are tried in the room that a chain leaves


def make_room(sketch: Sketch, requests: Sequence[Request], max_moves: int) -> None:
    """Seat as much of ``requests`` as can be with at most ``max_moves`` channels moved in all."""
    objective = sketch.finder.policy.objective
    requests = sorted(requests, key=lambda request: -request.worth(objective) / (request.down + request.up))
    for may_break in sorted({sketch.may_break, sketch.finder.policy.reconfiguration.allow_breaks}):
        sketch.may_break = may_break
        for effort in _EFFORTS:
            search = _Search(sketch, requests, max_moves, effort)
            take_best_offers(sketch.finder, requests, search.appraise, search.accept)


class _Search:
    def __init__(self, sketch: Sketch, requests: Sequence[Request], max_moves: int, effort: int) -> None:
        self._sketch, self._requests, self._max_moves, self._effort = sketch, requests, max_moves, effort
        self._forcer = Forcer(sketch.finder, sketch.finder.network.graph.capacity.copy())
        self._most_moved = self._links_left = 0

    def appraise(self, request: Request) -> Offer | None:
        sketch = self._sketch
        if request.id in sketch.seats or not (chain := self._shortest_chain(request)):
            return None
        moved = len(sketch.moved)
        with sketch.trying(*chain):
            others = islice((other for other in self._requests if other.id not in sketch.seats), _FOLLOWERS)
            followers = list(first_fit(sketch.finder, list(others), sketch.free).values())
            moves = len(sketch.moved) - moved
        gain = sum(seat.request.worth(sketch.finder.policy.objective) for seat in (chain[0], *followers))
        return Offer((moves / gain, -gain, len(chain)), chain + followers)

    def accept(self, offer: Offer) -> None:
        sketch = self._sketch
        sketch.place_all(offer.seats)
        order = sketch.find_order()
        assert order is not None  # the chain was accepted for having one
        sketch.order = order

    def _shortest_chain(self, request: Request) -> list[Seat] | None:
        sketch = self._sketch
        seats = list(self._forcer.seats(request, sketch.free, _SEATS_TRIED * self._effort))
        left = min(self._max_moves - len(sketch.moved), _LONGEST_CHAIN)
        for moves in dict.fromkeys((*range(min(left, _FEWEST_FIRST)), left)):
            self._most_moved = len(sketch.moved) + moves
            for seat in seats:
                self._links_left = _LINKS_FOLLOWED * self._effort + moves
                if chain := self._extend([], seat, moves + _FREE_OF_CHARGE):
                    return chain
        return None

    def _extend(self, chain: list[Seat], seat: Seat, depth: int) -> list[Seat] | None:
        """Add a seat to the chain, and then as many more, up to ``depth``, as end all overbooking."""
        sketch, chain, found = self._sketch, [*chain, seat], None
        self._links_left -= 1
        sketch.finder.budget.spend(_CALLS_A_LINK * WORK_PER_CALL)
        with sketch.trying(seat):
            overbooked = sketch.overbooked(chain)
            if not overbooked:
                found = None if sketch.find_order() is None else chain
            elif depth and all(self._could_clear(arc, chain) for arc in overbooked):
                seat.take_from(self._forcer.room)
                for detour in self._detours(overbooked[0], chain):
                    if found or self._links_left < 0 or sketch.finder.budget.over:
                        break
                    found = self._extend(chain, detour, depth - 1)
                seat.give_back(self._forcer.room)
        return found

    def _movable(self, arc: int, chain: list[Seat]) -> tuple[list[Seat], list[Seat]]:
        """The holders of an arc that can give way at no cost, and those for which it is a move."""
        sketch, fixed = self._sketch, {seat.request.id for seat in chain}
        groups: tuple[list[Seat], list[Seat]] = [], []
        for seat in sketch.holders(arc):
            if (name := seat.request.id) not in fixed:
                groups[sketch.is_live(name) and name not in sketch.moved].append(seat)
        return groups

    def _could_clear(self, arc: int, chain: list[Seat]) -> bool:
        gratis, costly = self._movable(arc, chain)
        largest = sorted((seat.load_on(arc) for seat in costly), reverse=True)
        affordable = largest[: self._most_moved - len(self._sketch.moved)]
        return bool(self._sketch.free[arc] + sum(affordable) + sum(seat.load_on(arc) for seat in gratis) >= 0)

    def _detours(self, arc: int, chain: list[Seat]) -> list[Seat]:
        """Other seats for an arc's holders, those that leave the least overbooked first."""
        sketch, room = self._sketch, self._forcer.room
        ranked: list[tuple[int, bool, int, int, Seat]] = []
        gratis, costly = self._movable(arc, chain)
        holders = gratis + costly if len(sketch.moved) < self._most_moved else gratis
        barred, room[arc] = room[arc], 0
        for holder in holders:
            holder.give_back(sketch.free)
            detours = list(self._forcer.seats(holder.request, sketch.free, _DETOURS_TRIED))
            for detour in detours:
                detour.take_from(sketch.free)
                excess = -int(sketch.free[sketch.overbooked([*chain, detour])].sum())
                ranked.append(
                    (excess, holder in costly, len(detour.steps) - len(holder.steps), len(ranked), detour)
                )
                detour.give_back(sketch.free)
            holder.take_from(sketch.free)
        room[arc] = barred
        return [entry[-1] for entry in sorted(ranked)]
