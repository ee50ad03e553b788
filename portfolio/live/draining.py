"""Moving channels off the links that drain, without a break."""

from portfolio.live.call import Call
from portfolio.live.ordering import Move, safe_order
from portfolio.live.planner import Seater
from portfolio.live.protection import keeps_roles, survivor
from portfolio.live.seats import Seat, unprotected, with_roles_swapped


def drain_together(call: Call, seat_all: Seater) -> None:
    """Decide the new routes as one batch, so that no channel takes the only way out of another."""
    books, finder = call.books, call.finder
    olds = [books.seats[name] for name in books.channels_on(books.closed)]
    vacated = books.free.copy()
    for old in olds:
        old.give_back(vacated)
    requests = [old.request for old in olds]
    # Counting on the slots that they leave fails if some must stay, or if they wait on each other.
    for room in (vacated, books.free) if len(olds) > 1 else ():
        seats = seat_all(finder, requests, room)
        moves = [Move(books.seats[name], seat) for name, seat in seats.items()]
        if (steps := safe_order(finder, moves, books.free, lambda _: False)) is not None:
            call.carry_out(step._replace(reason="drained") for step in steps)
            return


def drain_each(call: Call) -> bool:
    """Move each channel that has somewhere to go, and return whether any had."""
    books, before = call.books, len(call.changes)
    for name in books.channels_on(books.closed):
        old = books.seats[name]
        if seat := call.finder.find_move(old, old.request, books.free) or _onto_backup(call, old):
            call.move(seat, "drained")
    return len(call.changes) > before


def _onto_backup(call: Call, old: Seat) -> Seat | None:
    """With no whole pair elsewhere, a protected channel can still take its traffic off a drain."""
    books = call.books
    if not old.request.protect:
        return None
    left = survivor(books.network, old, books.closed)
    if left and keeps_roles(old, left):
        return None
    swapped = with_roles_swapped(old)
    if left and keeps_roles(swapped, left):
        return swapped
    return left or call.finder.find_move(old, unprotected(old.request), books.free)
