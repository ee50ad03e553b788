"""Successive shortest paths again, in other orders."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from portfolio.engine.draft import Draft
from portfolio.engine.turn import Turn
from portfolio.kernels.arrays import Ints
from portfolio.model.stage_options import RetryOptions


@dataclass(frozen=True)
class Retry:
    """Try the rejected first, again and again; then largest first, smallest first and shuffles."""

    options: RetryOptions

    def run(self, turn: Turn) -> None:
        draft = turn.draft(turn.incumbent.plan)
        for order in self._orders(turn, draft):
            draft.load(turn.incumbent.base).fill(order)
            turn.offer(draft.plan())
            if turn.should_stop():
                return

    def _orders(self, turn: Turn, draft: Draft) -> Iterator[Ints]:
        given = order = turn.problem.open_requests
        for _ in range(self.options.rounds):
            order = order[np.argsort(draft.placed[order], kind="stable")]
            yield order
            if turn.budget.seconds_used > turn.budget.seconds_left:
                break  # the other orders get their half of the time
        sizes = turn.problem.sizes[given]
        yield given[np.argsort(-sizes, kind="stable")]
        yield given[np.argsort(sizes, kind="stable")]
        random = np.random.default_rng(turn.policy.seed)
        for _ in range(self.options.shuffles):
            yield random.permutation(given)
