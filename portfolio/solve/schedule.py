"""The order of the stages, their shares of the time, and races between them."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

from portfolio.engine import turn as engine
from portfolio.engine.budget import Budget
from portfolio.engine.incumbent import Incumbent
from portfolio.engine.plans import placed
from portfolio.engine.turn import Listener, Turn
from portfolio.model.policy import Policy, StageSpec
from portfolio.model.result import Outcome, StageReport
from portfolio.stages.custom import CustomStage, Stage
from portfolio.stages.registry import STAGES, make_stage

_CUSTOM_SHARE = 0.5
_RIVALS_SHARE = 0.5


class Entrant(NamedTuple):
    name: str
    stage: engine.Stage
    share: float | None
    usual_share: float
    time_limit: float | None


Heat = list[Entrant]  # stages that run side by side


def heats_of(stages: Iterable[StageSpec | Stage]) -> list[Heat]:
    heats: list[Heat] = []
    for given in stages:
        if isinstance(given, StageSpec):
            entrant = Entrant(
                given.name, make_stage(given), given.share, STAGES[given.name].share, given.time_limit
            )
        else:
            custom = CustomStage(given)
            entrant = Entrant(custom.name, custom, None, _CUSTOM_SHARE, None)
        if heats and isinstance(given, StageSpec) and given.race:
            heats[-1].append(entrant)
        else:
            heats.append([entrant])
    return heats


@dataclass
class Schedule:
    """Runs heats, and keeps a report of each stage."""

    incumbent: Incumbent
    policy: Policy
    cores: int
    listener: Listener | None
    reports: list[StageReport] = field(default_factory=list)

    def run(self, heats: Sequence[Heat], budget: Budget) -> None:
        for number, heat in enumerate(heats):
            # The first stage always runs, so that every result can name what made it.
            if (number or self.reports) and (budget.over or self.incumbent.within(self.policy.target_gap)):
                return
            usual = 1.0 if heat is heats[-1] else heat[0].usual_share
            time = budget.part(usual if heat[0].share is None else heat[0].share)
            reports: dict[int, StageReport] = {}
            try:
                (self._race if self.cores > 1 and len(heat) > 1 else self._take_turns)(heat, time, reports)
            finally:
                # Stages that race end together, so their reports read in order like any others.
                value, bound = self.incumbent.value, self.incumbent.bound
                self.reports += [replace(reports[lane], value=value, bound=bound) for lane in sorted(reports)]

    def _take_turns(self, heat: Heat, budget: Budget, reports: dict[int, StageReport]) -> None:
        """On one core the first stage goes last, and so gets whatever time its rivals do not use."""
        for lane in reversed(range(len(heat))):
            if reports and self.incumbent.within(self.policy.target_gap):
                return
            turn = self._turn(
                heat[lane], budget.part(_RIVALS_SHARE / lane if lane else 1, heat[lane].time_limit)
            )
            self._play(heat[lane], turn, reports, lane)

    def _race(self, heat: Heat, budget: Budget, reports: dict[int, StageReport]) -> None:
        turns = [self._turn(entrant, budget.part(at_most=entrant.time_limit)) for entrant in heat]
        for turn in turns:
            turn.rivals = [rival for rival in turns if rival is not turn]
        with ThreadPoolExecutor(len(heat)) as pool:
            try:
                for finish in as_completed(
                    pool.submit(self._play, heat[lane], turn, reports, lane)
                    for lane, turn in enumerate(turns)
                ):
                    finish.result()
            except BaseException:
                budget.cancel()
                raise

    def _turn(self, entrant: Entrant, budget: Budget) -> Turn:
        return Turn(entrant.name, self.incumbent, self.policy, budget, self.listener, self.cores)

    def _play(self, entrant: Entrant, turn: Turn, reports: dict[int, StageReport], lane: int) -> None:
        best = self.incumbent
        before = best.weight, best.weight_bound
        if self.listener:
            self.listener("stage_started", {"stage": turn.name})
        try:
            entrant.stage.run(turn)
        except KeyboardInterrupt:
            turn.budget.cancel()
            raise
        finally:
            turn.running = False
            outcome = self._outcome(turn, gained=(best.weight, best.weight_bound) != before)
            report = StageReport(
                turn.name,
                outcome,
                best.value,
                best.bound,
                turn.budget.elapsed,
                turn.detail,
                turn.budget.work,
                turn.iterations,
            )
            reports[lane] = report
            if self.listener:
                self.listener("stage_finished", asdict(report))

    def _outcome(self, turn: Turn, gained: bool) -> Outcome:
        if turn.outcome:
            return turn.outcome
        if placed(self.incumbent.plan).all():
            return "complete"
        if self.incumbent.settled and self.incumbent.within(0):
            return "optimal"
        if turn.budget.cancelled:
            return "interrupted"
        return "improved" if gained else "timeout" if turn.budget.over else "unchanged"
