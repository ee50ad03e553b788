"""Simulated time: SimPy timers that are also data, so that a checkpoint can hold them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum, auto

import simpy
from simpy.events import NORMAL, EventPriority

TICKS_PER_SECOND = 10**9  # whole nanoseconds: 0.1 s and 0.2 s later is exactly 0.3 s later


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


def seconds(ticks: float) -> float:
    return ticks / TICKS_PER_SECOND


class Alarm(StrEnum):
    """What a timer is for. Within one instant they ring in this order, and the trace comes last."""

    HOP_PROGRAMMED = auto()
    HOLD_OVER = auto()
    MAINTENANCE_OVER = auto()
    FAILURE_DETECTED = auto()
    SOLVED = auto()
    NOTICE_OVER = auto()
    WINDOW_OVER = auto()
    PATIENCE_OVER = auto()


_PRIORITY = {alarm: EventPriority(rank) for rank, alarm in enumerate(Alarm, NORMAL + 1)}
_LAST = EventPriority(max(_PRIORITY.values()) + 1)


Timer = tuple[int, Alarm, int]  # when, what for, and the number of a ticket or an incident


@dataclass
class Clock:
    now: int
    timers: dict[int, Timer] = field(default_factory=dict)
    timers_set: int = 0


class _Due(simpy.Event):
    """A timeout with a priority, at a time of the clock."""

    def __init__(self, env: simpy.Environment, at: int, priority: EventPriority, value: int = 0) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, value
        env.schedule(self, priority, at - env.now)


class Agenda:
    """Sets and cancels the clock's timers, and calls ``ring`` with each that comes due.

    Most timers are the very next thing to happen. So the newest is held back, and becomes an event
    of SimPy's only if something else comes first.
    """

    def __init__(self, clock: Clock, ring: Callable[[int, Alarm, int], None]) -> None:
        self.env = simpy.Environment(clock.now)
        self.quiet_until: float = 0  # while a timer rings: nothing else happens before this time
        self._clock = clock
        self._ring = ring
        self._newest = 0
        for number in clock.timers:
            self._schedule(number)

    def set(self, at: int, alarm: Alarm, subject: int = 0) -> int:
        """Set a timer, and return the number that cancels it."""
        if self._newest:
            self._schedule(self._newest)
        clock = self._clock
        self._newest = clock.timers_set = number = clock.timers_set + 1
        clock.timers[number] = at, alarm, subject
        return number

    def cancel(self, number: int) -> None:
        self._clock.timers.pop(number, None)

    def after_timers(self, at: int) -> simpy.Event | None:
        """What a process must wait on, if anything, until every timer up to and including ``at`` has rung."""
        self._ring_ahead(min(at + 1, self.env.peek()))
        return _Due(self.env, at, _LAST) if self.quiet_until <= at else None

    def run_out(self) -> None:
        """Ring every timer that is left, and those that they set."""
        self._ring_ahead(-math.inf)
        self.env.run()

    def _ring_ahead(self, quiet_until: float) -> None:
        self.quiet_until, timers = quiet_until, self._clock.timers
        while number := self._newest:
            self._newest = 0
            timer = timers.get(number)
            if timer is None or timer[0] >= self.quiet_until:
                self._schedule(number)
            else:
                del timers[number]
                self._ring(*timer)

    def _schedule(self, number: int) -> None:
        if timer := self._clock.timers.get(number):
            at, alarm, _ = timer
            _Due(self.env, at, _PRIORITY[alarm], number).callbacks.append(self._on_due)
            if at < self.quiet_until:
                self.quiet_until = at

    def _on_due(self, due: simpy.Event) -> None:
        if timer := self._clock.timers.pop(due._value, None):
            self.quiet_until = self.env.peek()
            self._ring(*timer)
            self._ring_ahead(self.quiet_until)
