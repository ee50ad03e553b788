"""The live allocator's interface."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from portfolio.live.batch import seat_batch
from portfolio.live.haste import seat_in_haste
from portfolio.live.outages import among, check_part, without_one
from portfolio.live.planner import Seater, plan_admission
from portfolio.live.recovery import recover, resized, take_hits, use_room
from portfolio.live.seats import Seat
from portfolio.live.shortcuts import Shortcuts
from portfolio.live.tidying import tidy_up
from portfolio.model.checks.faults import quoted
from portfolio.model.checks.network import check_link, check_request, is_plainly_clean
from portfolio.model.checks.records import parse_value
from portfolio.model.checks.values import Name, Whole
from portfolio.model.errors import InputError
from portfolio.model.events import Part
from portfolio.model.live import Outages, Update
from portfolio.model.topology import Link, Request

_LARGE_BATCH = 32
_FOR_RECOVERY = 0.5  # of the time of a reoptimisation
_NAME = Name()


class Allocator(Shortcuts):
    """Allocates channels on a network while it runs. It starts with none up.

    Each call returns an Update whose ``changes`` are safe to carry out in order, each checked by the
    verifier. A call that raises changes nothing. Any call that frees slots also gives them to channels
    that wait, drain or lack a backup. With ``repeatable``, time limits are counted work and never the
    clock, so the same calls give the same updates. One thread at a time may use an allocator.
    """

    def admit(self, requests: Request | Iterable[Request]) -> Update:
        """Set up one request, or a batch decided together. What is rejected is forgotten."""
        batch = self._checked(requests)
        seat_all: Seater = seat_batch
        work = 0
        if len(batch) == 1:
            finder = self._finder
            finder.budget.work = 0
            if seat := finder.find(batch[0], self._books.free):
                return self._add_alone(seat, finder.budget.work)
            seat_all, work = _seat_none, finder.budget.work
        with self._call(by_clock=len(batch) >= _LARGE_BATCH) as call:
            call.finder.budget.spend(work)
            steps = plan_admission(call.books, call.finder, batch, self._max_moves, seat_all)
            call.carry_out(steps)
            for request in batch:
                if request.id in call.books.channels:
                    call.accepted.append(request.id)
                else:
                    call.rejected.append(call.finder.rejection(request))
            if len(steps) > len(call.accepted):
                use_room(call)
        return call.update()

    def release(self, *ids: str) -> Update:
        """Take channels down for good, or end their wait. Unknown ids are passed over."""
        books = self._books
        is_one_channel = len(ids) == 1 and type(ids[0]) is str and ids[0] in books.channels
        if is_one_channel and not (books.waiting or books.unprotected or books.draining):
            return self._release_alone(ids[0])
        names = dict.fromkeys(parse_value(_NAME, name, "id") for name in ids)
        with self._call() as call:
            known = [name for name in names if name in call.books.requests]
            for name in known:
                call.release(name)
            call.ignored = not known
            if call.changes:
                use_room(call)
        return call.update()

    def resize(self, id: str, *, slots: int | None = None, down: int = 0, up: int = 0) -> Update:
        """Change a channel's size without a break. If the new size does not fit, the old channel stays."""
        name = parse_value(_NAME, id, "id")
        if name not in self.requests:
            return Update(ignored=True)
        request = self._clean(replace(self.requests[name], slots=slots, down=down, up=up))
        with self._call() as call:
            seat = resized(call, request) if name in self.channels else None
            if name in self.channels:
                fits = seat is not None
            else:  # one that waits may grow only if that brings it back, or it might wait for good
                old = self.requests[name]
                shrinks = request.down <= old.down and request.up <= old.up
                fits = shrinks or call.finder.find(request, call.books.free) is not None
            if not fits:
                call.rejected.append(call.finder.rejection(request))
            else:
                call.want(request)
                call.accepted.append(name)
                if seat and seat != call.books.seats[name]:
                    call.move(seat, "resized")
                use_room(call)
        return call.update()

    def fail(self, part: Part) -> Update:
        """A link, node or risk has failed. Each failure of a part needs its own repair."""
        outages = self._books.outages
        return self._set_outages(outages._replace(failed=(*outages.failed, self._known(part))))

    def repair(self, part: Part) -> Update:
        """End one failure of a part. Its links return unless something else keeps them out."""
        outages = self._books.outages
        return self._set_outages(outages._replace(failed=without_one(outages.failed, self._known(part))))

    def drain(self, part: Part) -> Update:
        """Begin maintenance: admit nothing on a part, and move its channels off as room allows."""
        outages = self._books.outages
        return self._set_outages(
            outages._replace(draining=(*outages.draining, self._known(part))), seat_batch
        )

    def take_out(self, part: Part) -> Update:
        """Take a part out for maintenance. Channels that are still on it are hit as by a failure."""
        outages = self._books.outages
        return self._set_outages(outages._replace(taken_out=(*outages.taken_out, self._known(part))))

    def put_back(self, part: Part) -> Update:
        """End one maintenance of a part: its drain, and its time out if that has begun."""
        part, outages = self._known(part), self._books.outages
        draining, taken_out = without_one(outages.draining, part), without_one(outages.taken_out, part)
        return self._set_outages(outages._replace(draining=draining, taken_out=taken_out))

    def add_link(self, link: Link) -> Update:
        network = self._books.network
        if not isinstance(link, Link):
            raise InputError(f"add_link takes a Link, not {quoted(link)}.")
        link = check_link(link, network.node_index)
        if link.id in network.link_index:
            raise InputError(f"link {quoted(link.id)} is there already. Remove it first, or use another id.")
        with self._call() as call:
            self._relink(call, (*network.links, link))
            recover(call, self._max_moves)
        return call.update()

    def remove_link(self, link: str) -> Update:
        """Remove a link for good. Its channels are hit as by a failure, so drain it first."""
        part = self._known(Part("link", link))
        if part not in self._books.links_of:
            return Update(ignored=True)
        with self._call() as call:
            books, outages = call.books, call.books.outages
            books.set_outages(outages._replace(taken_out=(*outages.taken_out, part)))
            take_hits(call)
            self._relink(call, [other for other in books.network.links if other.id != part.id])
            recover(call, self._max_moves)
        return call.update()

    def reoptimise(self, max_moves: int | None = None) -> Update:
        """Move up to ``max_moves`` channels, by default the policy's number.

        Moves go to bringing waiting channels back, then to backups, then to what the policy prefers.
        """
        moves = self._max_moves if max_moves is None else parse_value(Whole(), max_moves, "max_moves")
        with self._call(by_clock=True) as call:
            with call.finder.within(call.finder.budget.part(_FOR_RECOVERY)):
                recover(call, moves, seat_batch)
            tidy_up(call, moves - call.moves_made)
            use_room(call)
        return call.update()

    @property
    def _max_moves(self) -> int:
        return self.policy.reconfiguration.max_moves

    def _set_outages(self, outages: Outages, seat_all: Seater = seat_in_haste) -> Update:
        outages = among(outages, self._books.links_of)
        if outages == self._books.outages:
            return Update(ignored=True)
        with self._call() as call:
            call.books.set_outages(outages)
            take_hits(call)
            recover(call, self._max_moves, seat_all)
        return call.update()

    def _known(self, part: Part) -> Part:
        return check_part(part, self._books.links_of, self._books.outages.removed)

    def _checked(self, requests: Request | Iterable[Request]) -> list[Request]:
        only: Any = requests[0] if type(requests) is list and len(requests) == 1 else requests
        books = self._books
        is_clean = type(only) is Request and is_plainly_clean(only, books.network.node_index)
        if is_clean and only.id not in books.requests:
            return [only]
        batch: dict[str, Request] = {}
        for given in (
            (requests,)
            if isinstance(requests, (Request, str)) or not isinstance(requests, Iterable)
            else requests
        ):
            if not isinstance(given, Request):
                raise InputError(f"admit takes a Request or a list of them, not {quoted(given)}.")
            request = self._clean(given)
            if request.id in batch or request.id in self._books.requests:
                raise InputError(
                    f"request {quoted(request.id)}: this id is in use. Give each request its own."
                )
            batch[request.id] = request
        return list(batch.values())

    def _clean(self, request: Request) -> Request:
        network = self._books.network
        gone = self._removed_links() if request.avoid else None
        links = network.link_index.keys() | gone if gone else network.link_index
        return check_request(request, network.node_index, links)


def _seat_none(*_: object) -> dict[str, Seat]:
    """For a request that is known not to fit in the free slots."""
    return {}
