"""Carries the allocator's steps out on the switching tables, hop by hop."""

from collections.abc import Iterator

from portfolio.model.channel import Role
from portfolio.model.result import Change
from sim.interconnect.tables import Circuit
from sim.replay.agenda import Agenda, Alarm
from sim.replay.records import Records
from sim.replay.series import advance, backdate
from sim.replay.service import Service
from sim.replay.state import Layout, Slot, State, Ticket

_NOT_MOVES = ("resized", "new backup")


class Programmer:
    """Programs a route from its far end back, so that a node only ever switches to a finished path.

    Routes and channels are programmed side by side. A step waits only for earlier steps of its own
    channel, and for earlier moves that are still leaving slots that it needs.
    """

    def __init__(self, state: State, agenda: Agenda, records: Records, service: Service) -> None:
        self._state = state
        self._interconnect = state.interconnect
        self._agenda = agenda
        self._records = records
        self._service = service
        self.hop_time = 0

    def set_up(self, ticket: Ticket, change: Change) -> None:
        """Start an ``add`` or a ``move``."""
        state = self._state
        before = ticket.steps[-1] if ticket.steps else ticket.layout
        layout = self._lay_out(ticket, change, before)
        if state.told_out:
            self._refuse_known_outages(ticket, layout)
        start = max(state.clock.now, ticket.steps_done) if ticket.steps else state.clock.now
        if state.vacated:
            state.vacated = {slot: at for slot, at in state.vacated.items() if at >= state.clock.now}
            start = max([start, *(state.vacated.get(slot, 0) for slot in _slots(layout.fresh))])
        ticket.steps_done = start + layout.hops_left * self.hop_time
        ticket.steps.append(layout)
        if ticket.steps_done == state.clock.now and len(ticket.steps) == 1:
            self._program(ticket, layout.hops_left, 0)
            return
        if before:
            kept = layout.circuits
            leaving = [circuit for circuit in before.circuits if circuit not in kept]
            for slot in _slots(leaving):
                state.vacated[slot] = max(state.vacated.get(slot, 0), ticket.steps_done)
        layout.starts = start
        if len(ticket.steps) == 1:
            self._set_timer(ticket)

    def tear_down(self, ticket: Ticket) -> None:
        """Erase all of a channel at once, and drop its unfinished steps."""
        layouts, ticket.layout = [ticket.layout] if ticket.layout else [], None
        if ticket.steps:
            self._agenda.cancel(ticket.hop_timer)
            layouts.append(ticket.steps[0])
            ticket.steps = []
        for layout in layouts:
            for circuits in layout.roles.values():
                for circuit in circuits:
                    self._interconnect.erase(circuit)

    def on_hop_programmed(self, number: int) -> None:
        """Most timers would be for hops. So this takes all that are due before anything else is."""
        state, hop_time = self._state, self.hop_time
        ticket, now = state.tickets[number], state.clock.now
        hops = ticket.steps[0].hops_left
        if hops > 1 and hop_time:
            quiet = min(self._agenda.quiet_until, state.meters.next_reading) - now
            if (hops - 1) * hop_time >= quiet:
                hops = max(int(quiet - 1) // hop_time, 0) + 1
            advance(state, now + (hops - 1) * hop_time)
        elif hops > 1 and self._agenda.quiet_until <= now:
            hops = 1
        self._program(ticket, hops, hop_time if hops > 1 else 0)
        if ticket.steps:
            self._set_timer(ticket)

    def _set_timer(self, ticket: Ticket) -> None:
        step = ticket.steps[0]
        at = max(step.starts, self._state.clock.now) + (self.hop_time if step.hops_left else 0)
        ticket.hop_timer = self._agenda.set(at, Alarm.HOP_PROGRAMMED, ticket.number)

    def _lay_out(self, ticket: Ticket, change: Change, before: Layout | None) -> Layout:
        standing = {(c.route.direction, c.route.hops): c for c in before.circuits} if before else None
        roles: dict[Role, list[Circuit]] = {}
        fresh = []
        hops = 0
        for route in change.routes:
            circuit = standing.get((route.direction, route.hops)) if standing else None
            if circuit is None:
                circuit = Circuit(self._state.new_number(), ticket.number, route)
                fresh.append(circuit)
                if len(route.hops) > hops:
                    hops = len(route.hops)
            roles.setdefault(route.role, []).append(circuit)
        is_move = change.action == "move" and bool(fresh) and change.reason not in _NOT_MOVES
        return Layout(ticket.request, roles, fresh, hops, is_move)

    def _refuse_known_outages(self, ticket: Ticket, layout: Layout) -> None:
        """Slots routed over a link that the allocator was told is out can never arrive."""
        out = {link for part in self._state.told_out for link in self._interconnect.links_of(part)}
        for circuit in layout.fresh:
            if lost := next((len(hop.slots) for hop in circuit.route.hops if hop.link in out), 0):
                self._service.misdelivered(ticket, lost)

    def _program(self, ticket: Ticket, hops: int, apart: int) -> None:
        """Write more hops of each new circuit, the last of them now, and finish the step if none is left."""
        step = ticket.steps[0]
        if hops:
            step.hops_left -= hops
            written = self._interconnect.write_hops(step.fresh, step.hops_left + hops - 1, step.hops_left)
            if apart:
                backdate(self._state, written, apart)
            for other in written.losers:
                self._service.test(self._state.tickets[other])
        if not step.hops_left:
            self._finish(ticket, ticket.steps.pop(0))

    def _finish(self, ticket: Ticket, layout: Layout) -> None:
        before, ticket.layout = ticket.layout, layout
        if before:
            kept = layout.circuits
            for circuit in before.circuits:
                if circuit not in kept:
                    self._interconnect.erase(circuit)
        ticket.serving = "working"
        was_up = ticket.phase == "up"
        self._service.test(ticket)
        self._service.review(ticket, "failure", may_switch=True)
        if layout.is_move and was_up and ticket.phase == "up":
            self._records.tally(ticket).moves += 1
            self._records.log("moved", id=ticket.request.id)


def _slots(circuits: list[Circuit]) -> Iterator[Slot]:
    for circuit in circuits:
        for (link, slots), head in zip(circuit.route.hops, circuit.route.nodes[1:], strict=False):
            for slot in slots:
                yield head, link, slot
