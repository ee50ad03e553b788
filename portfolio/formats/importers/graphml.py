"""GraphML. NetworkX's reader merges edges that share an id, and knows no lines, so this is our own."""

from collections.abc import Iterator
from typing import Any

from portfolio.formats.importers.graph import GraphEdge, GraphNode, add_graph
from portfolio.formats.importers.sketch import Sketch
from portfolio.formats.importers.xml_tree import Element
from portfolio.model.errors import InputError

_TITLES = ("name", "label", "Network")


def read_graphml(sketch: Sketch, root: Element, name: str) -> None:
    graphs = list(root.each("graph"))
    if len(graphs) != 1:
        raise InputError(f"{name}: holds {len(graphs)} graphs. Save one graph in a file of its own.")
    keys = _Keys(root)
    about = keys.attributes_of(graphs[0])
    sketch.name = next((about[title] for title in _TITLES if about.get(title)), sketch.name)
    nodes, edges = [], []
    for graph, element in _members(sketch, graphs[0]):
        given = {key: value.strip() for key, value in element.attributes.items()}
        if element.tag == "node":
            nodes.append(GraphNode(element.line, given.get("id", ""), keys.attributes_of(element)))
        elif element.tag == "edge":
            by_default = graph.attributes.get("edgedefault", "").strip().lower() == "directed"
            is_directed = given["directed"].lower() in ("true", "1") if "directed" in given else by_default
            attributes = {"id": given.get("id")} | keys.attributes_of(element)
            ends = given.get("source", ""), given.get("target", "")
            edges.append(GraphEdge(element.line, *ends, is_directed, attributes))
        elif element.tag == "hyperedge":
            sketch.skipped.add("hyperedges, since a link has two ends", f"{name}:{element.line}")
    add_graph(sketch, name, "GraphML", nodes, edges)


def _members(sketch: Sketch, graph: Element) -> Iterator[tuple[Element, Element]]:
    """Each element of a graph and of the graphs inside it, with the graph that it stands in."""
    for element in graph.children:
        yield graph, element
        for inner in element.each("graph"):
            sketch.assumed.add("nested graphs are part of the one network")
            yield from _members(sketch, inner)


class _Keys:
    """The attributes that a file declares."""

    def __init__(self, root: Element) -> None:
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.each("key"):
            key_id, domain = key.attributes.get("id", ""), key.attributes.get("for", "all")
            name = self._names[key_id] = key.attributes.get("attr.name", key_id)
            for tag, defaults in self._defaults.items():
                if domain in (tag, "all") and key.text_at("default"):
                    defaults[name] = key.text_at("default")

    def attributes_of(self, element: Element) -> dict[str, Any]:
        attributes = dict(self._defaults[element.tag])
        for data in element.each("data"):
            key_id = data.attributes.get("key", "")
            if data.children:
                attributes = _drawn(data) | attributes
            elif data.text:
                attributes[self._names.get(key_id, key_id)] = data.text
        return attributes


def _drawn(data: Element) -> dict[str, Any]:
    """The label and the position that yEd keeps among its graphics."""
    found: dict[str, Any] = {}
    for element in data.descendants():
        if element.tag == "nodelabel" and element.text:
            found.setdefault("label", element.text)
        elif element.tag == "geometry":
            found |= {axis: element.attributes.get(axis) for axis in "xy"}
    return found
