"""Run a replay from its first event, or from a checkpoint, to its end or until it is stopped."""

import gc
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

from portfolio.formats.atomic import StrPath
from portfolio.model.errors import InputError
from portfolio.model.events import Event
from portfolio.model.policy import Policy
from portfolio.model.topology import Topology
from sim.replay.checkpoint import Checkpoints
from sim.replay.records import EventLog
from sim.replay.replay import Replay
from sim.replay.state import State

CHECKPOINT_EVERY = 60.0
_READ_AHEAD = 256
_OBJECTS_A_COLLECTION = 50_000


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    event_log: EventLog | None = None
    checkpoint: StrPath | None = None
    checkpoint_every: float = CHECKPOINT_EVERY  # seconds of real time
    resume: StrPath | None = None
    until: float | None = None  # on the trace's clock
    should_stop: Callable[[State], bool] | None = None  # asked before each event


class Run(NamedTuple):
    state: State
    complete: bool


def run_replay(
    topology: Topology, events: Iterable[Event], policy: Policy, options: RunOptions | None = None
) -> Run:
    options, remaining = options or RunOptions(), _read_ahead(iter(events))
    checkpoints = Checkpoints(topology, policy) if options.checkpoint or options.resume else None
    if checkpoints and options.resume:
        replay = checkpoints.resume(options.resume, remaining, options.event_log)
        first = next(remaining, None)
    else:
        first = next(remaining, None)
        replay = Replay.begin(topology, policy, first.t if first else 0, options.event_log)
    feed = _Feed(replay, options, checkpoints if options.checkpoint else None)
    with _rare_collections():
        replay.play(feed.events(chain([first] if first else [], remaining)))
    feed.save()
    if not feed.stopped:
        replay.finish()
    return Run(replay.state, not feed.stopped)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A replay leaves hardly any cycles, so most looks for them would be wasted."""
    young, *older = gc.get_threshold()
    raises = 0 < young < _OBJECTS_A_COLLECTION  # else it is off, or another replay knows what to restore
    if raises:
        gc.set_threshold(_OBJECTS_A_COLLECTION, *older)
    try:
        yield
    finally:
        if raises:
            gc.set_threshold(young, *gc.get_threshold()[1:])


def _read_ahead(events: Iterator[Event]) -> Iterator[Event]:
    """Reading many events in a row is several times faster than one between each two steps of the replay."""
    while True:
        read: list[Event] = []
        try:
            read.extend(islice(events, _READ_AHEAD))
        except InputError:
            yield from read  # the run may stop before the bad line
            raise
        if not read:
            return
        yield from read


class _Feed:
    """Hands out events. Whenever the next is asked for, the replay is at a point that can be saved."""

    def __init__(self, replay: Replay, options: RunOptions, checkpoints: Checkpoints | None) -> None:
        self._replay = replay
        self._options = options
        self._checkpoints = checkpoints
        self._saved_at = time.monotonic()
        self.stopped = False

    def events(self, events: Iterable[Event]) -> Iterator[Event]:
        until, should_stop = self._options.until, self._options.should_stop
        for event in events:
            if (until is not None and event.t > until) or (should_stop and should_stop(self._replay.state)):
                self.stopped = True
                return
            yield event
            if self._checkpoints:
                self._checkpoints.played(event)
                if time.monotonic() - self._saved_at >= self._options.checkpoint_every:
                    self.save()

    def save(self) -> None:
        if self._checkpoints and self._options.checkpoint:
            self._checkpoints.save(self._replay, self._options.checkpoint)
            self._saved_at = time.monotonic()
