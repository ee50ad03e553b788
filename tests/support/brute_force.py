"""An oracle that lists everything, and shares no code with the allocator.

A path is a tuple of arcs ``(link, tail, head)``. A bundle maps ``(direction, role)`` to a path.
"""

from collections import Counter
from itertools import product

import networkx as nx


def capacities(topology):
    free = {}
    for link in topology.links:
        ends = topology.node_by_id[link.source], topology.node_by_id[link.target]
        if link.in_service and all(node.in_service for node in ends):
            free[link.id, link.source, link.target] = len(set(range(link.down)) - set(link.reserved))
            free[link.id, link.target, link.source] = len(set(range(link.up)) - set(link.reserved))
    return free


def free_after(topology, channels):
    free = capacities(topology)
    for route in (route for channel in channels for route in channel.routes):
        for hop, tail, head in zip(route.hops, route.nodes, route.nodes[1:], strict=False):
            free[hop.link, tail, head] -= len(hop.slots)
    return free


def usage(request, bundle):
    used = Counter()
    for (direction, _), path in bundle.items():
        for arc in path:
            used[arc] += getattr(request, direction)
    return used


def bundles(topology, request, free=None):
    """Every bundle that keeps the request's rules and fits."""
    free = capacities(topology) if free is None else free
    roles = ("working", "backup") if request.protect else ("working",)
    directions = [direction for direction in ("down", "up") if getattr(request, direction)]
    found = []
    for controllers in product(request.sources, repeat=len(roles)):
        if request.protect == "node" and len(request.sources) > 1 and len(set(controllers)) == 1:
            continue
        sets = [
            [
                {(direction, role): path for role, path in zip(roles, paths, strict=True)}
                for paths in product(
                    *(_paths(topology, request, node, direction, free) for node in controllers)
                )
                if len(paths) == 1 or _disjoint(topology, request.protect, *paths)
            ]
            for direction in directions
        ]
        for parts in product(*sets):
            bundle = {leg: path for part in parts for leg, path in part.items()}
            tied = request.same_path and len(directions) == 2
            if tied and any(
                _links(bundle["down", role]) != _links(bundle["up", role])[::-1] for role in roles
            ):
                continue
            if all(slots <= free[arc] for arc, slots in usage(request, bundle).items()):
                found.append(bundle)
    return found


def best_values(topology, objective="count", free=None):
    """The best value of each priority class, highest class first."""
    free = capacities(topology) if free is None else dict(free)
    priorities = sorted({request.priority for request in topology.requests}, reverse=True)
    requests = sorted(topology.requests, key=lambda request: -request.priority)
    options = [
        _least([usage(request, bundle) for bundle in bundles(topology, request, free)])
        for request in requests
    ]
    best = [0] * len(priorities)

    def values(chosen):
        return [sum(r.worth(objective) for r in chosen if r.priority == priority) for priority in priorities]

    def extend(chosen, waiting):
        nonlocal best
        waiting = [(request, kept) for request, some in waiting if (kept := list(filter(fits, some)))]
        hope = values(chosen + [request for request, _ in waiting])
        if not waiting:
            best = max(best, hope)
            return
        (request, some), *rest = sorted(waiting, key=lambda pair: (-pair[0].priority, len(pair[1])))
        for used in some:
            if hope <= best:
                return
            free.update({arc: free[arc] - slots for arc, slots in used.items()})
            extend([*chosen, request], rest)
            free.update({arc: free[arc] + slots for arc, slots in used.items()})
        if values(chosen + [request for request, _ in rest]) > best:
            extend(chosen, rest)

    def fits(used):
        return all(slots <= free[arc] for arc, slots in used.items())

    extend([], list(zip(requests, options, strict=True)))
    return best


def best_value(topology, objective="count"):
    return sum(best_values(topology, objective))


def _least(usages):
    """Without those that take all that another takes."""
    kept = []
    for used in sorted(usages, key=Counter.total):
        if not any(other <= used for other in kept):
            kept.append(used)
    return kept


def _paths(topology, request, controller, direction, free):
    start, end = (controller, request.target) if direction == "down" else (request.target, controller)
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([start, end])
    for (link, tail, head), slots in free.items():
        if slots >= getattr(request, direction) and not {link, tail, head} & set(request.avoid):
            graph.add_edge(tail, head, key=link)
    return [
        tuple((link, tail, head) for tail, head, link in path)
        for path in nx.all_simple_edge_paths(graph, start, end, cutoff=request.max_hops)
        if all(topology.node_by_id[tail].transit for tail, _, _ in path[1:])
        and (
            request.max_delay_us is None
            or sum(topology.link_by_id[link].delay_us for _, _, link in path) <= request.max_delay_us + 1e-9
        )
    ]


def _disjoint(topology, protect, first, second):
    if protect == "best-effort":
        return True
    if set(_links(first)) & set(_links(second)):
        return False
    if protect == "node":
        nodes = [[path[0][1], *(head for _, _, head in path)] for path in (first, second)]
        return not (set(nodes[0][1:-1]) & set(nodes[1]) or set(nodes[1][1:-1]) & set(nodes[0]))
    risks = [
        {risk for link in _links(path) for risk in topology.link_by_id[link].risks}
        for path in (first, second)
    ]
    return protect == "link" or not risks[0] & risks[1]


def _links(path):
    return [link for link, _, _ in path]
