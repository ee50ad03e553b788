"""Reading and making plans: allocations as arrays, without slot numbers."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import LEG_BITS, LEG_MASK, UP, Flags, Ints, Plan


def plan_of(requests: int, bundles: Mapping[int, Sequence[int]]) -> Plan:
    """A plan from the steps of each allocated request."""
    lengths = np.zeros(requests + 1, np.int32)
    for request, steps in bundles.items():
        lengths[request + 1] = len(steps)
    steps = [step for request in sorted(bundles) for step in bundles[request]]
    return Plan(np.cumsum(lengths, dtype=np.int32), np.array(steps, np.int32))


def bundle_of(plan: Plan, request: int) -> list[int]:
    steps: list[int] = plan.steps[plan.offsets[request] : plan.offsets[request + 1]].tolist()
    return steps


def leg_steps(leg: int, arcs: Iterable[int]) -> list[int]:
    return [arc << LEG_BITS | leg for arc in arcs]


def legs_of(steps: Iterable[int]) -> dict[int, list[int]]:
    """A bundle's arcs by leg, in the order travelled."""
    legs: dict[int, list[int]] = {}
    for step in steps:
        legs.setdefault(step & LEG_MASK, []).append(step >> LEG_BITS)
    return legs


def placed(plan: Plan) -> Flags:
    return plan.offsets[1:] > plan.offsets[:-1]


def owners(plan: Plan) -> Ints:
    """The request of each step."""
    return np.repeat(np.arange(len(plan.offsets) - 1, dtype=np.int32), np.diff(plan.offsets))


def only(plan: Plan, keep: Flags) -> Plan:
    """The plan without the requests that are not marked."""
    offsets = np.zeros_like(plan.offsets)
    np.cumsum(np.diff(plan.offsets) * keep, out=offsets[1:])
    return Plan(offsets, plan.steps[keep[owners(plan)]])


def step_sizes(problem: Problem, plan: Plan) -> Ints:
    rows, owner = problem.demands.rows, owners(plan)
    return np.where(plan.steps & UP, rows["up"][owner], rows["down"][owner])


def arc_loads(problem: Problem, plan: Plan) -> Ints:
    loads = np.bincount(plan.steps >> LEG_BITS, step_sizes(problem, plan), len(problem.graph.arcs))
    return loads.astype(np.int32)
