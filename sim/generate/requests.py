"""Request sets for any network."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from random import Random
from typing import Literal, NamedTuple

from portfolio.model.errors import InputError
from portfolio.model.limits import MAX_REQUESTS
from portfolio.model.topology import Request, Topology
from sim.generate.hidden_routing import FreeSlots
from sim.generate.settings import Span, require_between, seeded

RequestEnds = Literal["auto", "random", "radio"]
RequestDirection = Literal["one-way", "mirrored", "duplex", "asymmetric"]

_MISSES_BEFORE_FULL = 2_000  # draws in a row that find no room


@dataclass(frozen=True, kw_only=True)
class Demand:
    """How to draw a request set."""

    count: int = 0
    size: Span = Span(1, 8)  # noqa: RUF009 (a named tuple is immutable)
    ends: RequestEnds = "auto"  # controller to radio where the network has both
    direction: RequestDirection = "one-way"
    same_path: bool = False
    fit: bool = False  # keep only requests that a hidden routing has room for

    def __post_init__(self) -> None:
        require_between("requests", self.count, 0, MAX_REQUESTS)
        if self.direction == "mirrored" and self.count % 2:
            raise InputError(
                f"requests: mirrored requests come in pairs. Give {self.count + 1}, not {self.count}."
            )
        if self.same_path and self.direction in ("one-way", "mirrored"):
            raise InputError("same_path: one-way requests have no uplink. Set the direction to duplex.")


class _Draw(NamedTuple):
    source: str
    target: str
    down: int
    up: int


def with_requests(network: Topology, demand: Demand, seed: int) -> Topology:
    """The network with a new request set in place of its own."""
    if not demand.count:
        return replace(network, requests=())
    random = seeded("requests", seed)
    mirrored = demand.direction == "mirrored"
    wanted = demand.count // 2 if mirrored else demand.count
    stream = _draw_forever(network, demand, random)
    draws = list(islice(_while_there_is_room(stream, network, random) if demand.fit else stream, wanted))
    if len(draws) < wanted:
        raise InputError(
            f"requests: found room for only {len(draws) * demand.count // wanted:,} of {demand.count:,}. "
            "Ask for fewer or smaller ones, or leave out fit."
        )
    if demand.fit:
        random.shuffle(draws)  # in the order drawn, shortest paths would retrace the hidden routing
    requests = (
        Request(f"c{number}", source, target, down=down, up=up, same_path=demand.same_path)
        for number, (source, target, down, up) in enumerate(_split(draws) if mirrored else draws, 1)
    )
    return replace(network, requests=tuple(requests))


def _draw_forever(network: Topology, demand: Demand, random: Random) -> Iterator[_Draw]:
    sources, targets = _possible_ends(network, demand.ends)
    while True:
        source, target = random.choice(sources), random.choice(targets)
        if source != target:
            down = demand.size.draw(random)
            up = {"one-way": 0, "asymmetric": (down + 1) // 2}.get(demand.direction, down)
            yield _Draw(source, target, down, up)


def _possible_ends(network: Topology, ends: RequestEnds) -> tuple[list[str], list[str]]:
    nodes = [node for node in network.nodes if node.in_service]
    controllers = [node.id for node in nodes if node.kind == "rec"]
    radios = [node.id for node in nodes if node.kind == "re"]
    if ends != "random" and controllers and radios:
        return controllers, radios
    if ends == "radio":
        raise InputError(
            'ends: "radio" needs a node of kind "rec" and one of kind "re" in service. '
            'Use "random", or a network that has both.'
        )
    if len(nodes) < 2:
        raise InputError("requests: the network has fewer than two nodes in service. Add nodes.")
    ids = [node.id for node in nodes]
    return ids, ids


def _while_there_is_room(draws: Iterable[_Draw], network: Topology, random: Random) -> Iterator[_Draw]:
    free = FreeSlots(network, random)
    misses = 0
    for draw in draws:
        misses = 0 if free.take(*draw) else misses + 1
        if not misses:
            yield draw
        elif misses == _MISSES_BEFORE_FULL:
            return


def _split(draws: Iterable[_Draw]) -> Iterator[_Draw]:
    for source, target, down, up in draws:
        yield _Draw(source, target, down, 0)
        yield _Draw(target, source, up, 0)
