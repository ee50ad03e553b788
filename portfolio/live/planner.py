"""From requests to the safe steps that admit them: free slots first, then moves, then pre-emption."""

from collections.abc import Callable, Sequence

from portfolio.kernels.arrays import Ints
from portfolio.live.batch import fill, first_fit, seat_batch
from portfolio.live.books import Books
from portfolio.live.finder import Finder
from portfolio.live.preemption import preempt
from portfolio.live.room import make_room
from portfolio.live.seats import Seat, Step
from portfolio.live.sketch import Sketch
from portfolio.model.topology import Request

Seater = Callable[[Finder, Sequence[Request], Ints], dict[str, Seat]]

_SECONDS_A_REJECTION = 0.02  # to look for moves


def plan_admission(
    books: Books, finder: Finder, requests: Sequence[Request], max_moves: int, seat_all: Seater = seat_batch
) -> list[Step]:
    """``seat_all`` shares out the free slots."""
    requests = sorted(requests, key=lambda request: -request.priority)
    seats = seat_all(finder, requests, books.free)
    if len(seats) < len(requests) and (max_moves or finder.policy.reconfiguration.preempt):
        capacity = books.network.graph.capacity
        requests = [
            request for request in requests if request.id in seats or finder.cheapest(request, capacity)
        ]
        if rejections := len(requests) - len(seats):
            sketch = Sketch(finder, books.seats, books.free)
            sketch.place_all(seats.values())
            with finder.within(finder.budget.part(at_most=_SECONDS_A_REJECTION * rejections)):
                contend(sketch, books, requests, max_moves)
            return sketch.steps()
    return [Step("add", seat, "") for seat in seats.values()]


def contend(sketch: Sketch, books: Books, requests: Sequence[Request], max_moves: int) -> None:
    """Seat more of ``requests``, a class at a time from the top, at the expense of live channels."""
    finder, pending = sketch.finder, list(requests)
    while rejected := [request for request in pending if request.id not in sketch.seats]:
        if finder.budget.over and not finder.policy.reconfiguration.preempt:
            break
        priority = max(request.priority for request in rejected)
        pending = [request for request in pending if request.priority < priority]
        set_aside = [seat for request in pending if (seat := sketch.lift(request.id))]
        rejected, evicted = (
            [request for request in rejected if request.priority == priority],
            len(sketch.evicted),
        )
        _seat_class(sketch, books, rejected, max_moves)
        if not any(request.id in sketch.seats for request in rejected):
            sketch.place_all(set_aside)
            continue
        victims = [books.requests[name] for name in books.by_priority(sketch.evicted[evicted:])]
        sketch.place_all(first_fit(finder, victims, sketch.free).values())
        with finder.within(finder.budget.part(0.5)):
            sketch.place_all(seat_batch(finder, pending, sketch.free).values())
        pending = sorted(victims + pending, key=lambda request: -request.priority)


def _seat_class(sketch: Sketch, books: Books, requests: Sequence[Request], max_moves: int) -> None:
    finder, settled = sketch.finder, len(sketch.evicted)
    if max_moves:
        make_room(sketch, requests, max_moves)
    if finder.policy.reconfiguration.preempt:
        for request in sorted(requests, key=lambda request: -request.worth(finder.policy.objective)):
            if request.id not in sketch.seats and not finder.budget.cancelled:
                if seat := finder.find(request, sketch.free):
                    sketch.place(seat)
                else:
                    # Being ranked above its class, to go first, gives a request no right to pre-empt.
                    preempt(sketch, request, books.requests.get(request.id, request).priority)
    for name in [*sketch.evicted[settled:][::-1], *sorted(sketch.moved)]:
        sketch.spare(name)
    sketch.place_all(
        fill(finder, [request for request in requests if request.id not in sketch.seats], sketch.free)
    )
