"""Moves a ticket from phase to phase, and keeps the counts and the event log in step with it."""

from collections.abc import Callable
from typing import Any, Literal

from portfolio.model.events import Part
from portfolio.model.topology import Request
from sim.replay.agenda import Agenda, Alarm, seconds
from sim.replay.series import usage
from sim.replay.state import Mark, State, Ticket
from sim.replay.tally import Tally

EventLog = Callable[[dict[str, Any]], object]
Oddity = Literal[
    "duplicate_arrivals", "needless_departures", "needless_resizes", "needless_repairs", "overlapping_outages"
]

_MOST_MARKS = 500


class Records:
    def __init__(self, state: State, agenda: Agenda, event_log: EventLog | None) -> None:
        self._state = state
        self._meters = state.meters
        self._agenda = agenda
        self._event_log = event_log
        self.logs = event_log is not None  # for the frequent events, whose entries are not worth making

    def log(self, event: str, **fields: object) -> None:
        if self._event_log:
            self._event_log({"t": seconds(self._state.clock.now), "event": event, **fields})

    def tally(self, ticket: Ticket) -> Tally:
        classes, priority = self._state.classes, ticket.request.priority
        return classes.get(priority) or classes.setdefault(priority, Tally())

    def oddity(self, name: Oddity, **fields: object) -> None:
        oddities = self._state.counts.oddities
        oddities[name] = oddities.get(name, 0) + 1
        self.log("oddity", counted_as=name, **fields)

    def mark(
        self, event: str, start: int, end: int | None, part: Part | None, **details: float
    ) -> int | None:
        """Add to the time line if it has room, and return the place."""
        marks = self._state.marks
        if len(marks) == _MOST_MARKS:
            self._state.counts.marks_omitted += 1
            return None
        marks.append(Mark(event, start, end, part, details))
        return len(marks) - 1

    def run_lasts_until_now(self) -> None:
        self._state.end = self._state.clock.now
        self._meters.usage_at_end = usage(self._state)

    def new_ticket(self, request: Request, hold: int | None = None) -> Ticket:
        state = self._state
        ticket = Ticket(state.new_number(), request, state.clock.now, hold)
        state.tickets[ticket.number] = ticket
        state.present.setdefault(request.id, ticket.number)
        return ticket

    def offered(self, ticket: Ticket) -> None:
        tally, meters, request = self.tally(ticket), self._meters, ticket.request
        tally.offered += 1
        tally.offered_slots += request.down + request.up
        meters.waiting += 1
        if meters.waiting > meters.most_waiting:
            meters.most_waiting = meters.waiting
        if self.logs:
            self.log("arrived", id=request.id)

    def resized_undecided(self, ticket: Ticket, size: tuple[int, int]) -> None:
        """A request that holds nothing yet just asks for the new size."""
        self.tally(ticket).offered_slots += sum(size) - ticket.request.down - ticket.request.up
        ticket.resize(size)
        self._state.counts.resized += 1
        self._state.room_may_have_come |= ticket.phase == "patient"
        self.log("resized", id=ticket.request.id)

    def came_up(self, ticket: Ticket) -> None:
        now, tally, meters = self._state.clock.now, self.tally(ticket), self._meters
        delay = now - ticket.arrived
        ticket.phase = "up"
        tally.accepted += 1
        tally.add_delay(delay)
        meters.waiting -= 1
        meters.channels += 1
        if delay > meters.longest_delay:
            meters.longest_delay = delay
        if ticket.hold is not None:
            ticket.timer = self._agenda.set(now + ticket.hold, Alarm.HOLD_OVER, ticket.number)
        if self.logs:
            self.log("up", id=ticket.request.id, delay=seconds(delay))

    def blocked(self, ticket: Ticket, reason: str) -> None:
        tally, blocked_by = self.tally(ticket), self._state.counts.blocked_by
        tally.blocked += 1
        tally.blocked_slots += ticket.request.down + ticket.request.up
        blocked_by[reason] = blocked_by.get(reason, 0) + 1
        self._meters.waiting -= 1
        self.log("blocked", id=ticket.request.id, reason=reason)
        self.close(ticket)

    def interrupted(self, ticket: Ticket, cause: str) -> None:
        ticket.phase, ticket.down_since = "down", self._state.clock.now
        self.tally(ticket).interrupted += 1
        self._meters.channels -= 1
        self._meters.down += 1
        self.log("interrupted", id=ticket.request.id, cause=cause)

    def restored(self, ticket: Ticket, *, by_switching: bool) -> None:
        ticket.phase = "up"
        tally = self.tally(ticket)
        tally.restored += 1
        tally.switched += by_switching
        self._meters.channels += 1
        outage = self._end_outage(ticket)
        self.log("switched" if by_switching else "restored", id=ticket.request.id, outage=seconds(outage))

    def departed(self, ticket: Ticket) -> None:
        cancelled = ticket.phase in ("queued", "deciding", "patient")
        if ticket.phase == "up":
            self._meters.channels -= 1
        elif ticket.phase == "down":
            self._end_outage(ticket)
        else:
            tally = self.tally(ticket)
            tally.cancelled += cancelled
            tally.accepted += not cancelled  # it left while it was being set up
            self._meters.waiting -= 1
        if self.logs:
            self.log("cancelled" if cancelled else "departed", id=ticket.request.id)
        self.close(ticket)

    def close(self, ticket: Ticket) -> None:
        state = self._state
        del state.tickets[ticket.number]
        self._agenda.cancel(ticket.timer)
        if state.present.get(ticket.request.id) == ticket.number:
            del state.present[ticket.request.id]

    def _end_outage(self, ticket: Ticket) -> int:
        outage = self._state.clock.now - ticket.down_since
        self.tally(ticket).outage += outage
        self._meters.down -= 1
        return outage
