"""Arrivals, departures and resizes."""

from portfolio.model.events import Arrive, Depart, Resize
from sim.replay.agenda import ticks
from sim.replay.programming import Programmer
from sim.replay.records import Records
from sim.replay.state import Chore, State, Ticket
from sim.replay.waiting import WaitingRoom


class Traffic:
    def __init__(
        self, state: State, records: Records, programmer: Programmer, waiting_room: WaitingRoom
    ) -> None:
        self._state = state
        self._records = records
        self._programmer = programmer
        self._waiting_room = waiting_room

    def arrive(self, event: Arrive) -> None:
        is_duplicate = event.request.id in self._state.present
        ticket = self._records.new_ticket(event.request, None if event.hold is None else ticks(event.hold))
        self._records.offered(ticket)
        if is_duplicate:
            self._records.oddity("duplicate_arrivals", id=event.request.id)
            self._records.blocked(ticket, "duplicate_id")
        else:
            self._waiting_room.enter(ticket)

    def depart(self, event: Depart) -> None:
        if ticket := self._ticket(event.id):
            self._leave(ticket)
        else:
            self._records.oddity("needless_departures", id=event.id)

    def on_hold_over(self, number: int) -> None:
        self._records.run_lasts_until_now()
        self._leave(self._state.tickets[number])

    def resize(self, event: Resize) -> None:
        ticket, size = self._ticket(event.id), (event.down, event.up)
        if ticket is None:
            self._records.oddity("needless_resizes", id=event.id)
        elif ticket.phase in ("queued", "patient"):
            self._records.resized_undecided(ticket, size)
        else:
            self._state.chores.append(Chore("resize", event.id, size))

    def _leave(self, ticket: Ticket) -> None:
        if ticket.phase in ("queued", "patient"):
            self._waiting_room.leave(ticket)
        else:
            self._programmer.tear_down(ticket)
            self._state.chores.append(Chore("release", ticket.request.id))
        self._records.departed(ticket)

    def _ticket(self, request_id: str) -> Ticket | None:
        return self._state.tickets.get(self._state.present.get(request_id, 0))
