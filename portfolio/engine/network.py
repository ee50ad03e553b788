"""A topology's nodes and links, and requests on them, as the arrays that kernels read."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from portfolio.kernels import arrays
from portfolio.kernels.arrays import ARC, DEMAND, EXIT, NO_HOP_LIMIT, Costs, Demands, Floats, Graph
from portfolio.model.topology import Link, Node, Request, is_plain

_PROTECTION = {
    None: arrays.UNPROTECTED,
    "link": arrays.PROTECT_LINK,
    "node": arrays.PROTECT_NODE,
    "risk": arrays.PROTECT_RISK,
    "best-effort": arrays.PROTECT_BEST_EFFORT,
}
DELAY_ROUNDING = 5e-10  # so that 0.1 + 0.2 is within a limit of 0.3
_MANY = 32
_NOTHING_AHEAD = np.empty((0, 0))


class Network:
    """Nodes and links by index. Parts that are out of service keep their index, with no capacity."""

    def __init__(self, nodes: Sequence[Node], links: Sequence[Link]) -> None:
        self.nodes, self.links = nodes, links
        self.node_index = {node.id: index for index, node in enumerate(nodes)}
        self.link_index = {link.id: index for index, link in enumerate(links)}
        self.graph = self._build_graph()
        self.unit_costs = self.costs(np.ones(len(self.graph.arcs)))

    @cached_property
    def tails(self) -> list[int]:
        """The node that each arc leaves; ``tails[arc ^ 1]`` is the one it enters."""
        tails: list[int] = self.graph.arcs["tail"].tolist()
        return tails

    @cached_property
    def exits(self) -> list[list[tuple[int, int]]]:
        """For each node, the arcs that leave it and their heads."""
        exits, first = self.graph.exits.tolist(), self.graph.first_exit.tolist()
        return [exits[start:end] for start, end in pairwise(first)]

    @cached_property
    def arc_names(self) -> list[tuple[str, str, str]]:
        """The ids of each arc's link, tail and head."""
        return [
            names
            for link in self.links
            for names in ((link.id, link.source, link.target), (link.id, link.target, link.source))
        ]

    @cached_property
    def watts(self) -> Floats:
        return np.array([link.watts for link in self.links], np.float64)

    def costs(self, price: Floats) -> Costs:
        """Router costs from each arc's price for a slot, which must be above 0."""
        return Costs(price, np.ones(len(price)), _NOTHING_AHEAD)

    def arc(self, link: str, tail: str) -> int:
        """The arc that leaves node ``tail`` over a link."""
        index = self.link_index[link]
        return 2 * index + (self.links[index].source != tail)

    def encode(self, requests: Sequence[Request]) -> Demands:
        if len(requests) >= _MANY and all(map(is_plain, requests)):
            return self._encode_by_column(requests)
        node_index = self.node_index
        rows, lists = [], list[int]()
        for request in requests:
            first_source = len(lists)
            for source in request.sources:
                lists.append(node_index[source])
            first_avoided = len(lists)
            if request.avoid:
                lists += [self.link_index[part] for part in request.avoid if part in self.link_index]
                lists += [~node_index[part] for part in request.avoid if part in node_index]
            hops, delay = request.max_hops, request.max_delay_us
            rows.append((
                node_index[request.target], request.down, request.up,
                first_source, first_avoided - first_source, first_avoided, len(lists) - first_avoided,
                NO_HOP_LIMIT if hops is None else min(hops, NO_HOP_LIMIT),
                math.inf if delay is None else delay + DELAY_ROUNDING,
                _PROTECTION[request.protect],
                request.same_path and request.down > 0 and request.up > 0,
                bool(request.protect or request.avoid) or hops is not None or delay is not None,
            ))  # fmt: skip
        return Demands(np.array(rows, DEMAND), np.array(lists, np.int32))

    def _encode_by_column(self, plain: Sequence[Request]) -> Demands:
        """Several times as fast as by row. Plain requests differ in their ends and sizes alone."""
        rows, index = self.encode(plain[:1]).rows.repeat(len(plain)), self.node_index
        rows["target"] = [index[request.target] for request in plain]
        rows["down"], rows["up"] = [request.down for request in plain], [request.up for request in plain]
        rows["first_source"] = np.arange(len(plain))
        return Demands(rows, np.array([index[str(request.source)] for request in plain], np.int32))

    def _build_graph(self) -> Graph:
        links, index = self.links, self.node_index
        arcs = np.zeros(2 * len(links), ARC)
        arcs["tail"][0::2] = arcs["head"][1::2] = [index[link.source] for link in links]
        arcs["head"][0::2] = arcs["tail"][1::2] = [index[link.target] for link in links]
        arcs["delay"] = np.repeat([link.delay_us for link in links], 2)
        by_tail = np.argsort(arcs["tail"], kind="stable")
        exits = np.zeros(len(arcs), EXIT)
        exits["arc"], exits["head"] = by_tail, arcs["head"][by_tail]
        capacity = np.array([slots for link in links for slots in _usable_slots(link)], np.int32)
        working = np.array([node.in_service for node in self.nodes], np.bool_)
        capacity *= working[arcs["tail"]] & working[arcs["head"]]
        risk_index: dict[str, int] = {}
        risks = [risk_index.setdefault(risk, len(risk_index)) for link in links for risk in link.risks]
        return Graph(
            first_exit=np.searchsorted(arcs["tail"][by_tail], np.arange(len(self.nodes) + 1)).astype(
                np.int32
            ),
            exits=exits,
            arcs=arcs,
            capacity=capacity,
            transit=np.array([node.transit for node in self.nodes], np.bool_),
            first_risk=np.cumsum([0, *(len(link.risks) for link in links)], dtype=np.int32),
            risks=np.array(risks, np.int32),
        )


class PlainDemand:
    """The arrays of one request with one source and no rules. Filling them beats making new ones."""

    def __init__(self, network: Network) -> None:
        self._node_index = network.node_index
        rows, lists = self._demands = Demands(np.zeros(1, DEMAND), np.zeros(1, np.int32))
        rows["sources"], rows["max_hops"], rows["max_delay"] = 1, NO_HOP_LIMIT, math.inf
        self._source, self._target = lists.data, rows["target"].data
        self._down, self._up = rows["down"].data, rows["up"].data

    def encode(self, request: Request) -> Demands | None:
        """Good until the next call. None for any other kind of request."""
        if not is_plain(request):
            return None
        self._source[0] = self._node_index[request.source]  # type: ignore[index]
        self._target[0] = self._node_index[request.target]
        self._down[0], self._up[0] = request.down, request.up
        return self._demands


def _usable_slots(link: Link) -> tuple[int, int]:
    if not link.in_service:
        return 0, 0
    if not link.reserved:
        return link.down, link.up
    reserved = set(link.reserved)
    return link.down - sum(slot < link.down for slot in reserved), link.up - sum(
        slot < link.up for slot in reserved
    )
