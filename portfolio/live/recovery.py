"""What follows when links go out, and when room comes back."""

from portfolio.live.call import Call
from portfolio.live.draining import drain_each, drain_together
from portfolio.live.haste import seat_in_haste
from portfolio.live.planner import Seater, plan_admission
from portfolio.live.protection import keeps_roles, survivor, with_backup
from portfolio.live.seats import Seat, can_move, on_same_routes, unprotected
from portfolio.model.topology import Request


def take_hits(call: Call) -> None:
    """Take every route off the links that are down. Switches to a backup come first."""
    books = call.books
    call.hit = books.channels_on(books.down)
    seats = {name: books.seats[name] for name in call.hit}
    left = {
        name: survivor(books.network, seat, books.down) if seat.request.protect else None
        for name, seat in seats.items()
    }
    spared = [seat for seat in left.values() if seat and keeps_roles(books.seats[seat.request.id], seat)]
    for seat in left.values():
        if seat and seat not in spared:
            call.move(seat, "switched")
    for seat in spared:
        call.move(seat, "backup lost")
    for name, seat in left.items():
        if seat is None:
            call.break_off(name, "failed")


def recover(call: Call, max_moves: int, seat_all: Seater = seat_in_haste) -> None:
    """Restore as one batch, then drain, then add backups, with the moves and pre-emption allowed."""
    books = call.books
    if books.waiting:
        call.carry_out(plan_admission(books, call.finder, _waiting(call), max_moves, seat_all))
    if books.draining:
        _serve_waiting(call)
        drain_together(call, seat_all)
    use_room(call)
    # A working route can be in the way of every backup, and then only a move gives the channel one.
    for name in books.by_priority(sorted(books.unprotected)):
        if call.moves_made >= max_moves or name not in books.unprotected:
            continue
        if pair := call.finder.find_move(books.seats[name], books.requests[name], books.free):
            call.move(pair, "new pair")
            use_room(call)


def use_room(call: Call) -> None:
    """Serve waiting channels, then drains, then missing backups. Afterwards none of them fits."""
    books = call.books
    if books.waiting:
        _serve_waiting(call)
    while books.draining and drain_each(call):
        _serve_waiting(call)
    for name in books.by_priority(sorted(books.unprotected)):
        if seat := with_backup(call.finder, books.seats[name], books.requests[name], books.free):
            call.move(seat, "new backup")


def resized(call: Call, request: Request) -> Seat | None:
    """A seat for a channel's new size: on its own routes if they have room, else on others."""
    old, free = call.books.seats[request.id], call.books.free
    if (in_place := on_same_routes(old, request)) and can_move(old, in_place, free):
        return in_place
    return call.finder.find_move(old, request if old.request.protect else unprotected(request), free)


def _waiting(call: Call) -> list[Request]:
    return [call.books.requests[name] for name in call.books.by_priority(call.books.waiting)]


def _serve_waiting(call: Call) -> None:
    for request in _waiting(call):
        # Service without a backup is better than none.
        forms = (request, unprotected(request)) if request.protect else (request,)
        for form in forms:
            if seat := call.finder.find(form, call.books.free):
                call.add(seat)
                break
