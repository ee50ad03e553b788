"""The search tree: columns and cuts at each branch, best bound first, with dives."""

import heapq
import math
from itertools import count

import numpy as np

from portfolio.engine.plans import bundle_of, legs_of, placed, plan_of
from portfolio.engine.turn import Turn
from portfolio.kernels.arrays import Plan
from portfolio.stages.price.branching import Branch, split
from portfolio.stages.price.commodities import Column, Commodities, Stopped
from portfolio.stages.price.cuts import Cut, capacity_cuts, protection_cuts
from portfolio.stages.price.master import Master, Solution
from portfolio.stages.price.pricing import Priced, Pricer

_CUTS_AN_ARC = 12
_PRICE_FLOOR = 1e-3  # of the dearest arc's price


class Tree:
    def __init__(self, turn: Turn) -> None:
        self._turn, self._problem = turn, turn.problem
        self._draft = turn.draft(turn.incumbent.plan)
        self._draft.fill(self._problem.wanted)  # first, as a large master may take all of the time
        turn.offer(self._draft.plan())
        self._commodities = Commodities(self._problem, self._watch)
        self._master, self._pricer = Master(turn, self._commodities), Pricer(turn, self._commodities)
        self._waiting: list[tuple[float, int, Branch]] = []  # by bound, negated
        self._order = count()
        self._unsettled = -math.inf  # the best bound among branches that could not be split
        self.branches = 0

    def describe(self) -> str:
        paths, cuts = len(self._master.columns), len(self._master.cuts)
        return f"branches: {self.branches:,}, paths: {paths:,}, cuts: {cuts:,}"

    def search(self) -> None:
        """Raises Stopped if time runs out; the bound proved until then stands."""
        turn = self._turn
        for plan in (turn.incumbent.plan, *turn.incumbent.columns):
            self._master.add_columns(self._columns_in(plan))
        self._wait(turn.incumbent.weight_bound, Branch())
        while self._waiting:
            negated, _, branch = heapq.heappop(self._waiting)
            bound, children = -negated, [branch]
            while children and self._promising(bound):
                bound, children = self._explore(children[0], bound)
                for child in children[1:]:
                    self._wait(bound, child)
            self._prove(-math.inf)

    def _explore(self, branch: Branch, bound: float) -> tuple[float, list[Branch]]:
        """A branch's bound, and the branches that it leaves to explore."""
        self.branches += 1
        self._turn.iterations += 1
        self._master.restrict(branch)
        while True:
            solution = self._master.solve()
            priced = self._pricer.price(branch, solution)
            bound = min(bound, priced.bound)
            self._prove(bound)
            if not self._promising(bound):
                return bound, []
            if self.branches == 1:
                self._round(solution)
            if not self._master.add_columns(priced.columns) and not self._master.add_cuts(
                self._cuts(solution)
            ):
                break
        children = split(
            self._commodities, self._narrowed(branch, priced), solution.accepted, solution.shares
        )
        self._round(solution, whole=not children)
        if not children and self._promising(bound):
            self._unsettled = max(self._unsettled, bound)
        return bound, children

    def _cuts(self, solution: Solution) -> list[Cut]:
        cuts = list(protection_cuts(self._commodities, solution.shares, solution.accepted))
        if len(self._master.cuts) < _CUTS_AN_ARC * len(self._problem.graph.arcs):
            for cut in capacity_cuts(self._commodities, solution.shares):
                cuts += [cut] if cut else []
                self._watch()
        return cuts

    def _narrowed(self, branch: Branch, priced: Priced) -> Branch:
        """Decide the requests whose other choice would take the bound down to the incumbent."""
        decided = {
            request: margin > 0
            for request, margin in priced.margins.items()
            if not self._promising(priced.bound - abs(margin))
        }
        required = {request for request, accept in decided.items() if accept}
        return branch.deciding(required, decided.keys() - required)

    def _round(self, solution: Solution, whole: bool = False) -> None:
        """Give the most accepted requests their main paths while those fit, and fill up with the router."""
        problem, draft = self._problem, self._draft
        draft.load(plan_of(len(problem.requests), {}))
        order = sorted(
            solution.accepted,
            key=lambda request: (-round(solution.accepted[request], 3), -problem.sizes[request]),
        )
        for request in order:
            if (whole or not problem.requests[request].protect) and (
                steps := self._main_paths(request, solution)
            ):
                draft.take(request, steps)
                if draft.free.min() < 0:
                    draft.release(request)
            self._watch()
        prices = solution.arc_prices + (_PRICE_FLOOR * solution.arc_prices.max() or 1)
        draft.fill(np.array(order, np.int32), costs=problem.network.costs(prices))
        if problem.weight[draft.placed].sum() > self._turn.incumbent.weight:
            (self._turn.offer_untrusted if whole else self._turn.offer)(draft.plan())

    def _main_paths(self, request: int, solution: Solution) -> list[int]:
        steps: list[int] = []
        for lanes in self._commodities.of[request].sides if solution.accepted[request] > 0.5 else ():
            main = [max(shares, key=shares.__getitem__) for shares in map(solution.shares.__getitem__, lanes)]
            if main[0].source != main[-1].source:
                return []
            for column in main:
                _, role, width = self._commodities.lanes[column.lane]
                steps += width.steps(role, column.path)
        return steps

    def _columns_in(self, plan: Plan) -> list[Column]:
        columns, has_bundle = [], placed(plan)
        for number, (request, role, width) in enumerate(self._commodities.lanes):
            if has_bundle[request]:
                path = width.path_in(legs_of(bundle_of(plan, request)), role)
                columns.append(Column(number, self._problem.network.tails[path[0]], path))
                self._watch()
        return columns

    def _wait(self, bound: float, branch: Branch) -> None:
        heapq.heappush(self._waiting, (-bound, next(self._order), branch))

    def _promising(self, bound: float) -> bool:
        best = self._turn.incumbent.weight
        return self._problem.round_down(bound) > best + self._problem.negligible(best)

    def _prove(self, bound_in_hand: float) -> None:
        bound = max(bound_in_hand, self._unsettled, -self._waiting[0][0] if self._waiting else -math.inf)
        self._turn.prove(bound if self._promising(bound) else self._turn.incumbent.weight)

    def _watch(self) -> None:
        if self._turn.should_stop():
            raise Stopped
