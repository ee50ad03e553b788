"""What the stages did in the free slots, told as part of the whole allocation."""

from dataclasses import replace

from portfolio.engine.priorities import tidy
from portfolio.model.result import Milestone, Outcome, StageReport
from portfolio.solve.solver import Solution

MOVES = "moves"


def whole_story(solution: Solution, kept: float, bound: float) -> tuple[list[StageReport], list[Milestone]]:
    """The stages saw neither the channels that stay, worth ``kept``, nor the room that moves can make."""
    stages, before = [], kept
    for stage in solution.stages:
        value, outcome = tidy(stage.value + kept), stage.outcome
        if outcome in ("optimal", "complete") and value < bound:
            outcome = "improved" if value > before else "unchanged"
        stages.append(
            replace(stage, outcome=outcome, value=value, bound=max(tidy(stage.bound + kept), bound))
        )
        before = value
    history = [
        point._replace(value=tidy(point.value + kept), bound=max(tidy(point.bound + kept), bound))
        for point in solution.history
    ]
    return stages, history


def moves_report(whole: Solution, gained: bool, seconds: float, complete: bool) -> StageReport:
    outcome: Outcome = "improved" if gained else "unchanged"
    if whole.bound <= whole.value:
        outcome = "complete" if complete else "optimal"
    return StageReport(MOVES, outcome, whole.value, whole.bound, seconds)
