"""One call from a topology to a verified result."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from portfolio.engine.budget import Budget
from portfolio.engine.channels import channels_of
from portfolio.engine.metrics import measure
from portfolio.engine.network import Network
from portfolio.engine.plans import placed
from portfolio.engine.problem import Problem
from portfolio.engine.reasons import congested, diagnose
from portfolio.engine.router import Router
from portfolio.engine.slots import number_slots
from portfolio.engine.turn import Listener
from portfolio.engine.warm_up import warm_up
from portfolio.model.errors import InputError, InvalidAllocation
from portfolio.model.policy import Policy, StageSpec
from portfolio.model.result import Rejection, Result
from portfolio.model.topology import Objective, Topology
from portfolio.solve.solver import Solution, solve
from portfolio.stages.custom import Stage
from portfolio.verifier import channel_faults


def allocate(
    topology: Topology,
    policy: Policy | str | PathLike[str] | None = None,
    *,
    objective: Objective | None = None,
    stages: Sequence[str | StageSpec | Stage] | None = None,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    on_event: Listener | None = None,
) -> Result:
    """Allocate a topology's requests, and return the best allocation found in time.

    ``policy`` is a Policy, a file or the name of a shipped one; the other arguments override it.
    Requests that do not fit are rejections in the result, not errors. Ctrl-C returns the best so
    far, with ``interrupted`` set. ``on_event(name, fields)`` is told of progress.
    """
    given = {
        "objective": objective,
        "time_limit": time_limit,
        "work_limit": work_limit,
        "seed": seed,
        "threads": threads,
    }
    policy = replace(_policy(policy), **{key: value for key, value in given.items() if value is not None})  # type: ignore[arg-type]
    specs = None if stages is None else [_stage(stage) for stage in stages]
    warm_up(on_event)

    budget = Budget(policy.time_limit, policy.work_limit)
    problem = Problem.build(Network(topology.nodes, topology.links), topology.requests, policy.objective)
    solution = solve(problem, policy, budget, specs, on_event)
    slots = number_slots(problem, solution.plan)
    seconds = budget.elapsed

    channels = channels_of(problem, solution.plan, slots)
    if faults := channel_faults(topology.nodes, topology.links, topology.request_by_id, channels):
        raise InvalidAllocation(faults)
    rejected = _rejections(problem, solution)
    counts = {
        "iterations": sum(stage.iterations for stage in solution.stages),
        "arcs_scanned": sum(stage.work for stage in solution.stages),
    }
    return Result(
        objective=policy.objective,
        status="complete" if not rejected else "optimal" if solution.bound <= solution.value else "feasible",
        value=solution.value,
        bound=solution.bound,
        seconds=seconds,
        allocated=channels,
        rejected=rejected,
        stages=solution.stages,
        metrics=measure(problem.network, topology.request_by_id, channels) | counts,
        classes=solution.classes if any(report.priority for report in solution.classes) else (),
        history=solution.history,
        interrupted=solution.interrupted,
    )


def _policy(policy: Policy | str | PathLike[str] | None) -> Policy:
    if policy is None or isinstance(policy, Policy):
        return policy or Policy()
    from portfolio.formats.policy import load_policy

    return load_policy(policy)


def _stage(stage: str | StageSpec | Stage) -> StageSpec | Stage:
    if isinstance(stage, str):
        return StageSpec(stage)
    if isinstance(stage, type) or not isinstance(stage, StageSpec | Stage):
        raise InputError(
            f"{stage!r} is not a stage. Give a stage's name, or an object with a run(search) method."
        )
    return stage


def _rejections(problem: Problem, solution: Solution) -> tuple[Rejection, ...]:
    router = Router(problem.network)
    return tuple(
        congested(request) if routable else diagnose(router, request)
        for request, routable, is_up in zip(
            problem.requests, solution.routable, placed(solution.plan), strict=True
        )
        if not is_up
    )
