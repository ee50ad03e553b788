"""A rearrangement that is being thought out. Nothing in it has happened yet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from portfolio.kernels.arrays import Ints
from portfolio.live.finder import Finder
from portfolio.live.ordering import Move, safe_order
from portfolio.live.seats import Seat, Step


class Sketch:
    """Seats as they would be. Between searches no arc is overbooked, and ``order`` leads here safely."""

    def __init__(self, finder: Finder, origin: dict[str, Seat], free: Ints) -> None:
        self.finder, self.origin, self.origin_free = finder, origin, free
        self.seats, self.free = dict(origin), free.copy()
        self.moved: set[str] = set()
        self.evicted: list[str] = []  # pre-empted; any seat that they have here is a new one
        self.order: list[Step] = []
        self.may_break = False
        self._holders: dict[int, set[str]] = defaultdict(set)
        for name, seat in origin.items():
            for arc in seat.arcs:
                self._holders[arc].add(name)

    def holders(self, arc: int) -> list[Seat]:
        return [self.seats[name] for name in sorted(self._holders[arc])]

    def is_live(self, name: str) -> bool:
        """Whether a channel carries traffic throughout, so that another route for it is a move."""
        return name in self.origin and name not in self.evicted

    def place(self, seat: Seat) -> Seat | None:
        """Seat a request, whether it fits or not, and return the seat that it had."""
        name = seat.request.id
        former, self.seats[name] = self.lift(name), seat
        seat.take_from(self.free)
        for arc in seat.arcs:
            self._holders[arc].add(name)
        if self.is_live(name) and set(seat.steps) != set(self.origin[name].steps):
            self.moved.add(name)
        return former

    def place_all(self, seats: Iterable[Seat]) -> None:
        for seat in seats:
            self.place(seat)

    def lift(self, name: str) -> Seat | None:
        if seat := self.seats.pop(name, None):
            seat.give_back(self.free)
            for arc in seat.arcs:
                self._holders[arc].discard(name)
            self.moved.discard(name)
        return seat

    def evict(self, name: str) -> None:
        self.lift(name)
        self.evicted.append(name)
        self.order = [step for step in self.order if step.seat.request.id != name]

    @contextmanager
    def trying(self, *seats: Seat) -> Iterator[None]:
        formers = [self.place(seat) for seat in seats]
        try:
            yield
        finally:
            for seat, former in zip(seats[::-1], formers[::-1], strict=True):
                if former:
                    self.place(former)
                else:
                    self.lift(seat.request.id)

    def overbooked(self, seats: Iterable[Seat]) -> list[int]:
        """The arcs of these seats that hold too much, the worst first."""
        free = self.free.data
        return sorted(
            {arc for seat in seats for arc in seat.arcs if free[arc] < 0}, key=lambda arc: (free[arc], arc)
        )

    def find_order(self, extra: Sequence[Move] = ()) -> list[Step] | None:
        """Safe steps to the present seats. ``extra`` moves start outside the origin, and may break."""
        free = self.origin_free.copy()
        for name in self.evicted:
            self.origin[name].give_back(free)
        for move in extra:
            move.old.take_from(free)
        place = {step.seat.request.id: number for number, step in enumerate(self.order)}
        names = sorted(self.moved, key=lambda name: (place.get(name, len(self.order)), name))
        moves = [*extra, *(Move(self.origin[name], self.seats[name]) for name in names)]
        return safe_order(self.finder, moves, free, lambda name: self.may_break or name not in self.origin)

    def return_what_fits(self) -> None:
        """Put moved channels back where their old seats are free. This may spoil the order."""
        before = None
        while before != len(self.moved):
            before = len(self.moved)
            for home in (self.origin[name] for name in sorted(self.moved)):
                former = self.place(home)
                if former and self.overbooked([home]):
                    self.place(former)

    def spare(self, name: str) -> None:
        """Leave a moved or pre-empted channel alone if its old seat is free and a safe order remains."""
        evicted, home = self.evicted, self.origin[name]
        self.evicted = [other for other in evicted if other != name]
        with self.trying(home):
            order = None if self.overbooked([home]) else self.find_order()
            if order is None or _breaks(order) > self.breaks:
                self.evicted = evicted
                return
        self.place(home)
        self.order = order

    @property
    def breaks(self) -> int:
        return _breaks(self.order)

    def steps(self) -> list[Step]:
        """Pre-emptions, then moves, then the channels that return, then new ones."""
        ordered = {step.seat.request.id for step in self.order}
        added = [name for name in self.seats if not self.is_live(name) and name not in ordered]
        return [
            *(Step("break", self.origin[name], "preempted") for name in self.evicted),
            *self.order,
            *(Step("add", self.seats[name], "") for name in added),
        ]


def _breaks(order: Iterable[Step]) -> int:
    return sum(step.action == "break" for step in order)
