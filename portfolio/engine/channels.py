"""Between bundles of steps and the channels that users see."""

from collections.abc import Sequence
from itertools import pairwise

from portfolio.engine.network import Network
from portfolio.engine.plans import leg_steps
from portfolio.engine.problem import Problem
from portfolio.engine.slots import Slots, number_slots
from portfolio.kernels.arrays import LEG_BITS, LEG_MASK, Plan
from portfolio.model.channel import Channel, Direction, Hop, Role, Route

LEG_NAMES: tuple[tuple[Direction, Role], ...] = (
    ("down", "working"),
    ("up", "working"),
    ("down", "backup"),
    ("up", "backup"),
)

# A named tuple's own constructor is Python, and takes three times as long.
_new = tuple.__new__


def route_of(network: Network, leg: int, arcs: Sequence[int], slots: Sequence[Slots]) -> Route:
    """A route from its arcs and the slots on each."""
    names, hops = network.arc_names, []
    nodes = [names[arcs[0]][1]]
    for arc, held in zip(arcs, slots):  # noqa: B905 (the keyword is slow)
        link, _, head = names[arc]
        nodes.append(head)
        hops.append(_new(Hop, (link, held)))
    direction, role = LEG_NAMES[leg]
    return _new(Route, (direction, role, tuple(nodes), tuple(hops)))


def channel_of(network: Network, request_id: str, steps: Sequence[int], slots: Sequence[Slots]) -> Channel:
    """A channel from a bundle and the slots of each of its steps."""
    legs: dict[int, tuple[list[int], list[Slots]]] = {}
    for step, held in zip(steps, slots, strict=True):
        arcs, on_arcs = legs.get(step & LEG_MASK) or legs.setdefault(step & LEG_MASK, ([], []))
        arcs.append(step >> LEG_BITS)
        on_arcs.append(held)
    return Channel(request_id, tuple([route_of(network, leg, *legs[leg]) for leg in sorted(legs)]))


def channels_of(problem: Problem, plan: Plan, slots: Sequence[Slots] | None = None) -> tuple[Channel, ...]:
    steps, slots = plan.steps.tolist(), number_slots(problem, plan) if slots is None else slots
    return tuple(
        channel_of(problem.network, request.id, steps[start:end], slots[start:end])
        for request, (start, end) in zip(problem.requests, pairwise(plan.offsets.tolist()), strict=True)
        if start < end
    )


def steps_of(network: Network, channel: Channel) -> list[int]:
    """The bundle of a channel whose links are all in the network."""
    steps = []
    for route in channel.routes:
        arcs = [network.arc(hop.link, tail) for hop, tail in zip(route.hops, route.nodes, strict=False)]
        steps += leg_steps(LEG_NAMES.index((route.direction, route.role)), arcs)
    return steps
