"""Everything that a replay remembers. A checkpoint stores these fields by name, so add but never rename."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from portfolio.model.channel import Role
from portfolio.model.events import Part
from portfolio.model.result import Change
from portfolio.model.topology import Link, Request
from sim.interconnect.tables import Circuit, Interconnect
from sim.replay.agenda import Clock
from sim.replay.tally import Tally

# Undecided: in the window, with the solver, or refused and still trying. Then being set up, and so on.
Phase = Literal["queued", "deciding", "patient", "connecting", "up", "down"]
Duty = Literal[
    "release", "resize", "reoptimise", "add_link", "remove_link",
    "fail", "repair", "drain", "take_out", "put_back",
]  # fmt: skip
Usage = tuple[int, int, int]  # integrals over time of the power, the slots in use and the slots there
Slot = tuple[str, str, int]  # the node that it leads to, the link, the number


@dataclass(slots=True)
class Layout:
    """The circuits of a channel after one step of the allocator."""

    request: Request
    roles: dict[Role, list[Circuit]]
    fresh: list[Circuit]  # those that the step before did not have
    hops_left: int
    is_move: bool
    starts: int = 0

    @property
    def circuits(self) -> list[Circuit]:
        return [circuit for circuits in self.roles.values() for circuit in circuits]


@dataclass(slots=True)
class Ticket:
    """One request, from its arrival until it leaves. Ids come back in a trace; numbers never do."""

    number: int
    request: Request
    arrived: int
    hold: int | None = None
    phase: Phase = "queued"
    timer: int = 0  # of its patience, and later of its hold
    gives_up: int | None = None
    refusal: str = ""
    layout: Layout | None = None
    serving: Role = "working"
    down_since: int = 0
    steps: list[Layout] = field(default_factory=list)  # still to be programmed
    steps_done: int = 0  # when the last of them will be
    hop_timer: int = 0

    def resize(self, size: tuple[int, int]) -> None:
        self.request = replace(self.request, slots=None, down=size[0], up=size[1])


@dataclass(slots=True)
class Chore:
    """Something that the allocator has yet to be told."""

    duty: Duty
    id: str = ""
    size: tuple[int, int] = (0, 0)
    part: Part | None = None
    link: Link | None = None
    max_moves: int | None = None


@dataclass(slots=True)
class Decision:
    """What the solver is busy with. It takes effect once the solver's time has passed."""

    chore: Chore | None
    batch: list[str]
    changes: tuple[Change, ...]
    refused: dict[str, str]  # reasons by id
    stranded: tuple[str, ...]  # taken down, and not brought back


@dataclass
class Incident:
    """A failure, or a piece of maintenance, that is not over."""

    part: Part
    mark: int | None
    duration: int | None = None  # of maintenance; a failure lasts until its repair
    out: bool = False
    detected: bool = False
    timer: int = 0


@dataclass
class Mark:
    """Something that happened to the network, for a time line."""

    event: str
    start: int
    end: int | None
    part: Part | None = None
    details: dict[str, float | int] = field(default_factory=dict)


class Reading(NamedTuple):
    """The meters at one moment. The peaks are those since the reading before; the counts, since the start."""

    at: int
    usage: Usage
    counts: dict[str, int]
    loads: dict[str, tuple[int, int]]
    longest_delay: int
    most_waiting: int


@dataclass(slots=True)
class Meters:
    step: int = 0
    next_reading: int = 0
    readings: list[Reading] = field(default_factory=list)
    energy: int = 0
    slots_used: int = 0
    slots_there: int = 0
    peak_microwatts: int = 0
    waiting: int = 0
    channels: int = 0
    down: int = 0
    longest_delay: int = 0
    most_waiting: int = 0
    usage_at_end: Usage = (0, 0, 0)


@dataclass(slots=True)
class Counts:
    """What is counted for the whole run, and not by class."""

    events: int = 0
    initial_requests: int = 0
    initial_up: int = 0
    batches: int = 0
    solver_time: int = 0
    resized: int = 0
    resizes_refused: int = 0
    frames_checked: int = 0
    misdelivered: int = 0
    reoptimisations: int = 0
    reoptimise_moves: int = 0
    microwatts_saved: int = 0
    marks_omitted: int = 0
    blocked_by: dict[str, int] = field(default_factory=dict)
    oddities: dict[str, int] = field(default_factory=dict)


@dataclass(slots=True)
class State:
    clock: Clock
    interconnect: Interconnect
    start: int
    end: int  # of the last event, hold or maintenance so far
    numbers_given: int = 0  # to tickets, circuits and incidents

    tickets: dict[int, Ticket] = field(default_factory=dict)
    present: dict[str, int] = field(default_factory=dict)  # by id, as the trace sees it
    held: dict[str, int] = field(default_factory=dict)  # by id, as the allocator sees it
    vacated: dict[Slot, int] = field(default_factory=dict)  # when a move under way will have left it

    queued: dict[int, None] = field(default_factory=dict)
    window_timer: int = 0
    window_over: bool = False
    patient: dict[int, None] = field(default_factory=dict)
    retrying: deque[int] = field(default_factory=deque)
    room_may_have_come: bool = False

    chores: deque[Chore] = field(default_factory=deque)
    decision: Decision | None = None

    incidents: dict[int, Incident] = field(default_factory=dict)
    removed: dict[str, Link] = field(default_factory=dict)
    relaid: dict[str, int] = field(default_factory=dict)  # the last number given before a link came back
    told_out: dict[Part, int] = field(default_factory=dict)  # what the allocator knows to be out

    classes: dict[int, Tally] = field(default_factory=dict)
    counts: Counts = field(default_factory=Counts)
    meters: Meters = field(default_factory=Meters)
    marks: list[Mark] = field(default_factory=list)

    def new_number(self) -> int:
        self.numbers_given += 1
        return self.numbers_given
