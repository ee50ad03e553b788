"""Requests that wait for a decision: the batching window, and patience."""

from itertools import islice

from portfolio.model.policy import Batching
from sim.replay.agenda import Agenda, Alarm, ticks
from sim.replay.records import Records
from sim.replay.state import State, Ticket


class WaitingRoom:
    def __init__(self, state: State, agenda: Agenda, records: Records, batching: Batching) -> None:
        self._state = state
        self._agenda = agenda
        self._records = records
        self._window = ticks(batching.window)
        self._patience = ticks(batching.patience)
        self._most_retried = batching.max_requests
        self._batch_size = batching.max_requests if self._window else 1

    def enter(self, ticket: Ticket) -> None:
        queued = self._state.queued
        queued[ticket.number] = None
        if self._window and len(queued) == 1:
            self._open_window(ticket)

    def leave(self, ticket: Ticket) -> None:
        state = self._state
        if ticket.phase == "patient":
            del state.patient[ticket.number]
        elif ticket.phase == "queued":
            del state.queued[ticket.number]
            if not state.queued:
                self._shut_window()

    def next_batch(self) -> list[Ticket]:
        """The requests to decide now, if any. Those that were refused before go first."""
        state, queued = self._state, self._state.queued
        batch = self._retries() if state.patient else []
        if not batch and (state.window_over or len(queued) >= self._batch_size):
            for number in list(islice(queued, self._batch_size)):
                batch.append(state.tickets[number])
                del queued[number]
            if self._window:
                self._shut_window()
                if queued:
                    self._open_window(state.tickets[next(iter(queued))])
        for ticket in batch:
            ticket.phase = "deciding"
        return batch

    def refuse(self, ticket: Ticket, reason: str) -> None:
        """Block a request, unless it has patience left."""
        now = self._state.clock.now
        if ticket.gives_up is None:
            ticket.gives_up = now + self._patience
        if now >= ticket.gives_up:
            self._records.blocked(ticket, reason)
            return
        ticket.phase, ticket.refusal = "patient", reason
        self._state.patient[ticket.number] = None
        ticket.timer = self._agenda.set(ticket.gives_up, Alarm.PATIENCE_OVER, ticket.number)

    def on_window_over(self, _: int) -> None:
        self._state.window_over = True

    def on_patience_over(self, number: int) -> None:
        ticket = self._state.tickets[number]
        self.leave(ticket)
        self._records.blocked(ticket, ticket.refusal)

    def _retries(self) -> list[Ticket]:
        state = self._state
        if state.room_may_have_come:
            state.room_may_have_come = False
            state.retrying.clear()
            state.retrying.extend(sorted(state.patient))
        batch: list[Ticket] = []
        while state.retrying and len(batch) < self._most_retried:
            if (number := state.retrying.popleft()) in state.patient:
                ticket = state.tickets[number]
                self.leave(ticket)
                self._agenda.cancel(ticket.timer)
                batch.append(ticket)
        return batch

    def _open_window(self, first: Ticket) -> None:
        closes = max(first.arrived + self._window, self._state.clock.now)
        self._state.window_timer = self._agenda.set(closes, Alarm.WINDOW_OVER)

    def _shut_window(self) -> None:
        self._agenda.cancel(self._state.window_timer)
        self._state.window_over = False
