"""The whole problem as one program: find an allocation better than the best, or prove that none is."""

import math

import numpy as np

from portfolio.engine.turn import Turn
from portfolio.stages.mip.node_arc import NodeArcModel
from portfolio.stages.mip.sieve import PriceSieve
from portfolio.stages.mip.solver import Answer, Solver, SolverFailed

_SAFETY = 0.02  # of a unit: how far below the next better weight the cutoff stays
_ROUNDING = 1e-7
_RELATIVE_BLUR, _ABSOLUTE_BLUR = 1e-9, 1e-6
_FINEST_UNIT = 0.01  # of the least weight
_SETTLED = 0.3  # seconds without a gain after which a rival's best is worth a fresh start


class WholeModel:
    """Holds every allocation that beats the incumbent, so its bounds hold for the whole problem."""

    def __init__(self, turn: Turn, max_variables: float) -> None:
        problem, self._turn = turn.problem, turn
        self._to_beat = self._latest = turn.incumbent.weight
        prices = turn.incumbent.prices
        prices = np.zeros(len(problem.graph.arcs)) if prices is None else prices.clip(min=0)
        sieve = PriceSieve(problem, prices, self._to_beat + problem.unit, turn.should_stop)
        self._model = NodeArcModel(
            problem, sieve.possible(), problem.graph.capacity,
            sieve=sieve, max_variables=max_variables, should_stop=turn.should_stop,
        )  # fmt: skip
        self._model.limit_loads()
        self._model.round_loads()
        builder, self._certain = self._model.builder, 0.0
        for group in self._model.groups:
            if sieve.required(group.members[0]):
                # This also takes the huge weights of higher classes out of the solver's arithmetic.
                self._certain += builder.gain[group.accepted] * len(group.members)
                builder.lower[group.accepted], builder.gain[group.accepted] = len(group.members), 0
        program = builder.program()
        least = float(program.gain[program.gain > 0].min(initial=problem.weight.max()))
        self._scale = max(problem.unit, _FINEST_UNIT * least)
        self.program = program._replace(gain=program.gain / self._scale)
        step = max(problem.unit * (1 - _SAFETY), _ROUNDING * self._scale)
        self._cutoff = (self._to_beat - self._certain + step) / self._scale
        # Where the solver's tolerances are wider than a unit, its bound may be low by that much.
        blur = max(_RELATIVE_BLUR * float(program.gain @ program.upper), _ABSOLUTE_BLUR * self._scale)
        self._blur = blur if blur > problem.unit / 2 > 0 else 0.0
        self._began = self._changed = turn.budget.elapsed

    def solve(self, solver: Solver, seconds: float) -> None:
        """Stops early if a rival's gain makes a new model worth building."""
        solver.solve(
            self.program, seconds, lambda: self._turn.should_stop() or self.outdated(),
            cutoff=self._cutoff, heuristics=False, on_progress=self._take,
        ).check()  # fmt: skip

    def outdated(self) -> bool:
        now, weight = self._turn.budget.elapsed, self._turn.incumbent.weight
        if weight > self._latest:
            self._latest, self._changed = weight, now
        in_time = now - self._began < self._turn.budget.seconds_left
        return weight > self._to_beat and now - self._changed > _SETTLED and in_time

    def _take(self, answer: Answer) -> None:
        turn = self._turn
        if answer.values is not None and turn.offer_untrusted(self._model.plan(answer.values)):
            self._to_beat = max(self._to_beat, turn.incumbent.weight)
        if answer.bound < math.inf:
            bound = self._certain + answer.bound * self._scale + self._blur
            if bound < turn.incumbent.weight - _ROUNDING * max(self._scale, turn.incumbent.weight):
                raise SolverFailed("the solver's bound is below an allocation that exists")
            closed = bound <= turn.incumbent.weight + 2 * _ROUNDING * self._scale
            turn.prove(turn.incumbent.weight if closed else bound)
