"""One call from a topology to a verified result."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from portfolio.engine.budget import Budget
from portfolio.engine.channels import channels_of
from portfolio.engine.network import Network
from portfolio.engine.problem import Problem
from portfolio.engine.slots import number_slots
from portfolio.engine.turn import Listener
from portfolio.engine.warm_up import warm_up
from portfolio.model.errors import InputError
from portfolio.model.policy import Policy, StageSpec
from portfolio.model.result import Result
from portfolio.model.topology import Topology
from portfolio.solve.collector import no_full_collections
from portfolio.solve.results import result_of
from portfolio.solve.solver import solve
from portfolio.stages.custom import Stage


@no_full_collections()
def allocate(
    topology: Topology,
    policy: Policy | str | PathLike[str] | None = None,
    *,
    stages: Sequence[str | StageSpec | Stage] | None = None,
    on_event: Listener | None = None,
    **overrides: Any,
) -> Result:
    """Allocate on an empty network; see ``portfolio.allocate``. ``overrides`` are fields of the policy."""
    policy, specs = policy_with(policy, **overrides), checked_stages(stages)
    warm_up(on_event)

    budget = Budget(policy.time_limit, policy.work_limit)
    problem = Problem.build(Network(topology.nodes, topology.links), topology.requests, policy.objective)
    solution = solve(problem, policy, budget, specs, on_event)
    slots = number_slots(problem, solution.plan)
    seconds = budget.elapsed

    channels = channels_of(problem, solution.plan, slots)
    return result_of(topology, problem.network, policy.objective, channels, solution, seconds)


def policy_with(policy: Policy | str | PathLike[str] | None, **overrides: Any) -> Policy:
    """A policy, read if need be, with those of ``overrides`` that are not None."""
    if policy is not None and not isinstance(policy, Policy):
        from portfolio.formats.policy import load_policy

        policy = load_policy(policy)
    given = {key: value for key, value in overrides.items() if value is not None}
    return replace(policy or Policy(), **given) if given else policy or Policy()


def checked_stages(stages: Sequence[str | StageSpec | Stage] | None) -> list[StageSpec | Stage] | None:
    return None if stages is None else [_stage(stage) for stage in stages]


def _stage(stage: str | StageSpec | Stage) -> StageSpec | Stage:
    if isinstance(stage, str):
        return StageSpec(stage)
    if isinstance(stage, type) or not isinstance(stage, StageSpec | Stage):
        raise InputError(
            f"{stage!r} is not a stage. Give a stage's name, or an object with a run(search) method."
        )
    return stage
