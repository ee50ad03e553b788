"""Shortest paths in file order with NetworkX, as an engineer would write it in an afternoon."""

import time
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

import networkx as nx

from benchmarks.comparison.arcs import (
    Allocation,
    Leg,
    arcs_of,
    bands_of,
    legs_of,
    may_use,
    roles_of,
    route_of,
)
from portfolio.model.channel import Role
from portfolio.model.topology import Request, Topology
from portfolio.verifier.rules import rule_faults


class Loop:
    def __init__(self, topology: Topology) -> None:
        self._topology, self._arcs = topology, arcs_of(topology)
        self._free = [len(arc.slots) for arc in self._arcs]
        self._all_forward = all(node.transit for node in topology.nodes)
        self._between: dict[tuple[str, str], list[int]] = {}
        for number, arc in enumerate(self._arcs):
            self._between.setdefault((arc.tail, arc.head), []).append(number)
        self._graph = nx.DiGraph(list(self._between))
        self._graph.add_nodes_from(topology.node_by_id)

    def allocate(self, seconds: float) -> Allocation:
        deadline, allocation = time.monotonic() + seconds, {}
        for request in self._topology.requests:
            if time.monotonic() > deadline:
                break
            if legs := self._bundle(request):
                allocation[request.id] = legs
                for arc, size in _loads(request, legs).items():
                    self._free[arc] -= size
        return allocation

    def _bundle(self, request: Request) -> list[Leg]:
        legs: list[Leg] = []
        for role in roles_of(request):
            options = (self._side(request, role, source, legs) for source in request.sources)
            side = min(
                filter(None, options), key=lambda side: sum(len(leg.path) for leg in side), default=None
            )
            if side is None:
                return []
            legs += side
        routes = [route_of(self._arcs, leg, [()] * len(leg.path)) for leg in legs]
        fits = all(size <= self._free[arc] for arc, size in _loads(request, legs).items())
        broken = rule_faults(self._topology.node_by_id, self._topology.link_by_id, request, routes)
        return legs if fits and not broken else []

    def _side(self, request: Request, role: Role, source: str, working: list[Leg]) -> list[Leg]:
        legs, free = [], self._free
        barred = self._barred(request, working)
        for down, up in bands_of(request):

            def usable(arc: int, down: int = down, up: int = up) -> bool:
                return free[arc] >= down and free[arc ^ 1] >= up and arc not in barred

            if not (path := self._shortest(source, request.target, usable)):
                return []
            legs += legs_of((down, up), role, path)
        return legs

    def _barred(self, request: Request, working: list[Leg]) -> set[int]:
        if self._all_forward and not request.avoid and not working:
            return set()
        held = [self._arcs[arc] for leg in working if request.protect != "best-effort" for arc in leg.path]
        links = {arc.link.id for arc in held}
        risks = {risk for arc in held if request.protect == "risk" for risk in arc.link.risks}
        nodes = {node for arc in held if request.protect == "node" for node in (arc.tail, arc.head)}
        nodes -= {request.target, *(request.sources if len(request.sources) == 1 else ())}
        return {
            number
            for number, arc in enumerate(self._arcs)
            if not may_use(self._topology, request, arc)
            or arc.link.id in links
            or arc.tail in nodes
            or risks.intersection(arc.link.risks)
        }

    def _shortest(self, source: str, target: str, usable: Callable[[int], bool]) -> list[int]:
        view = nx.subgraph_view(self._graph, filter_edge=lambda *ends: any(map(usable, self._between[ends])))
        try:
            nodes = nx.bidirectional_shortest_path(view, source, target)
        except nx.NetworkXNoPath:
            return []
        return [next(filter(usable, self._between[ends])) for ends in pairwise(nodes)]


def _loads(request: Request, legs: list[Leg]) -> Counter[int]:
    return Counter(arc for leg in legs for arc in leg.path * getattr(request, leg.direction))
