"""A few good bundles for each request, laid out for belief propagation."""

from typing import NamedTuple

import numpy as np

from portfolio.kernels.arrays import (
    BACKUP,
    INFINITE,
    LEG_BITS,
    PROTECT_BEST_EFFORT,
    Costs,
    Demands,
    Floats,
    Graph,
    Ints,
    Plan,
    Records,
    record,
)
from portfolio.kernels.compiler import inner, kernel, wide
from portfolio.kernels.holdings import step_size
from portfolio.kernels.router import priced_terms, route
from portfolio.kernels.scratch import Scratch, uniform

# A request's first option is to be rejected, which has no steps.
OPTION = record(
    start=np.int32, end=np.int32, request=np.int32, prior=np.float64, lean=np.float64, belief=np.float64
)
USE = record(step=np.int32, claim=np.int32)
# One request's possible need of slots on one arc, and the two messages about it.
CLAIM = record(
    arc=np.int32, size=np.int32, seen=np.int64, urge=np.float64, welcome=np.float64, mass=np.float64
)
RECIPE = record(
    options=np.int64,  # at most this many a request
    tries=np.int64,
    detour=np.float64,  # how much dearer than its cheapest an option may be, as a share of the weight
    bump=np.float64,  # added to the price of the arcs just used, to make the next try differ
    option_count=np.int64,
    use_count=np.int64,
    claim_count=np.int64,
)


class Candidates(NamedTuple):
    recipe: Records
    first_option: Ints  # request -> where its options start
    options: Records
    uses: Records
    claims: Records
    claim_of: Ints  # step -> the latest claim there


@kernel
def gather(
    graph: Graph, demands: Demands, costs: Costs, free: Ints, scratch: Scratch, true_price: Floats,
    stake: Floats, known: Plan, pool: Candidates, request: int, work: int,
) -> int:  # fmt: skip
    """From ``request`` on, list the bundle in ``known`` and others that cost about their stake or less.

    ``costs.price`` is a copy of ``true_price`` to scribble on. Returns where to go on, after about
    ``work`` or when the pool is nearly full.
    """
    recipe, tally = pool.recipe[0], scratch.tally[0]
    pause, room = tally.work + work, (recipe.options + 2) * len(scratch.bundle)
    while request < len(stake) and tally.work < pause and recipe.use_count + room <= len(pool.uses):
        first_use, first_claim = recipe.use_count, recipe.claim_count
        if stake[request] > 0:
            _add(demands, pool, request, first_claim, known.steps, wide(0), wide(0))
            _add(
                demands,
                pool,
                request,
                first_claim,
                known.steps,
                wide(known.offsets[request]),
                wide(known.offsets[request + 1]),
            )
            ceiling = stake[request] * (1 + recipe.detour)
            for _ in range(recipe.tries):
                terms = priced_terms(INFINITE, 0.0, 2 * ceiling)  # with room for the bumps
                if route(graph, demands, costs, free, terms, scratch, request) == INFINITE:
                    break
                cost = 0.0
                for place in range(tally.length):
                    arc = scratch.bundle[place] >> LEG_BITS
                    cost += true_price[arc] * step_size(demands.rows[request], scratch.bundle[place])
                if cost > ceiling:
                    break
                ceiling = min(ceiling, cost + recipe.detour * stake[request])
                _add(demands, pool, request, first_claim, scratch.bundle, wide(0), tally.length)
                if recipe.option_count - pool.first_option[request] > recipe.options:
                    break
                for place in range(tally.length):
                    costs.price[scratch.bundle[place] >> LEG_BITS] += recipe.bump * uniform(tally) ** 3
            for place in range(first_use, recipe.use_count):
                arc = pool.uses[place].step >> LEG_BITS
                costs.price[arc] = true_price[arc]
        request += 1
        pool.first_option[request] = recipe.option_count
    return request


@inner
def _add(
    demands: Demands, pool: Candidates, request: int, first_claim: int, steps: Ints, start: int, end: int
) -> None:
    recipe = pool.recipe[0]
    for index in range(pool.first_option[request], recipe.option_count):
        option = pool.options[index]
        same = option.end - option.start == end - start
        for place in range(end - start if same else 0):
            same &= pool.uses[option.start + place].step == steps[start + place]
        if same:
            return
    option = pool.options[recipe.option_count]
    option.start, option.end, option.request = recipe.use_count, recipe.use_count + end - start, request
    recipe.option_count += 1
    may_share = demands.rows[request].protect == PROTECT_BEST_EFFORT  # and so needs an arc twice
    for place in range(start, end):
        arc = steps[place] >> LEG_BITS
        key = steps[place] if may_share else steps[place] & ~BACKUP
        if pool.claim_of[key] < first_claim:
            claim = pool.claims[recipe.claim_count]
            claim.arc, claim.size = arc, step_size(demands.rows[request], steps[place])
            pool.claim_of[key] = recipe.claim_count
            recipe.claim_count += 1
        pool.uses[recipe.use_count].step, pool.uses[recipe.use_count].claim = steps[place], pool.claim_of[key]
        recipe.use_count += 1
