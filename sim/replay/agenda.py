"""Simulated time: SimPy timers that are also data, so that a checkpoint can hold them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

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


class Timer(NamedTuple):
    at: int
    alarm: Alarm
    subject: int  # the number of a ticket or an incident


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
    """Sets and cancels the clock's timers, and calls ``ring`` with each that comes due."""

    def __init__(self, clock: Clock, ring: Callable[[Timer], None]) -> None:
        self.env = simpy.Environment(clock.now)
        self._clock = clock
        self._ring = ring
        for number, timer in clock.timers.items():
            self._schedule(number, timer)

    def set(self, at: int, alarm: Alarm, subject: int = 0) -> int:
        """Set a timer, and return the number that cancels it."""
        clock = self._clock
        number = clock.timers_set = clock.timers_set + 1
        timer = clock.timers[number] = Timer(at, alarm, subject)
        self._schedule(number, timer)
        return number

    def cancel(self, number: int) -> None:
        self._clock.timers.pop(number, None)

    def after_timers(self, at: int) -> simpy.Event:
        """What a process waits on until every timer up to and including ``at`` has rung."""
        return _Due(self.env, at, _LAST)

    def quiet_until(self) -> float:
        """While a timer rings: the time before which nothing else happens, in the trace or here."""
        return self.env.peek()

    def _schedule(self, number: int, timer: Timer) -> None:
        due = _Due(self.env, timer.at, _PRIORITY[timer.alarm], number)
        due.callbacks.append(self._on_due)

    def _on_due(self, due: simpy.Event) -> None:
        if timer := self._clock.timers.pop(due._value, None):
            self._ring(timer)
