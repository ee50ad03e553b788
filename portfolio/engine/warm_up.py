"""Loading the compiled kernels, which happens before any clock starts."""

from functools import cache

from portfolio.engine.draft import Draft
from portfolio.engine.network import Network
from portfolio.engine.problem import Problem
from portfolio.engine.turn import Listener
from portfolio.kernels.compiler import cache_folder
from portfolio.model.topology import Link, Node, Request


def warm_up(listener: Listener | None = None) -> None:
    """Load every kernel, compiling it on first use; then the listener gets ``compiling``."""
    compiled = cache_folder() / "complete"
    if listener and not compiled.exists():
        listener("compiling", {})
    _call_every_kernel()


@cache
def _call_every_kernel() -> None:
    network = Network([Node("a"), Node("b")], [Link("link", "a", "b", 1)])
    problem = Problem.build(network, [Request("request", "a", "b", 1)])
    draft = Draft(problem, lambda work, iterations: False)
    draft.take(0, draft.router.find(problem.requests[0], draft.free) or [])
    draft.release(0)
    draft.fill(problem.wanted)
    draft.load(draft.plan())
    (cache_folder() / "complete").touch()
