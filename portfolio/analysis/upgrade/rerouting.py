"""Lower an upgrade by taking a few channels off full links and routing them again."""

import math

import numpy as np

from portfolio.analysis.upgrade.overbooking import Overbooking, draft_within
from portfolio.engine.budget import Budget
from portfolio.kernels.arrays import LEG_BITS, Costs, Floats, Ints, Plan, Terms

_TERMS = Terms(strain=1.0, noise=0.3)
_MOST_ARCS, _MOST_PER_ARC = 4, 4
_PRICE_SHARE = 0.3  # of an arc's price that is paid even for its free slots
_NEW_LINK = 1.5  # how much dearer an added slot looks on a link that has none yet


class Rerouting:
    """A local search that accepts any routing that is no worse than the last."""

    def __init__(self, best: Overbooking, seed: int) -> None:
        self._best, self._seed = best, seed
        self._random = np.random.default_rng(seed)

    def lower(self, prices: Floats, budget: Budget, patience: float = math.inf) -> None:
        """Search until the bound is met, time is up, or ``patience`` moves in a row gain nothing."""
        headroom = self._best.headroom
        costs = headroom.network.costs(headroom.hop_price + _PRICE_SHARE * prices)
        self._search(costs._replace(penalty=1 - _PRICE_SHARE * prices), budget, patience, gather=False)

    def gather(self, budget: Budget, patience: float) -> None:
        """Put the same number of slots on fewer links."""
        headroom = self._best.headroom
        costs = headroom.network.costs(np.full(len(self._best.capacity), headroom.hop_price))
        self._search(costs, budget, patience, gather=True)

    def _search(self, costs: Costs, budget: Budget, patience: float, gather: bool) -> None:
        best = self._best
        plan, idle = best.plan, 0
        draft = draft_within(best.problem, best.capacity, budget, self._seed).load(plan)
        size = best.size_of(best.capacity - draft.free)
        while idle < patience and not budget.over and (best.links > 1 if gather else not best.solved):
            moved = self._pick(plan, draft.free)
            for request in moved.tolist():
                draft.release(request)
            if gather:
                grown = (draft.free < 0).reshape(-1, 2).any(axis=1).repeat(2)
                costs.penalty[:] = np.where(grown, 1, _NEW_LINK)
            draft.fill(moved, costs=costs, terms=_TERMS)
            trial, idle = best.size_of(best.capacity - draft.free), idle + 1
            if (trial <= size if gather else trial[0] <= size[0]) and draft.placed[moved].all():
                plan, size = draft.plan(), trial
                if size < (best.slots, best.links) and best.offer(plan):
                    idle = 0
            else:
                draft.load(plan)

    def _pick(self, plan: Plan, free: Ints) -> Ints:
        """Some holders of an overbooked arc, and of full arcs that may be in their way."""
        random, arcs = self._random, plan.steps >> LEG_BITS
        overbooked, full = np.flatnonzero(free < 0), np.flatnonzero(free <= 1)
        chosen = np.zeros(len(free), np.bool_)
        chosen[full[random.integers(len(full), size=random.integers(_MOST_ARCS))]] = True
        first = overbooked[random.integers(len(overbooked))]
        chosen[first] = chosen[first ^ 1] = True
        steps = random.permutation(np.flatnonzero(chosen[arcs]))[: random.integers(1, _MOST_PER_ARC * chosen.sum())]
        holders = np.searchsorted(plan.offsets, steps, side="right") - 1
        return np.fromiter(dict.fromkeys(holders.tolist()), np.int32)
