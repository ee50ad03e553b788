"""How to allocate: the objective, the stages, and how a live node batches and moves channels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args

from portfolio.model.checks.containers import InstanceOf, ListOf
from portfolio.model.checks.faults import input_error, quoted, unknown_name
from portfolio.model.checks.records import check_fields, fields_of
from portfolio.model.checks.values import Count, Number, Seconds, Share, Whole, Word
from portfolio.model.limits import MAX_SEED, MAX_THREADS
from portfolio.model.stage_options import STAGE_OPTIONS
from portfolio.model.topology import Objective

Preference = Literal["hops", "delay", "energy", "balance"]
SolverTime = Literal["modelled", "measured", "none"]


@dataclass(frozen=True)
class StageSpec:
    """One ``[[stage]]`` of a policy."""

    name: Annotated[str, Word(STAGE_OPTIONS)]
    # Of the time left when it starts; by default the stage's own habit.
    share: Annotated[float, Number(most=1, above_least=True)] | None = None
    time_limit: Seconds | None = None
    race: bool = False  # run side by side with the stage before
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        place = f"stage {quoted(self.name)}"
        check_fields(self, place)
        known = [option.name for option in fields_of(STAGE_OPTIONS[self.name])] if self.options else []
        if faults := [unknown_name((), "option", name, known) for name in self.options if name not in known]:
            raise input_error(faults, lambda _: place)
        options = STAGE_OPTIONS[self.name](**self.options)
        check_fields(options, place)
        object.__setattr__(self, "options", {name: getattr(options, name) for name in self.options})


class _StageOrName(InstanceOf):
    def parse(self, value: Any) -> Any:
        return StageSpec(Word(STAGE_OPTIONS).parse(value)) if isinstance(value, str) else super().parse(value)


class _Checked:
    """A dataclass that checks its fields by their types when it is built."""

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, kw_only=True)
class Batching(_Checked):
    window: Seconds = 0.05
    max_requests: Count = 64
    patience: Seconds = 0


@dataclass(frozen=True, kw_only=True)
class Reconfiguration(_Checked):
    max_moves: int = 0
    allow_breaks: bool = False  # a move may interrupt a channel where no safe order exists
    preempt: bool = False  # a higher class may take a lower one down


@dataclass(frozen=True, kw_only=True)
class Simulation(_Checked):
    solver_time: SolverTime = "modelled"
    setup_per_hop: Seconds = 0.001
    detection: Seconds = 0.01


DEFAULT_STAGES = (
    StageSpec("ssp"),
    StageSpec("retry"),
    StageSpec("mspf"),
    StageSpec("mcpf"),
    StageSpec("bound"),
    StageSpec("search", share=1, time_limit=0.25, options={"idle_rounds": 4}),
    StageSpec("search"),
    StageSpec("mip", race=True),
)


@dataclass(frozen=True, kw_only=True)
class Policy(_Checked):
    """Every field has a default; the defaults are the ``balanced`` policy. Durations are seconds."""

    objective: Objective = "count"
    time_limit: Seconds = 5
    work_limit: int | None = None  # counted work takes the clock's place, so that runs repeat
    target_gap: Share = 0
    seed: Annotated[int, Whole(most=MAX_SEED)] = 0
    threads: Annotated[int, Whole(most=MAX_THREADS)] = 0  # 0 uses every core
    prefer: Annotated[tuple[Preference, ...], ListOf(Word(get_args(Preference)), distinct=True)] = ("hops",)
    stages: Annotated[tuple[StageSpec, ...], ListOf(_StageOrName(StageSpec))] = DEFAULT_STAGES
    batching: Batching = Batching()
    reconfiguration: Reconfiguration = Reconfiguration()
    simulation: Simulation = Simulation()
