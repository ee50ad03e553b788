"""Small sites in a line or two."""

from pathlib import Path

from portfolio import Link, Node, Topology

PROJECT = Path(__file__).parents[2]


def site(links, requests, **nodes):
    """Links may be ``"a-b"`` with 4 slots. Nodes come from the links, with the keys given by name."""
    links = [Link(link, *link.split("-"), 4) if isinstance(link, str) else link for link in links]
    names = dict.fromkeys([*(end for link in links for end in (link.source, link.target)), *nodes])
    return Topology([Node(name, **nodes.get(name, {})) for name in names], links, requests)
