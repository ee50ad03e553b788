"""Whether a channel's routes, each a path over real links, are what its request asked for."""

from collections.abc import Iterator, Mapping, Sequence

from portfolio.model.channel import Route
from portfolio.model.topology import Link, Node, Request

_DELAY_ROUNDING = 1e-9


def rule_faults(
    nodes: Mapping[str, Node], links: Mapping[str, Link], request: Request, routes: Sequence[Route]
) -> list[str]:
    roles = ("working", "backup") if request.protect else ("working",)
    directions = [direction for direction, size in (("down", request.down), ("up", request.up)) if size]
    needed = [(direction, role) for role in roles for direction in directions]
    by_leg: dict[tuple[str, str], Route] = {(route.direction, route.role): route for route in routes}
    if len(routes) != len(needed) or by_leg.keys() != set(needed):
        return [f"it needs exactly these routes: {', '.join(' '.join(leg) for leg in needed)}"]
    faults = [
        f"its {route.direction} {route.role} route {fault}"
        for route in routes
        for fault in _route_faults(nodes, links, request, route)
    ]
    for role in roles if len(directions) > 1 else ():
        down, up = by_leg["down", role], by_leg["up", role]
        if _controller(down) != _controller(up):
            faults.append(f"its {role} routes use two controllers")
        if request.same_path and _links(down) != _links(up)[::-1]:
            faults.append(f"its {role} uplink does not run back over the downlink's links")
    for direction in directions if request.protect else ():
        shared = _shared(links, request, by_leg[direction, "working"], by_leg[direction, "backup"])
        faults += [f"its {direction} backup shares {part} with the working route" for part in shared]
    return faults


def _route_faults(
    nodes: Mapping[str, Node], links: Mapping[str, Link], request: Request, route: Route
) -> Iterator[str]:
    if (
        _controller(route) not in request.sources
        or route.nodes[-1 if route.direction == "down" else 0] != request.target
    ):
        yield f'runs from "{route.nodes[0]}" to "{route.nodes[-1]}", which the request does not ask for'
    for node in route.nodes[1:-1]:
        if not nodes[node].transit:
            yield f'passes "{node}", which does not forward'
    for part in request.avoid:
        if part in route.nodes or part in _links(route):
            yield f'uses "{part}", which it must avoid'
    if request.max_hops is not None and len(route.hops) > request.max_hops:
        yield f"has {len(route.hops)} hops; max_hops is {request.max_hops}"
    if request.max_delay_us is not None:
        delay = sum(links[hop.link].delay_us for hop in route.hops)
        if delay > request.max_delay_us + _DELAY_ROUNDING:
            yield f"has a delay of {delay:g} us; max_delay_us is {request.max_delay_us:g}"


def _shared(links: Mapping[str, Link], request: Request, working: Route, backup: Route) -> Iterator[str]:
    """What the two routes have in common, and may not."""
    if request.protect != "best-effort":
        yield from (f'link "{link}"' for link in _links(working) if link in _links(backup))
    if request.protect == "node":
        may_share = {request.target, *request.sources} if len(request.sources) == 1 else {request.target}
        yield from (
            f'node "{node}"' for node in working.nodes if node in backup.nodes and node not in may_share
        )
    if request.protect == "risk":
        first, second = (
            {risk for hop in route.hops for risk in links[hop.link].risks} for route in (working, backup)
        )
        yield from (f'risk "{risk}"' for risk in sorted(first & second))


def _controller(route: Route) -> str:
    return route.nodes[0 if route.direction == "down" else -1]


def _links(route: Route) -> list[str]:
    return [hop.link for hop in route.hops]
