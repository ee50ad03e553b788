"""Arc prices that steer one request to what the policy prefers."""

import numpy as np

from portfolio.engine.network import Network
from portfolio.kernels.arrays import Costs, Floats, Ints
from portfolio.model.policy import Preference
from portfolio.model.topology import Request

_NEXT_IN_ORDER = 1e-4  # what a preference weighs against the one before it
_STEEPNESS = 8  # one nearly full arc must cost more than several half-full ones


def preferred_costs(
    network: Network, request: Request, free: Ints, prefer: tuple[Preference, ...]
) -> Costs | None:
    """None where the fewest hops are all that is asked, which the router finds fastest."""
    if prefer in ((), ("hops",)):
        return None
    price = np.zeros(len(free))
    for place, name in enumerate(dict.fromkeys([*prefer, "hops"])):
        term = _term(network, request, free, name)
        price += term * (_NEXT_IN_ORDER**place / (term.max(initial=0) or 1))
    return network.costs(price)


def _term(network: Network, request: Request, free: Ints, name: str) -> Floats:
    capacity = network.graph.capacity
    loads = capacity - free
    if name == "delay":
        delays: Floats = network.graph.arcs["delay"]
        return delays
    if name == "energy":
        waking: Floats = np.repeat(network.watts * (loads[0::2] + loads[1::2] == 0), 2)
        return waking
    if name == "balance":
        shares = (loads + max(request.down, request.up)) / np.maximum(capacity, 1)
        strain: Floats = shares.clip(max=1) ** _STEEPNESS
        return strain
    return np.ones(len(free))
