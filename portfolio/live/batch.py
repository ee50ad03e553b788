"""Seats for a batch in the free slots, with effort in proportion to what is at stake."""

from collections.abc import Sequence
from dataclasses import replace

from portfolio.engine.budget import WORK_PER_SECOND, Budget
from portfolio.engine.plans import bundle_of, plan_of
from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import Ints, Plan
from portfolio.live.finder import Finder
from portfolio.live.seats import Seat
from portfolio.model.policy import Policy, StageSpec
from portfolio.model.topology import Request
from portfolio.solve.solver import solve

SECONDS_A_RIVALRY = 2e-4  # for each pair of a request that was left out and one that competes with it
WORK_PER_SOLVE = WORK_PER_SECOND // 1000  # what setting the stages up costs, which they do not count
_WORTH_A_SOLVER = 1.0  # seconds; with less, starting a solver would take most of them
_SOLVER_STAGES = ("mip", "price")


def first_fit(finder: Finder, requests: Sequence[Request], free: Ints) -> dict[str, Seat]:
    """Seat the requests one by one, in the order given."""
    left, seats = free.copy(), {}
    for request in requests:
        if seat := finder.find(request, left):
            seat.take_from(left)
            seats[request.id] = seat
    return seats


def seat_batch(
    finder: Finder, requests: Sequence[Request], free: Ints, most_seconds: float
) -> dict[str, Seat]:
    """First fit; and the policy's stages where that leaves out a request that would fit alone."""
    seats = first_fit(finder, requests, free)
    if len(seats) in (0, len(requests)):
        return seats
    rivals = [request for request in requests if request.id in seats or finder.cheapest(request, free)]
    if len(rivals) == len(seats):
        return seats
    seconds = min(most_seconds, SECONDS_A_RIVALRY * len(rivals) * (len(rivals) - len(seats)))
    budget = finder.budget.part(at_most=seconds)
    problem = Problem.build(finder.network, rivals, finder.policy.objective, free.clip(min=0))
    start = plan_of(len(rivals), {n: seats[r.id].steps for n, r in enumerate(rivals) if r.id in seats})
    solution = solve(problem, finder.policy, budget, stages_within(finder.policy, budget), start=start)
    budget.spend(WORK_PER_SOLVE)
    if solution.interrupted:
        raise KeyboardInterrupt
    return seats_in(solution.plan, rivals)


def stages_within(policy: Policy, budget: Budget) -> list[StageSpec]:
    """The policy's stages. In a short time, exhaustive search stands in for those that need a solver."""
    if budget.seconds_left >= _WORTH_A_SOLVER:
        return list(policy.stages)
    return [
        StageSpec("exhaustive")
        if stage.name in _SOLVER_STAGES
        else replace(stage, race=False)
        if stage.race
        else stage
        for stage in policy.stages
    ]


def seats_in(plan: Plan, requests: Sequence[Request]) -> dict[str, Seat]:
    bundles = ((request, bundle_of(plan, number)) for number, request in enumerate(requests))
    return {request.id: Seat(request, steps) for request, steps in bundles if steps}
