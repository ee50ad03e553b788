"""The greedy pass behind SSP, MSPF and their kin."""

from typing import NamedTuple

import numpy as np

from portfolio.kernels.arrays import INFINITE, Costs, Demands, Flags, Floats, Graph, Ints, Records, Terms
from portfolio.kernels.compiler import kernel, wide
from portfolio.kernels.heap import pop, push
from portfolio.kernels.holdings import Holdings, take
from portfolio.kernels.router import route
from portfolio.kernels.scratch import ENTRY, Scratch

_TIE = 1e-9  # ranks that tie go in the order given


class Queue(NamedTuple):
    """Requests in line. An entry's item is a place in ``order``."""

    heap: Records
    order: Ints
    scale: Floats  # request -> what turns its bundle's cost into its rank; empty to keep the order
    cost: Floats  # place -> the cost last found
    doubtful: Flags  # place -> not placed, without proof that it could not be


def new_queue(order: Ints, scale: Floats | None = None) -> Queue:
    heap = np.empty(len(order), ENTRY)
    heap["item"] = np.arange(len(order))
    heap["key"] = heap["item"] - len(order)  # below any rank, so each request is looked at once first
    return Queue(
        heap,
        order,
        np.empty(0) if scale is None else scale,
        np.full(len(order), INFINITE),
        np.zeros(len(order), np.bool_),
    )


@kernel
def serve(
    graph: Graph, demands: Demands, costs: Costs, holdings: Holdings, terms: Terms, scratch: Scratch,
    queue: Queue, waiting: int, place_them: bool, work: int,
) -> int:  # fmt: skip
    """Route the waiting requests, lowest rank first, for about ``work``; return how many still wait.

    Costs only rise as slots are taken, so an old rank is a lower bound. Only the head of the line
    is routed again, and it goes back in line if it has fallen behind.
    """
    tally, heap = scratch.tally[0], queue.heap
    pause = tally.work + work
    while waiting and tally.work < pause:
        place = heap[0].item
        waiting, request = pop(heap, waiting), wide(queue.order[place])
        cost = queue.cost[place] = route(graph, demands, costs, holdings.free, terms, scratch, request)
        if cost == INFINITE:
            queue.doubtful[place] = tally.doubtful
            continue
        if len(queue.scale) and waiting:
            rank = cost * queue.scale[request] * (1.0 + _TIE * place)
            if rank > heap[0].key:
                waiting = push(heap, waiting, rank, place)
                continue
        if place_them:
            take(holdings, demands, request, scratch.bundle, wide(0), tally.length)
    return waiting
