"""Who holds how many slots on which arc.

Each step of a bundle is a cell on two linked lists, its request's and its arc's. So bundles of any
length come and go without allocating, and an arc's holders are at hand for eviction.
"""

from typing import NamedTuple

import numpy as np

from portfolio.kernels.arrays import (
    LEG_BITS,
    LEGS,
    NONE,
    UP,
    Demands,
    Floats,
    Graph,
    Ints,
    Plan,
    Record,
    Records,
    record,
)
from portfolio.kernels.compiler import inline, inner, kernel, wide

CELL = record(
    step=np.int32, size=np.int32, request=np.int32, next=np.int32, arc_previous=np.int32, arc_next=np.int32
)
POOL = record(spare=np.int32, fresh=np.int32, used=np.int32)
_MAX_CELLS = 1 << 27  # address space only: pages are touched as cells are first used


class Holdings(NamedTuple):
    free: Ints  # arc -> slots left
    first_of_request: Ints  # NONE while the request is rejected
    first_on_arc: Ints
    cells: Records
    pool: Records


def new_holdings(graph: Graph, demands: Demands) -> Holdings:
    """Empty holdings, with cells enough to fill every arc and force in one bundle more."""
    longest_bundle, requests = LEGS * len(graph.transit), len(demands.rows)
    slots = int(graph.capacity.sum(dtype=np.int64))
    cells = min(slots + longest_bundle, requests * longest_bundle, _MAX_CELLS)
    return Holdings(
        free=graph.capacity.copy(),
        first_of_request=np.full(requests, NONE, np.int32),
        first_on_arc=np.full(len(graph.arcs), NONE, np.int32),
        cells=np.empty(cells, CELL),
        pool=np.array([(NONE, 0, 0)], POOL),
    )


@inline
def step_size(demand: Record, step: int) -> int:
    return int(demand.up if step & UP else demand.down)


@kernel
def take(holdings: Holdings, demands: Demands, request: int, steps: Ints, start: int, end: int) -> bool:
    """Give a rejected request the bundle ``steps[start:end]``; false if there are no cells for it."""
    pool, cells = holdings.pool[0], holdings.cells
    if pool.used + end - start > len(cells):
        return False
    pool.used += end - start
    following = NONE
    for position in range(end - 1, start - 1, -1):
        index = pool.spare
        if index == NONE:
            index = pool.fresh
            pool.fresh += 1
        else:
            pool.spare = cells[index].next
        cell, arc = cells[index], steps[position] >> LEG_BITS
        cell.step, cell.request, cell.next = steps[position], request, following
        cell.size = step_size(demands.rows[request], cell.step)
        cell.arc_previous, cell.arc_next = NONE, holdings.first_on_arc[arc]
        if cell.arc_next != NONE:
            cells[cell.arc_next].arc_previous = index
        holdings.first_on_arc[arc] = index
        holdings.free[arc] -= cell.size
        following = index
    holdings.first_of_request[request] = following
    return True


@kernel
def release(holdings: Holdings, request: int) -> None:
    pool, cells = holdings.pool[0], holdings.cells
    index = holdings.first_of_request[request]
    while index != NONE:
        cell = cells[index]
        arc, following = cell.step >> LEG_BITS, cell.next
        holdings.free[arc] += cell.size
        if cell.arc_previous == NONE:
            holdings.first_on_arc[arc] = cell.arc_next
        else:
            cells[cell.arc_previous].arc_next = cell.arc_next
        if cell.arc_next != NONE:
            cells[cell.arc_next].arc_previous = cell.arc_previous
        cell.next, pool.spare = pool.spare, index
        pool.used -= 1
        index = following
    holdings.first_of_request[request] = NONE


@inner
def copy_bundle(holdings: Holdings, request: int, steps: Ints, end: int) -> int:
    """Append a request's bundle to ``steps[:end]``, and return the new end."""
    index = holdings.first_of_request[request]
    while index != NONE:
        steps[end] = holdings.cells[index].step
        end += 1
        index = holdings.cells[index].next
    return end


@inline
def bundle_cost(holdings: Holdings, price: Floats, request: int) -> float:
    cost, index = 0.0, holdings.first_of_request[request]
    while index != NONE:
        cell = holdings.cells[index]
        cost, index = cost + cell.size * price[cell.step >> LEG_BITS], cell.next
    return cost


@kernel
def save_plan(holdings: Holdings, plan: Plan) -> None:
    plan.offsets[0] = 0
    for request in range(len(holdings.first_of_request)):
        plan.offsets[request + 1] = copy_bundle(holdings, request, plan.steps, wide(plan.offsets[request]))


@kernel
def load_plan(holdings: Holdings, demands: Demands, plan: Plan) -> None:
    for request in range(len(demands.rows)):
        release(holdings, request)
    for request in range(len(demands.rows)):
        take(
            holdings,
            demands,
            request,
            plan.steps,
            wide(plan.offsets[request]),
            wide(plan.offsets[request + 1]),
        )
