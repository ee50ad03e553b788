"""How to allocate: the objective, the stages, and how a live node batches and moves channels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from portfolio.model.topology import Objective

Preference = Literal["hops", "delay", "energy", "balance"]
SolverTime = Literal["modelled", "measured", "none"]


@dataclass(frozen=True)
class StageSpec:
    """One ``[[stage]]`` of a policy."""

    name: str
    share: float | None = None  # of the time left when it starts; by default the stage's own habit
    time_limit: float | None = None
    race: bool = False  # run side by side with the stage before
    options: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Batching:
    window: float = 0.05
    max_requests: int = 64
    patience: float = 0


@dataclass(frozen=True, kw_only=True)
class Reconfiguration:
    max_moves: int = 0
    allow_breaks: bool = False  # a move may interrupt a channel where no safe order exists
    preempt: bool = False  # a higher class may take a lower one down


@dataclass(frozen=True, kw_only=True)
class Simulation:
    solver_time: SolverTime = "modelled"
    setup_per_hop: float = 0.001
    detection: float = 0.01


DEFAULT_STAGES = (
    StageSpec("ssp"),
    StageSpec("retry"),
    StageSpec("mspf"),
    StageSpec("mcpf"),
    StageSpec("bound"),
    StageSpec("search"),
    StageSpec("mip"),
)


@dataclass(frozen=True, kw_only=True)
class Policy:
    """Every field has a default; the defaults are the ``balanced`` policy. Durations are seconds."""

    objective: Objective = "count"
    time_limit: float = 5
    work_limit: int | None = None  # counted work takes the clock's place, so that runs repeat
    target_gap: float = 0
    seed: int = 0
    threads: int = 0  # 0 uses every core
    prefer: tuple[Preference, ...] = ("hops",)
    stages: tuple[StageSpec, ...] = DEFAULT_STAGES
    batching: Batching = Batching()
    reconfiguration: Reconfiguration = Reconfiguration()
    simulation: Simulation = Simulation()
