"""Make sure that the allocator can use an upgrade.

The smallest upgrade leaves no slot to spare, and a routing that exists may still be too hard to find
in time. So the allocator is given a short try, and gets slots for whatever it leaves out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from portfolio.analysis.headroom import OVERBOOKING
from portfolio.analysis.upgrade.overbooking import Overbooking, draft_within
from portfolio.engine.budget import Budget
from portfolio.engine.plans import bundle_of, placed
from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import Ints, Plan
from portfolio.model.policy import Policy, StageSpec
from portfolio.solve.solver import solve

_SHARE_OF_POLICY = 0.25  # of the time that the real run has, so that a success is no fluke
_FULL_TRIES = 9  # of equal length: were each shorter than the last, it would fail on ever more slots
_SHORTEST_TRY, _SECONDS_A_REQUEST = 0.03, 1e-4
_KEPT_BACK = 3  # shortest tries, for the quick stages
_TRIES = 30
_GREEDY, _ONE_PASS = {"ssp", "retry", "mspf", "mcpf"}, {"ssp", "mspf", "mcpf"}


def confirmed_capacity(best: Overbooking, policy: Policy, budget: Budget) -> tuple[Ints, bool]:
    """Slots for each arc, at least the best routing's, and whether the allocator fits everything in them.

    Once time is short only the policy's quick stages are tried, and they are tried even past the deadline.
    """
    capacity = np.maximum(best.capacity, best.loads)
    problem = Problem.build(best.headroom.present, best.problem.requests, policy.objective)
    for time, stages in islice(_tries(len(problem.requests), policy, budget), _TRIES):
        upgraded = replace(problem, graph=problem.graph._replace(capacity=capacity))
        plan = solve(upgraded, policy, time, stages).plan
        if placed(plan)[best.requests].all():
            return capacity, True
        if not budget.cancelled:
            lacking = _lacking(best, plan, capacity)
            capacity = np.minimum(capacity + lacking, best.problem.graph.capacity)
    return capacity, False


def _tries(requests: int, policy: Policy, budget: Budget) -> Iterator[tuple[Budget, Sequence[StageSpec]]]:
    """The time and the stages of each try, until the budget is cancelled."""
    shortest = _SHORTEST_TRY + _SECONDS_A_REQUEST * requests
    kept_back = _KEPT_BACK * shortest
    seconds = max((budget.seconds_left - kept_back) / _FULL_TRIES, shortest)
    while not budget.cancelled:
        if budget.seconds_left - kept_back >= seconds / 2:
            yield budget.part(at_most=min(seconds, _SHARE_OF_POLICY * policy.time_limit)), policy.stages
        else:
            yield Budget(policy.time_limit), _quick_stages(policy)


def _quick_stages(policy: Policy) -> list[StageSpec]:
    """Single passes that the real run is sure to make too; or else the first stage."""
    opening = takewhile(lambda stage: stage.name in _GREEDY, policy.stages)
    return [stage for stage in opening if stage.name in _ONE_PASS] or list(policy.stages[:1])


def _lacking(best: Overbooking, plan: Plan, capacity: Ints) -> Ints:
    """The slots that would let the plan take in the requests that it leaves out."""
    draft = draft_within(best.problem, capacity, Budget()).load(plan)
    draft.fill(best.requests, costs=best.headroom.costs, terms=OVERBOOKING)
    for request in best.requests[~draft.placed[best.requests]].tolist():
        draft.take(request, bundle_of(best.plan, request))
    return (-draft.free).clip(0)
