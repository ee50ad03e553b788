"""What GraphML and GML share: nodes with an inner id and a label, and edges between the inner ids."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from portfolio.formats.importers.sketch import Entry, Sketch
from portfolio.formats.parts import FreshNames
from portfolio.model.checks.faults import quoted, unknown_name

_MADE_BY_A_TOOL = re.compile(r"n?-?\d+(::n\d+)*")
_LABELS = ("label", "name")


class GraphNode(NamedTuple):
    line: int
    id: str
    attributes: dict[str, Any]


class GraphEdge(NamedTuple):
    line: int
    source: str
    target: str
    is_directed: bool
    attributes: dict[str, Any]


def add_graph(
    sketch: Sketch, name: str, kind: str, nodes: Sequence[GraphNode], edges: Sequence[GraphEdge]
) -> None:
    """Add every node and every edge. None is merged with another, whatever their labels and ids."""
    sketch.read.append(f"{name}: {kind} with {len(nodes):,} nodes and {len(edges):,} edges")
    names = _node_names(sketch, name, nodes)
    for node in nodes:
        others = [
            (key, value) for key, value in node.attributes.items() if key.lower() not in ("id", *_LABELS)
        ]
        sketch.add("node", f"{name}:{node.line}", others).put("id", names[node.id])
    links = [link for edge in edges if (link := _add_edge(sketch, f"{name}:{edge.line}", edge, names))]
    uses = Counter(str(link.value("id")) for link in links if "id" in link.cells)
    for link in links:
        if uses[str(link.value("id"))] > 1:
            sketch.assumed.add(
                "edges that share an id are named after their ends", str(link.cells.pop("id")[1])
            )


def _node_names(sketch: Sketch, name: str, nodes: Sequence[GraphNode]) -> dict[str, str]:
    """Labels name the nodes if a tool made their ids up. A label that repeats gets its node's id added."""
    uses_labels = all(_MADE_BY_A_TOOL.fullmatch(node.id) for node in nodes)
    labels = [(_label(node) if uses_labels else "") or node.id for node in nodes]
    uses = Counter(labels)
    fresh, names = FreshNames({label for label in labels if uses[label] == 1}), {}
    for node, label in zip(nodes, labels, strict=True):
        if node.id in names:
            sketch.refuse(
                f"{name}:{node.line}", f"a second node has the id {quoted(node.id)}. Give each its own."
            )
        names[node.id] = label if uses[label] == 1 else fresh.like(f"{label}-{node.id}")
        if uses[label] > 1:
            sketch.assumed.add("nodes that share a label stay apart, with their ids added", names[node.id])
        elif _label(node) not in ("", label):
            sketch.skipped.add("labels of nodes whose ids are names already")
    return names


def _label(node: GraphNode) -> str:
    by_key = {key.lower(): value for key, value in node.attributes.items()}
    return next((" ".join(str(by_key[key]).split()) for key in _LABELS if by_key.get(key)), "")


def _add_edge(sketch: Sketch, place: str, edge: GraphEdge, names: dict[str, str]) -> Entry | None:
    if unknown := [end for end in (edge.source, edge.target) if end not in names]:
        sketch.refuse(place, "edge: " + unknown_name((), "node", unknown[0], names).sentence())
        return None
    one_way = edge.is_directed and not sketch.settings.undirected
    link = sketch.add("link", place, edge.attributes.items(), one_way)
    # Tools turn undirected edges round. In our own export, "from" tells which way "down" runs.
    is_turned = not edge.is_directed and edge.attributes.get("from") == names[edge.target]
    link.put("from", names[edge.target if is_turned else edge.source])
    link.put("to", names[edge.source if is_turned else edge.target])
    if one_way and "up" not in link.cells:
        sketch.assumed.add("directed edges are one-way links (--undirected makes them duplex)")
    return link
