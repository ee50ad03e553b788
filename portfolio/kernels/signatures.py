"""Calls every kernel on a problem with nothing in it, which compiles it or loads it from the cache."""

import numpy as np

from portfolio.kernels import annealing, beliefs, candidates, distances, greedy, relaxation
from portfolio.kernels.arrays import ARC, DEMAND, EXIT, Costs, Demands, Graph, Plan, Terms
from portfolio.kernels.holdings import load_plan, new_holdings, release, save_plan, take
from portfolio.kernels.router import route
from portfolio.kernels.scratch import new_scratch


def load_all() -> None:
    ints, floats, table = np.zeros(0, np.int32), np.zeros(0), np.zeros((0, 0))
    starts = np.zeros(2, np.int32)
    graph = Graph(starts, np.zeros(0, EXIT), np.zeros(0, ARC), ints, np.ones(1, np.bool_), starts, ints)
    demands, costs, plan = (
        Demands(np.zeros(1, DEMAND), ints),
        Costs(floats, floats, table),
        Plan(starts, ints),
    )
    holdings, scratch, terms = new_holdings(graph, demands), new_scratch(graph), Terms()
    common = graph, demands, costs

    take(holdings, demands, 0, ints, 0, 0)
    release(holdings, 0)
    save_plan(holdings, plan)
    load_plan(holdings, demands, plan)
    route(*common, ints, terms, scratch, 0)
    greedy.serve(*common, holdings, terms, scratch, greedy.new_queue(ints), 0, True, 0)
    greedy.reroute(*common, holdings, terms, scratch, ints, ints, 0, 0)
    distances.price_goals(graph, floats, scratch, ints, table, table)

    pool = relaxation.Pool(starts, np.zeros(0, relaxation.COLUMN), ints)
    relaxation.price_requests(*common, ints, scratch, floats, floats, plan, 0, 0)
    relaxation.merge_columns(pool, plan, pool)
    relaxation.balance(pool, demands, floats, np.zeros(0, relaxation.MARKET), ints, 0)

    records = (np.zeros(0, kind) for kind in (candidates.OPTION, candidates.USE, candidates.CLAIM))
    options = candidates.Candidates(
        np.zeros(1, candidates.RECIPE), starts, next(records), next(records), next(records), ints
    )
    candidates.gather(*common, ints, scratch, floats, floats, plan, options, 0, 0)
    beliefs.propagate(options, beliefs.Beliefs(ints, ints, ints, ints, ints, floats, table), 0, 0.0)
    beliefs.place_options(options, demands, holdings, scratch, ints)

    climate, accounts = np.zeros(1, annealing.CLIMATE), np.zeros(0, annealing.ACCOUNT)
    walk = annealing.Walk(climate, accounts, ints, np.zeros(0, annealing.UNDO), ints, floats, plan)
    annealing.anneal(*common, holdings, scratch, walk, 0)
