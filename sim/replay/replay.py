"""One replay: its parts wired together, and the SimPy process that feeds it the trace."""

from collections.abc import Callable, Generator, Iterable
from typing import Any

import simpy

from portfolio.live import Allocator
from portfolio.model import events as trace
from portfolio.model.policy import Policy
from portfolio.model.topology import Topology
from sim.interconnect.tables import Interconnect
from sim.replay.agenda import Agenda, Alarm, Clock, ticks
from sim.replay.chores import Chores
from sim.replay.controller import Controller
from sim.replay.outages import Outages
from sim.replay.programming import Programmer
from sim.replay.records import EventLog, Records
from sim.replay.series import advance
from sim.replay.service import Service
from sim.replay.state import Chore, State
from sim.replay.traffic import Traffic
from sim.replay.waiting import WaitingRoom


class Replay:
    """Between two events, ``state`` and ``allocator`` are all that it takes to carry on."""

    def __init__(self, state: State, allocator: Allocator, event_log: EventLog | None = None) -> None:
        self.state = state
        self.allocator = allocator
        policy = allocator.policy
        agenda = self._agenda = Agenda(state.clock, self._ring)
        records = self._records = Records(state, agenda, event_log)
        service = self._service = Service(state, records)
        programmer = self._programmer = Programmer(state, agenda, records, service)
        programmer.hop_time = ticks(policy.simulation.setup_per_hop)
        waiting_room = WaitingRoom(state, agenda, records, policy.batching)
        outages = Outages(state, agenda, records, service, policy.simulation.detection)
        chores = Chores(state, records, allocator, outages)
        controller = self._controller = Controller(
            state, agenda, records, allocator, programmer, waiting_room, chores
        )
        traffic = Traffic(state, records, programmer, waiting_room)
        self._on_event: dict[type, Callable[[Any], None]] = {
            trace.Arrive: traffic.arrive,
            trace.Depart: traffic.depart,
            trace.Resize: traffic.resize,
            trace.Fail: outages.fail,
            trace.Repair: outages.repair,
            trace.Maintain: outages.maintain,
            trace.AddLink: outages.add_link,
            trace.RemoveLink: outages.remove_link,
            trace.Reoptimise: lambda event: state.chores.append(
                Chore("reoptimise", max_moves=event.max_moves)
            ),
        }
        self._on_alarm: dict[Alarm, Callable[[int], None]] = {
            Alarm.HOP_PROGRAMMED: programmer.on_hop_programmed,
            Alarm.HOLD_OVER: traffic.on_hold_over,
            Alarm.MAINTENANCE_OVER: outages.on_maintenance_over,
            Alarm.FAILURE_DETECTED: outages.on_detected,
            Alarm.SOLVED: controller.on_solved,
            Alarm.NOTICE_OVER: outages.on_notice_over,
            Alarm.WINDOW_OVER: waiting_room.on_window_over,
            Alarm.PATIENCE_OVER: waiting_room.on_patience_over,
        }

    @classmethod
    def begin(
        cls, topology: Topology, policy: Policy, start: float, event_log: EventLog | None = None
    ) -> "Replay":
        """A replay whose clock stands at ``start``, with the topology's own requests up."""
        now = ticks(start)
        allocator = Allocator(topology, policy, repeatable=policy.simulation.solver_time != "measured")
        replay = cls(State(Clock(now), Interconnect.of(topology), now, now), allocator, event_log)
        advance(replay.state, now)
        if topology.requests:
            hop_time, replay._programmer.hop_time = replay._programmer.hop_time, 0
            replay._controller.bring_up(topology.requests)
            replay._programmer.hop_time = hop_time
        return replay

    def play(self, events: Iterable[trace.Event]) -> None:
        """Play events, and every timer that is due before or with the last of them."""
        env = self._agenda.env
        env.run(until=env.process(self._feed(events)))

    def finish(self) -> None:
        """Let the last windows, holds and maintenance run out, and test every channel that is left."""
        self._agenda.run_out()
        self._service.test_all()

    def _feed(self, events: Iterable[trace.Event]) -> Generator[simpy.Event, None, None]:
        state = self.state
        for event in events:
            now = ticks(event.t)
            if timers := self._agenda.after_timers(now):
                yield timers
            advance(state, now)
            state.counts.events += 1
            self._records.run_lasts_until_now()
            self._on_event[type(event)](event)
            self._controller.work()

    def _ring(self, at: int, alarm: Alarm, subject: int) -> None:
        state = self.state
        advance(state, at)
        self._on_alarm[alarm](subject)
        if state.chores or state.queued or state.patient:
            self._controller.work()
