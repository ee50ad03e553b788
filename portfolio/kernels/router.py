"""The one router: the cheapest bundle for a request under given costs and free slots."""

from portfolio.kernels.arrays import (
    BACKUP,
    INFINITE,
    LEG_BITS,
    PROTECT_NODE,
    UNPROTECTED,
    UP,
    Costs,
    Demands,
    Graph,
    Ints,
    Record,
    Terms,
)
from portfolio.kernels.compiler import inline, kernel, wide
from portfolio.kernels.holdings import step_size
from portfolio.kernels.paths import LENGTH, cheapest_path, fewest_hops, price_ahead
from portfolio.kernels.rules import ruled_paths
from portfolio.kernels.scratch import Scratch

_WORK_PER_CALL = 8


@kernel
def route(
    graph: Graph, demands: Demands, costs: Costs, free: Ints, terms: Terms, scratch: Scratch, request: int
) -> float:
    """Return the bundle's cost, infinite if none was found, and leave the bundle in ``scratch.bundle``.

    The downlink is routed first, and the uplink in what it leaves. ``free`` ends as it began.
    """
    demand, tally = demands.rows[request], scratch.tally[0]
    tally.doubtful = False
    tally.calls += 1
    tally.work += _WORK_PER_CALL
    best_cost, best_shared = INFINITE, len(scratch.trial)
    last_source = demand.first_source + demand.sources
    for place in range(demand.first_source, last_source):
        apart = demand.protect == PROTECT_NODE and demand.sources > 1
        for other in range(place + apart, place + 1 if demand.protect == UNPROTECTED else last_source):
            first, second = wide(demands.lists[place]), wide(demands.lists[other])
            total, shared, length = 0.0, 0, wide(0)
            for direction in range(1 if demand.same_path else 2):
                down = 0 if direction == UP else wide(demand.down)
                up = wide(demand.up) if direction == UP or demand.same_path else 0
                if down + up == 0:
                    continue
                outward = demand.has_rules or down > 0
                if demand.has_rules:
                    cost, in_common = ruled_paths(
                        graph, demands, costs, free, terms, scratch, demand, first, second, down, up
                    )
                    shared += in_common
                else:
                    target = wide(demand.target)
                    start, goal, forward, backward = (
                        (first, target, down, up) if outward else (target, first, up, 0)
                    )
                    if terms.by_hops:
                        cost = fewest_hops(graph, free, scratch, start, goal, forward, backward)
                    else:
                        ceiling = min(terms.ceiling, best_cost) - total
                        if up < demand.up:
                            ceiling -= price_ahead(costs, target, first, wide(demand.up), up)
                        cost = cheapest_path(
                            graph, costs, free, terms, scratch, start, goal, forward, backward, ceiling
                        )
                total += cost
                if cost == INFINITE:
                    tally.doubtful |= _crowds_out(scratch, demand, free, length)
                    break
                earlier, length = (
                    length,
                    _append_legs(scratch, demand, length, down, up, outward, first == second),
                )
                if not terms.relaxed:
                    _book(scratch, demand, free, earlier, length, wide(-1))
            if not terms.relaxed:
                _book(scratch, demand, free, wide(0), length, wide(1))
            if total < terms.ceiling and (
                shared < best_shared or (shared == best_shared and total < best_cost)
            ):
                best_cost, best_shared = total, shared
                _keep_trial(scratch, length)
    return best_cost


@inline
def priced_terms(strain: float, noise: float, ceiling: float, relaxed: int = 0) -> Terms:
    """Terms of the type that Python passes; with literal flags the router would be compiled again."""
    return Terms(strain, noise, ceiling, wide(0) != 0, wide(relaxed) != 0)


@inline
def _append_legs(
    scratch: Scratch, demand: Record, length: int, down: int, up: int, outward: bool, one_controller: bool
) -> int:
    paths, trial = scratch.paths, scratch.trial
    protected = demand.protect != UNPROTECTED
    swap = protected and one_controller and paths[1, LENGTH] < paths[0, LENGTH]
    for row in range(1 + protected):
        hops, role = paths[row, LENGTH], BACKUP * (row ^ swap)
        for hop in range(hops if down else 0):
            trial[length + hop] = paths[row, hop] << LEG_BITS | role
        length += hops if down else 0
        for hop in range(hops if up else 0):
            arc = paths[row, hops - 1 - hop] ^ 1 if outward else paths[row, hop]
            trial[length + hop] = arc << LEG_BITS | role | UP
        length += hops if up else 0
    return length


@inline
def _book(scratch: Scratch, demand: Record, free: Ints, start: int, end: int, sign: int) -> None:
    for place in range(start, end):
        free[scratch.trial[place] >> LEG_BITS] += sign * step_size(demand, scratch.trial[place])


@inline
def _crowds_out(scratch: Scratch, demand: Record, free: Ints, length: int) -> bool:
    """Whether the downlink took slots that the uplink could have used: another might leave it room."""
    routes = 1 if demand.protect == UNPROTECTED else 2
    for place in range(length):
        left = free[scratch.trial[place] >> LEG_BITS]
        if left < routes * demand.up and demand.up <= left + routes * demand.down:
            return True
    return False


@inline
def _keep_trial(scratch: Scratch, length: int) -> None:
    """Make the trial the answer, with its shorter side as the working one."""
    backup_hops = 0
    for place in range(length):
        backup_hops += (scratch.trial[place] & BACKUP) != 0
    swap = BACKUP if 0 < 2 * backup_hops < length else 0
    for place in range(length):
        scratch.bundle[place] = scratch.trial[place] ^ swap
    scratch.tally[0].length = length
