"""A request that is up: its routes and their slots.

These are named tuples because a large result holds hundreds of thousands of them.
"""

from typing import Literal, NamedTuple

Direction = Literal["down", "up"]
Role = Literal["working", "backup"]


class Hop(NamedTuple):
    """The slots that a route holds on one link, in the direction that it travels."""

    link: str
    slots: tuple[int, ...]


class Route(NamedTuple):
    """One simple path. ``hops[i]`` leads from ``nodes[i]`` to ``nodes[i + 1]``."""

    direction: Direction
    role: Role
    nodes: tuple[str, ...]
    hops: tuple[Hop, ...]


class Channel(NamedTuple):
    """An allocated request."""

    id: str
    routes: tuple[Route, ...]
