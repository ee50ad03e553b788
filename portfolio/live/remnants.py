"""What is left of an earlier result's channels on today's topology."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from portfolio.live.batch import first_fit
from portfolio.live.call import Call
from portfolio.live.protection import with_backup
from portfolio.live.seats import Seat, on_same_routes, unprotected
from portfolio.live.sketch import Sketch
from portfolio.model.channel import Channel
from portfolio.model.checks.faults import quoted
from portfolio.model.errors import InputError
from portfolio.model.limits import MAX_PROBLEMS
from portfolio.model.result import Change
from portfolio.model.topology import Request, Topology

_WAY_OUT = "Start from a result that passed verify."


def check_previous(channels: Sequence[Channel]) -> None:
    """Refuse channels that cannot have been up together, on any topology."""
    names = Counter(channel.id for channel in channels)
    faults = [f"lists channel {quoted(name)} {times} times" for name, times in names.items() if times > 1]
    holders: dict[tuple[str, str, int], str] = {}
    for name, routes in channels if not faults else ():
        for route in routes:
            for (link, slots), tail in zip(route.hops, route.nodes, strict=False):
                for slot in slots:
                    if (holder := holders.setdefault((link, tail, slot), name)) != name:
                        faults.append(
                            f"gives slot {slot} on {quoted(link)} to {quoted(holder)} and {quoted(name)}"
                        )
    if faults:
        raise InputError(f"The previous result {fault}. {_WAY_OUT}" for fault in faults[:MAX_PROBLEMS])


def take_over(call: Call, topology: Topology, channels: Sequence[Channel]) -> dict[str, Channel]:
    """Enter the channels that are up, and return those that are wanted but cannot stay as they are.

    Each of those is broken off, or runs on for now at its old size or on the side that still works.
    """
    books, misfits = call.books, {}
    for channel in channels:
        if request := topology.request_by_id.get(channel.id):
            books.requests[channel.id] = request
            if books.adopt(request, channel):
                misfits[channel.id] = channel
        else:
            call.changes.append(Change("release", channel.id, reason="released"))
    for name, channel in misfits.items():
        for request, remnant, reason in _remnants(books.requests[name], channel):
            if not books.adopt(request, remnant):
                call.changes += [Change("move", name, books.channels[name].routes, reason)] if reason else []
                break
        else:
            books.waiting.append(name)
            call.changes.append(Change("break", name, reason=_why_lost(call, channel)))
    return misfits


def _remnants(request: Request, channel: Channel) -> Iterator[tuple[Request, Channel, str]]:
    sizes = {route.direction: len(route.hops[0].slots) for route in channel.routes if route.hops}
    as_built = replace(request, down=sizes.get("down", 0), up=sizes.get("up", 0))
    if not as_built.down + as_built.up:
        return
    yield as_built, channel, ""
    for role, reason in (("working", "backup lost"), ("backup", "switched")):
        side = tuple(route._replace(role="working") for route in channel.routes if route.role == role)
        yield unprotected(as_built), Channel(channel.id, side), "" if side == channel.routes else reason


def _why_lost(call: Call, channel: Channel) -> str:
    capacity = call.books.installed.reshape(-1, 2)
    links = [call.books.network.link_index.get(hop.link) for route in channel.routes for hop in route.hops]
    return "failed" if any(link is None or not capacity[link].any() for link in links) else "no longer valid"


def keep_near(
    sketch: Sketch, pending: Sequence[Request], misfits: Mapping[str, Channel], remnants: Mapping[str, Seat]
) -> None:
    """Among plans that seat the same requests, choose one that changes the misfits little."""
    seated = [request for request in pending if request.id in sketch.seats]
    changed = [request for request in seated if request.id in misfits]
    if not changed:
        return
    planned = [seat for request in seated if (seat := sketch.lift(request.id))]
    for request in changed:
        if seat := _nearest_seat(sketch, request, misfits[request.id], remnants.get(request.id)):
            sketch.place(seat)
    if _seat_the_rest(sketch, planned):
        return
    sketch.place_all(planned)
    for request in changed:
        as_planned = sketch.seats[request.id]
        sketch.lift(request.id)
        sketch.place(
            _nearest_seat(sketch, request, misfits[request.id], remnants.get(request.id)) or as_planned
        )


def _seat_the_rest(sketch: Sketch, planned: Sequence[Seat]) -> bool:
    displaced = []
    for seat in planned:
        if seat.request.id not in sketch.seats:
            sketch.place(seat)
            if sketch.overbooked([seat]):
                sketch.lift(seat.request.id)
                displaced.append(seat.request)
    seats = first_fit(sketch.finder, displaced, sketch.free)
    sketch.place_all(seats.values())
    return len(seats) == len(displaced)


def _nearest_seat(sketch: Sketch, request: Request, channel: Channel, remnant: Seat | None) -> Seat | None:
    """A seat in the free slots that keeps what still runs of a channel, or at least keeps to its links."""
    finder = sketch.finder
    if remnant and (seat := on_same_routes(remnant, request)):
        left = sketch.free.copy()
        seat.take_from(left)
        whole = seat if seat.request.protect == request.protect else with_backup(finder, seat, request, left)
        if whole and left.min() >= 0:
            return whole
    index, on_old_links = finder.network.link_index, np.zeros(len(finder.network.links), np.bool_)
    on_old_links[[index[hop.link] for route in channel.routes for hop in route.hops if hop.link in index]] = (
        True
    )
    return finder.cheapest(request, sketch.free * np.repeat(on_old_links, 2))
