"""Why a request is rejected. Any reason but ``congested`` is proved."""

from collections.abc import Iterator
from dataclasses import replace

from portfolio.engine.router import Router
from portfolio.model.result import Reason, Rejection
from portfolio.model.topology import Request


def congested(request: Request) -> Rejection:
    if request.protect:  # the search for a pair may have given up
        message = f"No route and backup {_ends(request)} were found with {_size(request)} free each."
        return Rejection(request.id, "congested", message)
    return Rejection(request.id, "congested", f"No route {_ends(request)} has {_size(request)} free.")


def diagnose(router: Router, request: Request) -> Rejection:
    """Take the request's rules away and put them back one by one, on the empty network."""
    for reason, eased, message in _trials(request):
        if router.find(eased, router.network.graph.capacity) is None and router.proved:
            return Rejection(request.id, reason, message)
    return congested(request)


def _trials(request: Request) -> Iterator[tuple[Reason, Request, str]]:
    ends, size = _ends(request), _size(request)
    unlimited = replace(request, max_hops=None, max_delay_us=None, avoid=(), same_path=False)
    plain = replace(unlimited, protect=None)
    if request.down:
        yield ("unreachable", replace(plain, down=1, up=0), f"No route in service leads {ends}.")
    if request.up:
        back = f"No route in service leads back from {request.target} to {' or '.join(request.sources)}."
        yield ("unreachable", replace(plain, down=0, up=1), back)
    yield ("too_large", plain, f"Every route {ends} has a link too small for {size}, even when empty.")
    limits = f"No route {ends} with room for {size} keeps to {_limits(request)}."
    if _limits(request):
        yield ("limits", replace(request, protect=None), limits)
    if request.protect:
        apart = {"link": " and share no link", "node": " and share no node", "risk": " and share no risk"}
        pair = f"No two routes {ends} have room for {size} each{apart.get(request.protect, '')}"
        yield ("no_disjoint_route", unlimited, f"{pair}.")
        yield ("no_disjoint_route", request, f"{pair}, within {_limits(request)}.")


def _ends(request: Request) -> str:
    return f"from {' or '.join(request.sources)} to {request.target}"


def _size(request: Request) -> str:
    slots = "slot" if (request.down or request.up) == 1 else "slots"
    if request.down and request.up:
        return f"{request.down} {slots} down and {request.up} up"
    return f"{request.down} {slots} down" if request.down else f"{request.up} {slots} up"


def _limits(request: Request) -> str:
    limits = []
    if request.max_hops is not None:
        limits.append(f"max_hops = {request.max_hops}")
    if request.max_delay_us is not None:
        limits.append(f"max_delay_us = {request.max_delay_us:g}")
    if request.avoid:
        limits.append(f"avoid = {', '.join(request.avoid)}")
    if request.same_path:
        limits.append("same_path")
    return " and ".join(limits)
