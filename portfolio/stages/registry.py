"""The built-in stages by name."""

from collections.abc import Callable
from typing import Any, NamedTuple

from portfolio.engine.turn import Stage
from portfolio.model.policy import StageSpec
from portfolio.model.stage_options import STAGE_OPTIONS
from portfolio.stages.bound import LagrangianBound
from portfolio.stages.exhaustive import Exhaustive
from portfolio.stages.mip.stage import BranchAndCut
from portfolio.stages.price.stage import BranchAndPrice
from portfolio.stages.retry import Retry
from portfolio.stages.search import GuidedSearch
from portfolio.stages.shortest_first import ShortestFirst
from portfolio.stages.ssp import ShortestPaths


class Entry(NamedTuple):
    make: Callable[[Any], Stage]  # from the stage's options
    share: float  # of the time left, unless the policy says otherwise or no stage follows


STAGES = {
    "ssp": Entry(lambda _: ShortestPaths(), 1.0),
    "retry": Entry(Retry, 0.1),
    "mspf": Entry(lambda _: ShortestFirst(times_size=False), 0.6),
    "mcpf": Entry(lambda _: ShortestFirst(times_size=True), 0.6),
    "bound": Entry(LagrangianBound, 0.4),
    "search": Entry(GuidedSearch, 0.7),
    "mip": Entry(BranchAndCut, 0.7),
    "price": Entry(lambda _: BranchAndPrice(), 0.7),
    "exhaustive": Entry(lambda _: Exhaustive(), 0.5),
}


def make_stage(spec: StageSpec) -> Stage:
    return STAGES[spec.name].make(STAGE_OPTIONS[spec.name](**spec.options))
