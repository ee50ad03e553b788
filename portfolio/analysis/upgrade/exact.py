"""The smallest upgrade exactly: the node-arc model, with a variable for each arc's new slots."""

from collections.abc import Callable

import numpy as np

from portfolio.analysis.upgrade.overbooking import Overbooking
from portfolio.engine.budget import Budget
from portfolio.engine.channels import channels_of
from portfolio.engine.plans import arc_loads
from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import Plan
from portfolio.stages.mip.node_arc import NodeArcModel, TooLarge
from portfolio.stages.mip.solver import Solver
from portfolio.verifier import channel_faults

_MOST_VARIABLES = 100_000
_MOST_CHOICES = 2_000_000  # requests times arcs; past this, building the model would take the search's time


def solve_exactly(best: Overbooking, budget: Budget) -> None:
    """Improve the routing and the bound as far as a solver gets in time. If it fails, both stand."""

    def should_stop() -> bool:
        return budget.over or best.solved

    if should_stop() or len(best.requests) * len(best.capacity) > _MOST_CHOICES:
        return
    with Solver() as solver:
        try:
            model = _UpgradeModel(best, should_stop)
        except TooLarge:
            return
        answer = solver.solve(
            model.program,
            budget.seconds_left,
            should_stop,
            start=model.start,
            on_progress=lambda answer: best.prove(-answer.bound),
        )
    if answer.values is not None and not routing_faults(
        best.problem, plan := model.routes.plan(answer.values)
    ):
        best.offer(plan)


def routing_faults(problem: Problem, plan: Plan) -> list[str]:
    network, requests = problem.network, {request.id: request for request in problem.requests}
    return channel_faults(network.nodes, network.links, requests, channels_of(problem, plan))


class _UpgradeModel:
    def __init__(self, best: Overbooking, should_stop: Callable[[], bool]) -> None:
        plan, capacity = best.plan, best.capacity
        loads = arc_loads(best.problem, plan)
        room = np.minimum(best.problem.graph.capacity, capacity + int(best.size_of(loads)[0]))
        self.routes = NodeArcModel(
            best.problem, best.requests.tolist(), room, max_variables=_MOST_VARIABLES, should_stop=should_stop
        )
        builder, start = self.routes.builder, self.routes.solution(plan).tolist()
        for group in self.routes.groups:
            builder.lower[group.accepted], builder.gain[group.accepted] = len(group.members), 0
        for arc, terms in self.routes.loads.items():
            extra = builder.variable(upper=int(room[arc] - capacity[arc]), gain=-1)
            builder.at_most({**terms, extra: -1}, int(capacity[arc]))
            start.append(max(loads[arc] - capacity[arc], 0))
        for arc, limit in best.headroom.holes.tolist():
            if arc in self.routes.loads:
                builder.at_most({**self.routes.loads[arc], builder.variable(gain=-1): -int(room[arc])}, limit)
                start.append(loads[arc] > limit)
        self.program, self.start = builder.program(), np.array(start, np.float64)
