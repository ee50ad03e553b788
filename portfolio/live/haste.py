"""Seats for channels that are down, and so cannot wait for the policy's stages."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from portfolio.engine.problem import Problem
from portfolio.kernels.arrays import Ints
from portfolio.live.batch import first_fit, rivals_in, seats_in
from portfolio.live.finder import WORK_PER_CALL, Finder
from portfolio.live.seats import Seat
from portfolio.model.topology import Request

_PLACEMENTS = 42  # over all passes, so that a large cut takes little longer than a small one
_FEWEST_PASSES, _MOST_PASSES = 2, 8
_CALLS_A_PASS = 3  # Python's part in one
_RISE = 2.0  # of the price of an arc that a pass leaves too full for someone


def seat_in_haste(finder: Finder, requests: Sequence[Request], free: Ints) -> dict[str, Seat]:
    """First fit, then a few compiled passes. ``requests`` come with the highest class first.

    Each pass places the cheapest for their worth first, and makes the arcs that it fills dearer for the next.
    """
    best = first_fit(finder, requests, free)
    if not (rivals := rivals_in(finder, requests, best, free)):
        return best
    problem = Problem.build(finder.network, rivals, finder.policy.objective, free.clip(min=0))
    classes = [
        np.array(list(members), np.int32)
        for _, members in groupby(range(len(rivals)), lambda number: rivals[number].priority)
    ]
    most = [problem.worth[members] @ [rivals[n].id in best for n in members] for members in classes]
    draft, price = finder.draft(problem), 1 / np.maximum(free, 1)
    empty, largest = draft.plan(), max(max(request.down, request.up) for request in rivals)
    for _ in range(min(max(_PLACEMENTS // len(rivals), _FEWEST_PASSES), _MOST_PASSES)):
        draft.load(empty)
        for members in classes:
            draft.fill(members, 1 / problem.worth, finder.network.costs(price))
        finder.budget.spend(_CALLS_A_PASS * WORK_PER_CALL)
        placed = draft.placed
        if (values := [problem.worth[members] @ placed[members] for members in classes]) > most:
            most, best = values, seats_in(draft.plan(), rivals)
        if placed.all():
            break
        price[(draft.free < largest) & (draft.free < free)] *= _RISE
    return best
