"""Nodes, links and requests."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass
from functools import cached_property
from typing import Literal

from portfolio.model.errors import InputError

Kind = Literal["rec", "re", "switch"]
Protection = Literal["link", "node", "risk", "best-effort"]
Objective = Literal["count", "capacity", "profit"]


@dataclass(frozen=True, slots=True)
class Node:
    """A controller (``rec``), a radio (``re``) or a switch."""

    id: str
    kind: Kind = "switch"
    _: KW_ONLY
    transit: bool = True
    in_service: bool = True
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True, slots=True)
class Link:
    """A TDMA link with ``down`` slots from source to target and ``up`` slots back.

    ``slots=n`` is short for ``down=n, up=n``.
    """

    id: str
    source: str
    target: str
    slots: InitVar[int | None] = None
    _: KW_ONLY
    down: int = 0
    up: int = 0
    in_service: bool = True
    reserved: tuple[int, ...] = ()
    delay_us: float = 0
    watts: float = 1
    risks: tuple[str, ...] = ()

    def __post_init__(self, slots: int | None) -> None:
        if slots is not None:
            _set_both_directions(self, slots)


@dataclass(frozen=True, slots=True)
class Request:
    """A wish for ``down`` slots from source to target and ``up`` slots back, all or nothing.

    ``source`` is a node, or a tuple of controllers of which one is chosen. ``slots=n`` is short
    for ``down=n, up=n``.
    """

    id: str
    source: str | tuple[str, ...]
    target: str
    slots: InitVar[int | None] = None
    _: KW_ONLY
    down: int = 0
    up: int = 0
    profit: float = 1
    priority: int = 0
    max_hops: int | None = None
    max_delay_us: float | None = None
    avoid: tuple[str, ...] = ()
    same_path: bool = False
    protect: Protection | None = None

    def __post_init__(self, slots: int | None) -> None:
        if slots is not None:
            _set_both_directions(self, slots)

    @property
    def sources(self) -> tuple[str, ...]:
        """The nodes that may serve this request."""
        return (self.source,) if isinstance(self.source, str) else self.source

    def worth(self, objective: Objective) -> float:
        """What allocating this request adds to a result's value."""
        if objective == "count":
            return 1
        return self.down + self.up if objective == "capacity" else self.profit


def _set_both_directions(part: Link | Request, slots: int) -> None:
    if part.down or part.up:
        raise InputError(f'{type(part).__name__.lower()} "{part.id}": give slots, or down and up, not both.')
    object.__setattr__(part, "down", slots)
    object.__setattr__(part, "up", slots)


@dataclass(frozen=True)
class Topology:
    """A network and the requests made of it."""

    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    requests: tuple[Request, ...] = ()
    name: str = ""

    @cached_property
    def node_by_id(self) -> Mapping[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def link_by_id(self) -> Mapping[str, Link]:
        return {link.id: link for link in self.links}

    @cached_property
    def request_by_id(self) -> Mapping[str, Request]:
        return {request.id: request for request in self.requests}
