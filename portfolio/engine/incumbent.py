"""The best allocation and bound so far, shared by all stages and threads."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from portfolio.engine.budget import Budget
from portfolio.engine.plans import only, placed, plan_of
from portfolio.engine.preferences import preference_key
from portfolio.engine.priorities import Classes, tidy
from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import Floats, Plan
from portfolio.model.policy import Preference
from portfolio.model.result import Milestone


class Incumbent:
    """``weight`` and ``weight_bound`` are in the terms of the class whose turn it is."""

    def __init__(
        self, problem: Problem, classes: Classes, prefer: Sequence[Preference], clock: Budget
    ) -> None:
        self.problem, self.classes, self.prefer = problem, classes, prefer
        self.plan = self.base = plan_of(len(problem.requests), {})
        self.values = classes.values(placed(self.plan))
        self.bounds = classes.totals.astype(float)
        self.blind_bound = math.inf  # on the value of any allocation, whatever the priorities
        self.weight = self.weight_bound = 0.0
        self.prices: Floats | None = None  # of a slot on each arc, once a stage has found them
        self.columns: list[Plan] = []  # bundles that were cheapest under some of those prices
        self.history: list[Milestone] = []
        self.settled = True  # the classes above are proved, so this one's bounds count
        self._rank, self.weight_above = 0, 0.0
        self._clock, self._lock = clock, threading.Lock()

    @property
    def seconds(self) -> float:
        return self._clock.elapsed

    @property
    def value(self) -> float:
        return tidy(float(self.values.sum()))

    @property
    def bound(self) -> float:
        gaps = self.class_bounds() - self.values
        # However much the classes are worth together, there is a gap until the first open one closes.
        least = self.value + next((gap for gap in gaps.tolist() if gap > 0), 0)
        return tidy(min(float(self.class_bounds().sum()), max(self.blind_bound, least)))

    def class_bounds(self) -> Floats:
        """The optimum has at least our values down to the first class that is not proved."""
        unproved = self.bounds > self.values
        assured: Floats = self.values * (np.cumsum(unproved) - unproved == 0)
        above = np.cumsum(assured) - assured
        return np.array(np.minimum(self.bounds, self.blind_bound - above).clip(min=self.values), np.float64)

    def begin_class(self, rank: int) -> None:
        self.settled = bool((self.bounds[:rank] <= self.values[:rank]).all())
        self.problem = self.classes.problem_of(rank, placed(self.plan), self.settled)
        self.base = only(self.plan, self.classes.rank < rank)
        self._rank, self.prices, self.columns = rank, None, []
        self.weight, self.weight_above = self._weigh(self.plan), self._weigh(self.base)
        self.weight_bound = self.weight_above + float(self.classes.totals[rank])

    def within(self, gap: float) -> bool:
        """Whether the class in turn is within this share of its bound."""
        room = self.weight_bound - self.weight_above
        return self.weight_bound - self.weight <= gap * room + self.problem.negligible(room)

    def offer(self, plan: Plan, stage: str) -> bool:
        """Keep a valid plan if it is better: by value, class by class, and then by preference."""
        values = self.classes.values(placed(plan))
        with self._lock:
            gained = values.tolist() > self.values.tolist()
            if not gained and (values.tolist() < self.values.tolist() or not self._preferred(plan)):
                return False
            self.plan, self.values, self.weight = plan, values, self._weigh(plan)
            if gained:
                self._note(stage)
        return True

    def prove(self, weight_bound: float, stage: str) -> None:
        """Take note that no allocation of the class's problem weighs more than this."""
        weight_bound = self.problem.round_down(weight_bound)
        with self._lock:
            if weight_bound < self.weight_bound:
                self.weight_bound = weight_bound
                if self.settled:
                    self.bounds[self._rank] = tidy(weight_bound - self.weight_above)
                self._note(stage)

    def _weigh(self, plan: Plan) -> float:
        return float(self.problem.weight[placed(plan)].sum())

    def _preferred(self, plan: Plan) -> bool:
        return preference_key(self.problem, plan, self.prefer) < preference_key(
            self.problem, self.plan, self.prefer
        )

    def _note(self, stage: str) -> None:
        if self.settled and self.within(0):
            self.bounds[self._rank] = self.values[self._rank]
        self.history.append(Milestone(self.seconds, stage, self.value, self.bound))
