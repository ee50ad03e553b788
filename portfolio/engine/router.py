"""The router from Python, for one request at a time."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from portfolio.engine.conflicts import Conflicts
from portfolio.engine.enumeration import Enumeration, OutOfSteps
from portfolio.engine.network import Network, PlainDemand
from portfolio.kernels.arrays import INFINITE, Costs, Demands, Ints, Terms
from portfolio.kernels.router import route
from portfolio.kernels.scratch import new_scratch
from portfolio.model.topology import Request

BY_HOPS = Terms(by_hops=True)
BY_PRICE = Terms()
_ALLOWANCE = 20_000  # backtracking steps to settle one doubt: some milliseconds
_WORK_PER_STEP = 30
_SEARCHES = 2000  # for single paths, to settle one doubt about a pair
_WORK_PER_SEARCH = 1500  # Python's part
_INTS = np.dtype(np.int32)


class Router:
    """Finds bundles in free slots. Not to be shared between threads."""

    _compiled: Callable[..., float] | None = None

    def __init__(self, network: Network, seed: int = 0) -> None:
        self.network = network
        self.scratch = new_scratch(network.graph, seed)
        self.proved = True  # whether the last failure to find a bundle proves that none fits
        self._plain = PlainDemand(network)
        # A memoryview reads one number several times faster than NumPy does.
        self._bundle = self.scratch.bundle.data
        self._work, self._calls, self._length, self._doubtful = (
            self.scratch.tally[name].data for name in ("work", "calls", "length", "doubtful")
        )

    def find(self, request: Request, free: Ints, costs: Costs | None = None) -> list[int] | None:
        """The steps of the bundle with the fewest slot-hops, or the lowest cost, that fits in ``free``."""
        network = self.network
        demands = self._plain.encode(request) or network.encode([request])
        if costs is None and free.dtype is _INTS and free.flags.carray:
            arguments = network.graph, demands, network.unit_costs, free, BY_HOPS, self.scratch, 0
            steps = self._answer((Router._compiled or _compile_for(arguments))(*arguments))
        else:
            steps = self.route(demands, 0, free, costs)
        return steps if self.proved else self.settle(request, free)

    def route(
        self, demands: Demands, request: int, free: Ints, costs: Costs | None = None, terms: Terms = BY_PRICE
    ) -> list[int] | None:
        """The compiled router's answer alone."""
        if costs is None:
            costs, terms = self.network.unit_costs, BY_HOPS
        return self._answer(route(self.network.graph, demands, costs, free, terms, self.scratch, request))

    def settle(self, request: Request, free: Ints) -> list[int] | None:
        """Any bundle that fits, by branching on what a pair shares, or else by backtracking."""
        if request.protect in ("link", "node", "risk"):
            conflicts = Conflicts(self.network, request, self._proved_path, _SEARCHES)
            try:
                return conflicts.bundle(free)
            except OutOfSteps:
                pass
            finally:
                self.proved = True
                self._work[0] += _WORK_PER_SEARCH * (_SEARCHES - conflicts.searches_left)
        enumeration = Enumeration(self.network, request, free, _ALLOWANCE)
        try:
            self.proved = True
            return next(iter(enumeration), None)
        except OutOfSteps:
            self.proved = False
            return None
        finally:
            self._work[0] += _WORK_PER_STEP * enumeration.steps_taken

    def _proved_path(self, demands: Demands, free: Ints) -> list[int] | None:
        steps = self.route(demands, 0, free)
        if not self.proved:
            raise OutOfSteps
        return steps

    def take_counts(self) -> tuple[int, int]:
        """The work done and the requests routed since this was last asked."""
        counts = self._work[0], self._calls[0]
        self._work[0] = self._calls[0] = 0
        return counts

    def _answer(self, cost: float) -> list[int] | None:
        if cost < INFINITE:
            self.proved = True
            return self._bundle[: self._length[0]].tolist()
        self.proved = not self._doubtful[0]
        return None


def _compile_for(arguments: tuple[Any, ...]) -> Callable[..., float]:
    """The kernel itself, for arguments of exactly these types.

    Numba's dispatcher takes far longer to work out their types than the search takes.
    """
    dispatcher: Any = route
    compiled: Callable[..., float] = (
        route if numba.config.DISABLE_JIT else dispatcher.compile(tuple(map(numba.typeof, arguments)))
    )
    Router._compiled = compiled
    return compiled
