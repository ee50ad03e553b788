"""What decides between allocations of equal value. Lower is better."""

from collections.abc import Sequence

import numpy as np

from portfolio.engine.plans import arc_loads
from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import LEG_BITS, Ints, Plan
from portfolio.model.policy import Preference

_DIGITS = 9  # sums that differ by rounding alone must tie


def preference_key(problem: Problem, plan: Plan, prefer: Sequence[Preference]) -> tuple[float, ...]:
    """The measures in the policy's order, with slot-hops to break any tie that is left."""
    loads = total_loads(problem, problem.graph.capacity - arc_loads(problem, plan))
    return tuple(round(_measure(problem, plan, loads, name), _DIGITS) for name in (*prefer, "hops"))


def total_loads(problem: Problem, free: Ints) -> Ints:
    """The slots in use on each arc, those of channels outside the problem among them."""
    return problem.network.graph.capacity - free


def _measure(problem: Problem, plan: Plan, loads: Ints, name: str) -> float:
    if name == "hops":
        return float(loads.sum())
    if name == "delay":
        return float(problem.graph.arcs["delay"][plan.steps >> LEG_BITS].sum())
    if name == "energy":
        return float(problem.network.watts[loads[0::2] + loads[1::2] > 0].sum())
    return float((loads / np.maximum(problem.network.graph.capacity, 1)).max(initial=0))
