"""The router from Python, for one request at a time."""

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
        """Any bundle that fits, by backtracking."""
        enumeration = Enumeration(self.network, request, free, _ALLOWANCE)
        try:
            self.proved = True
            return next(iter(enumeration), None)
        except OutOfSteps:
            self.proved = False
            return None
        finally:
            self._tally["work"] += _WORK_PER_STEP * enumeration.steps_taken

    def take_counts(self) -> tuple[int, int]:
        """The work done and the requests routed since this was last asked."""
        counts = int(self._tally["work"]), int(self._tally["calls"])
        self._tally["work"] = self._tally["calls"] = 0
        return counts
