"""One call of the allocator: the changes that it makes, how to sum them up, and how to take them back."""

from collections.abc import Iterable

from portfolio.live.books import Books
from portfolio.live.finder import WORK_PER_CALL, Finder
from portfolio.live.seats import Seat, Step
from portfolio.model.channel import Channel
from portfolio.model.live import Update
from portfolio.model.result import Action, Change, Rejection
from portfolio.model.topology import Request

# The field of an update that lists the channels changed for each reason.
_SUMMED_UP_AS = {
    "switched": ("switched",),
    "failed": ("broken",),
    "preempted": ("broken", "preempted"),
    "no safe order": ("broken",),
    "restored": ("restored",),
    "drained": ("moved",),
    "makes room": ("moved",),
    "steps aside": ("moved",),
    "preferred": ("moved",),
    "new backup": ("protected",),
    "new pair": ("moved", "protected"),
}
_BUDGETED = ("makes room", "steps aside", "no safe order", "preferred", "new pair")


class Call:
    """Every change to the books goes through here."""

    def __init__(self, books: Books, finder: Finder) -> None:
        self.books, self.finder = books, finder
        self.changes: list[Change] = []
        self.accepted: list[str] = []
        self.rejected: list[Rejection] = []
        self.hit: list[str] = []
        self.ignored = False
        self._first_books, self._outages, self._waiting = books, books.outages, books.waiting.copy()
        self._before: dict[str, tuple[Request | None, Channel | None]] = {}

    @property
    def moves_made(self) -> int:
        """The channels that count against the move budget."""
        return len({change.id for change in self.changes if change.reason in _BUDGETED})

    def want(self, request: Request) -> None:
        """Take on a request, or a new form of one."""
        self._remember(request.id)
        self.books.requests[request.id] = request

    def add(self, seat: Seat) -> None:
        name = seat.request.id
        if name in self.books.waiting:
            self.books.waiting.remove(name)
            self._put("add", seat, "restored")
        else:
            self.want(seat.request)
            self._put("add", seat, "admitted")

    def move(self, seat: Seat, reason: str) -> None:
        self._put("move", seat, reason)

    def break_off(self, name: str, reason: str) -> None:
        """Take down a channel that is still wanted."""
        self._remember(name)
        self.books.drop(name)
        self.books.waiting.append(name)
        self.changes.append(Change("break", name, reason=reason))

    def release(self, name: str) -> None:
        self._remember(name)
        if name in self.books.channels:
            self.books.drop(name)
            self.changes.append(Change("release", name, reason="released"))
        else:
            self.books.waiting.remove(name)
        del self.books.requests[name]

    def carry_out(self, steps: Iterable[Step]) -> None:
        for action, seat, reason in steps:
            if action == "add":
                self.add(seat)
            elif action == "move":
                self.move(seat, reason)
            else:
                self.break_off(seat.request.id, reason)

    def update(self) -> Update:
        lists: dict[str, dict[str, None]] = {}
        for change in self.changes:
            for field in _SUMMED_UP_AS.get(change.reason, ()):
                lists.setdefault(field, {})[change.id] = None
        if "broken" in lists:
            lists["waiting"] = {name: None for name in lists["broken"] if name not in self.books.channels}
        return Update(
            tuple(self.changes),
            tuple(self.accepted),
            tuple(self.rejected),
            tuple(self.hit),
            ignored=self.ignored,
            work=self.finder.budget.work + WORK_PER_CALL * len(self.changes),
            **{field: tuple(names) for field, names in lists.items()},
        )

    def undone(self) -> Books:
        return self._first_books.undone(self._before, self._waiting, self._outages)

    def _put(self, action: Action, seat: Seat, reason: str) -> None:
        self._remember(seat.request.id)
        self.changes.append(Change(action, seat.request.id, self.books.put(seat).routes, reason))

    def _remember(self, name: str) -> None:
        if name not in self._before:
            self._before[name] = self.books.requests.get(name), self.books.channels.get(name)
