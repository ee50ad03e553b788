"""The node's software: one allocator, which does one thing at a time and takes time over it."""

import time

from portfolio.live import Allocator
from portfolio.model.live import Update
from portfolio.model.result import Change
from portfolio.model.topology import Request
from sim.replay.agenda import Agenda, Alarm, ticks
from sim.replay.chores import Chores
from sim.replay.programming import Programmer
from sim.replay.records import Records
from sim.replay.solver_time import modelled_seconds, steps_of
from sim.replay.state import Chore, Decision, State, Ticket
from sim.replay.waiting import WaitingRoom


class Controller:
    """Chores come before arrivals, so that restoration is never held up by a queue of new requests."""

    def __init__(
        self,
        state: State,
        agenda: Agenda,
        records: Records,
        allocator: Allocator,
        programmer: Programmer,
        waiting_room: WaitingRoom,
        chores: Chores,
    ) -> None:
        self._state = state
        self._agenda = agenda
        self._records = records
        self._allocator = allocator
        self._programmer = programmer
        self._waiting_room = waiting_room
        self._chores = chores
        self._solver_time = allocator.policy.simulation.solver_time

    def bring_up(self, requests: tuple[Request, ...]) -> None:
        """Put a topology's own requests up, in no time. Those that do not fit are left out."""
        state = self._state
        update = self._allocator.admit(requests)
        state.counts.initial_requests, state.counts.initial_up = len(requests), len(update.accepted)
        state.meters.channels = len(update.accepted)
        accepted = set(update.accepted)
        for request in requests:
            if request.id in accepted:
                ticket = self._records.new_ticket(request)
                ticket.phase = "up"
                state.held[request.id] = ticket.number
        for change in update.changes:
            self._apply(change)

    def work(self) -> None:
        """Take up whatever is waiting, until something takes time."""
        state = self._state
        while state.decision is None:
            if state.chores:
                self._do_chore(state.chores.popleft())
            elif (state.queued or state.patient) and (batch := self._waiting_room.next_batch()):
                self._decide(batch)
            else:
                return

    def on_solved(self, _: int) -> None:
        decision, self._state.decision = self._state.decision, None
        if decision:
            self._take_effect(decision)

    def _decide(self, batch: list[Ticket]) -> None:
        state, requests, ids = self._state, [], []
        state.counts.batches += 1
        for ticket in batch:
            state.held[ticket.request.id] = ticket.number
            requests.append(ticket.request)
            ids.append(ticket.request.id)
        if self._records.logs:
            self._records.log("batch", requests=len(batch))
        started = time.perf_counter()
        self._conclude(None, ids, self._allocator.admit(requests), started)

    def _do_chore(self, chore: Chore) -> None:
        started = time.perf_counter()
        if update := self._chores.carry_out(chore):
            self._state.room_may_have_come = bool(self._state.patient)
            self._conclude(chore, [], update, started)

    def _conclude(self, chore: Chore | None, batch: list[str], update: Update, started: float) -> None:
        state, duration = self._state, 0
        if self._solver_time == "measured":
            duration = ticks(time.perf_counter() - started)
        elif self._solver_time == "modelled" and (batch or update.work):
            duration = ticks(modelled_seconds(len(batch), steps_of(update), update.work))
        refused: dict[str, str] = {}
        for rejection in update.rejected:
            refused[rejection.id] = rejection.reason
        decision = Decision(chore, batch, update.changes, refused, update.waiting)
        if duration:
            state.counts.solver_time += duration
            state.decision = decision
            self._agenda.set(state.clock.now + duration, Alarm.SOLVED)
        else:
            self._take_effect(decision)

    def _take_effect(self, decision: Decision) -> None:
        state = self._state
        for request_id in decision.batch:
            ticket = self._ticket(request_id)
            if request_id in decision.refused:
                del state.held[request_id]
                if ticket:
                    self._waiting_room.refuse(ticket, decision.refused[request_id])
            elif ticket:
                ticket.phase = "connecting"
        if decision.chore and decision.chore.duty == "resize":
            self._resized(decision.chore, refused=bool(decision.refused))
        for change in decision.changes:
            if change.id in state.held:  # a release is of one that has left, and whose tables are erased
                self._apply(change)
        for request_id in decision.stranded:
            ticket = self._ticket(request_id)
            if ticket and ticket.phase == "connecting":  # it never had service, so it has lost none
                state.chores.appendleft(Chore("release", request_id))
                self._waiting_room.refuse(ticket, "setup_failed")

    def _resized(self, chore: Chore, *, refused: bool) -> None:
        self._state.counts.resized += not refused
        self._state.counts.resizes_refused += refused
        self._records.log("resize_refused" if refused else "resized", id=chore.id)
        if not refused and (ticket := self._ticket(chore.id)):
            ticket.resize(chore.size)

    def _apply(self, change: Change) -> None:
        ticket = self._ticket(change.id)
        if ticket is None:  # it left while the solver ran, and its release is among the chores
            return
        if change.routes:
            self._programmer.set_up(ticket, change)
            return
        self._programmer.tear_down(ticket)
        self._records.tally(ticket).preempted += change.reason == "preempted"
        if ticket.phase == "up":
            self._records.interrupted(ticket, change.reason)

    def _ticket(self, request_id: str) -> Ticket | None:
        """The ticket that the allocator means by this id, if it is still there."""
        return self._state.tickets.get(self._state.held.get(request_id, 0))
