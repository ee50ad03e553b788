"""What decides between allocations of equal value. Lower is better."""

from collections.abc import Sequence

import numpy as np

from portfolio.engine.plans import arc_loads, only, owners
from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import LEG_BITS, PROTECT_BEST_EFFORT, UP, Ints, Plan
from portfolio.model.policy import Preference

_DIGITS = 9  # sums that differ by rounding alone must tie


def preference_key(problem: Problem, plan: Plan, prefer: Sequence[Preference]) -> tuple[float, ...]:
    """Links shared with best-effort backups, then the policy's measures, then slot-hops."""
    loads = total_loads(problem, problem.graph.capacity - arc_loads(problem, plan))
    measures = (round(_measure(problem, plan, loads, name), _DIGITS) for name in (*prefer, "hops"))
    return (_shared_links(problem, plan), *measures)


def total_loads(problem: Problem, free: Ints) -> Ints:
    """The slots in use on each arc, those of channels outside the problem among them."""
    return problem.network.graph.capacity - free


def _shared_links(problem: Problem, plan: Plan) -> int:
    may_share = problem.demands.rows["protect"] == PROTECT_BEST_EFFORT
    if not may_share.any():
        return 0
    plan = only(plan, may_share)
    routes = 2 * owners(plan).astype(np.int64) + (plan.steps & UP)
    return len(routes) - len(np.unique(routes * len(problem.network.links) + (plan.steps >> LEG_BITS + 1)))


def _measure(problem: Problem, plan: Plan, loads: Ints, name: str) -> float:
    if name == "hops":
        return float(loads.sum())
    if name == "delay":
        return float(problem.graph.arcs["delay"][plan.steps >> LEG_BITS].sum())
    if name == "energy":
        return float(problem.network.watts[loads[0::2] + loads[1::2] > 0].sum())
    return float((loads / np.maximum(problem.network.graph.capacity, 1)).max(initial=0))
