"""The two calls that a node makes all day, where they concern one channel and no other.

They do what the general calls would, without the cost of a ``Call``.
"""

from portfolio.live.finder import WORK_PER_CALL
from portfolio.live.saving import Saving
from portfolio.live.seats import Seat
from portfolio.model.live import Update
from portfolio.model.result import Change


class Shortcuts(Saving):
    """The part of ``Allocator`` that adds or releases one channel."""

    def _add_alone(self, seat: Seat, work: int) -> Update:
        books, name = self._books, seat.request.id
        try:
            books.requests[name] = seat.request
            added = Change("add", name, books.put(seat).routes, "admitted")
            return Update((added,), (name,), work=work + WORK_PER_CALL)
        except BaseException:
            self._open(books.undone({name: (None, None)}, books.waiting, books.outages))
            raise

    def _release_alone(self, name: str) -> Update:
        """For when no channel waits for room."""
        books = self._books
        before = books.requests[name], books.channels[name]
        try:
            books.drop(name)
            del books.requests[name]
            return Update((Change("release", name, (), "released"),), work=WORK_PER_CALL)
        except BaseException:
            self._open(books.undone({name: before}, books.waiting, books.outages))
            raise
