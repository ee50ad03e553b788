"""An allocation for other tools: its routes and cross-connects as tables, its loads as a graph."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from portfolio.formats.graphs import to_networkx
from portfolio.formats.spreadsheet import csv_text
from portfolio.model.channel import Channel, Hop
from portfolio.model.result import Result
from portfolio.model.topology import Topology

_ROUTE_COLUMNS = ("channel", "status", "direction", "role", "hop", "from", "to", "link", "slots", "reason")
_CROSS_CONNECT_COLUMNS = (
    "node",
    "in_link",
    "in_slot",
    "out_link",
    "out_slot",
    "channel",
    "direction",
    "role",
)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def routes_csv(_topology: Topology, result: Result) -> str:
    """A row for each hop of each route, and one for each rejected request."""
    return csv_text(_ROUTE_COLUMNS, _route_rows(result))


def _route_rows(result: Result) -> Iterator[tuple[object, ...]]:
    for channel in result.allocated:
        for route in channel.routes:
            for number, hop in enumerate(route.hops, 1):
                ends = route.nodes[number - 1 : number + 1]
                slots = " ".join(map(str, hop.slots))  # a spreadsheet would take "1-3" for a date
                yield channel.id, "allocated", route.direction, route.role, number, *ends, hop.link, slots, ""
    for rejection in result.rejected:
        yield rejection.id, "rejected", *[""] * (len(_ROUTE_COLUMNS) - 3), rejection.reason


def cross_connects_csv(topology: Topology, result: Result) -> str:
    """Each node's table from (in link, slot) to (out link, slot). One side is empty where a channel ends."""
    position = {node.id: index for index, node in enumerate(topology.nodes)}
    rows = sorted(_cross_connects(result.allocated), key=lambda row: (position[row[0]], row[1], row[2] or 0))
    return csv_text(_CROSS_CONNECT_COLUMNS, rows)


def _cross_connects(channels: Iterable[Channel]) -> Iterator[tuple[Any, ...]]:
    for channel in channels:
        for route in channel.routes:
            local: Any = Hop("", (None,) * len(route.hops[0].slots))  # type: ignore[arg-type]
            for node, into, out in zip(route.nodes, (local, *route.hops), (*route.hops, local), strict=True):
                for in_slot, out_slot in zip(into.slots, out.slots, strict=True):
                    yield (
                        node,
                        into.link,
                        in_slot,
                        out.link,
                        out_slot,
                        channel.id,
                        route.direction,
                        route.role,
                    )


def loads_graphml(topology: Topology, result: Result) -> str:
    """The network, with the slots in use on each link and the share that they are of its fuller direction."""
    import networkx as nx

    used: Counter[tuple[str, str]] = Counter()
    for route in (route for channel in result.allocated for route in channel.routes):
        for tail, hop in zip(route.nodes, route.hops, strict=False):
            used[hop.link, tail] += len(hop.slots)
    graph = to_networkx(topology)
    del graph.graph["requests"]
    for link in topology.links:
        down, up = used[link.id, link.source], used[link.id, link.target]
        graph.edges[link.source, link.target, link.id].update(
            used_down=down,
            used_up=up,
            load=max(_load(down, link.down, link.reserved), _load(up, link.up, link.reserved)),
            reserved=" ".join(map(str, link.reserved)),
            risks=";".join(link.risks),
            delay_us=float(link.delay_us),
            watts=float(link.watts),
        )
    for _, attributes in graph.nodes(data=True):
        attributes.update({axis: float(attributes[axis]) for axis in "xy" if axis in attributes})
    text = "\n".join(['<?xml version="1.0" encoding="utf-8"?>', *nx.generate_graphml(graph), ""])
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], text)


def _load(used: int, size: int, reserved: Iterable[int]) -> float:
    return round(used / (size - sum(slot < size for slot in reserved)), 6) if used else 0.0
