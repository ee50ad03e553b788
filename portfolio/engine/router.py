"""The router from Python, for one request at a time."""

from portfolio.engine.conflicts import Conflicts
from portfolio.engine.enumeration import Enumeration, OutOfSteps
from portfolio.engine.network import Network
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


class Router:
    """Finds bundles in free slots. Not to be shared between threads."""

    def __init__(self, network: Network, seed: int = 0) -> None:
        self.network = network
        self.scratch = new_scratch(network.graph, seed)
        self.proved = True  # whether the last failure to find a bundle proves that none fits
        self._tally = self.scratch.tally[0]

    def find(self, request: Request, free: Ints, costs: Costs | None = None) -> list[int] | None:
        """The steps of the bundle with the fewest slot-hops, or the lowest cost, that fits in ``free``."""
        steps = self.route(self.network.encode([request]), 0, free, costs)
        return steps if self.proved else self.settle(request, free)

    def route(
        self, demands: Demands, request: int, free: Ints, costs: Costs | None = None, terms: Terms = BY_PRICE
    ) -> list[int] | None:
        """The compiled router's answer alone."""
        if costs is None:
            costs, terms = self.network.unit_costs, BY_HOPS
        found = route(self.network.graph, demands, costs, free, terms, self.scratch, request) < INFINITE
        self.proved = found or not self._tally["doubtful"]
        return self.scratch.bundle[: self._tally["length"]].tolist() if found else None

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
                self._tally["work"] += _WORK_PER_SEARCH * (_SEARCHES - conflicts.searches_left)
        enumeration = Enumeration(self.network, request, free, _ALLOWANCE)
        try:
            self.proved = True
            return next(iter(enumeration), None)
        except OutOfSteps:
            self.proved = False
            return None
        finally:
            self._tally["work"] += _WORK_PER_STEP * enumeration.steps_taken

    def _proved_path(self, demands: Demands, free: Ints) -> list[int] | None:
        steps = self.route(demands, 0, free)
        if not self.proved:
            raise OutOfSteps
        return steps

    def take_counts(self) -> tuple[int, int]:
        """The work done and the requests routed since this was last asked."""
        counts = int(self._tally["work"]), int(self._tally["calls"])
        self._tally["work"] = self._tally["calls"] = 0
        return counts
