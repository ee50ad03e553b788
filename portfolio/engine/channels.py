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


def channel_of(network: Network, request_id: str, steps: Sequence[int], slots: Sequence[Slots]) -> Channel:
    """A channel from a bundle and the slots of each of its steps."""
    legs: dict[int, tuple[list[str], list[Hop]]] = {}
    for step, held in zip(steps, slots, strict=True):
        link, tail, head = network.arc_names[step >> LEG_BITS]
        nodes, hops = legs.get(step & LEG_MASK) or legs.setdefault(step & LEG_MASK, ([tail], []))
        nodes.append(head)
        hops.append(Hop(link, held))
    routes = [
        Route(*LEG_NAMES[leg], tuple(nodes), tuple(hops)) for leg, (nodes, hops) in sorted(legs.items())
    ]
    return Channel(request_id, tuple(routes))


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
