"""Carries the allocator's steps out on the switching tables, hop by hop."""

from collections.abc import Iterator

from portfolio.model.channel import Role
from portfolio.model.result import Change
from sim.interconnect.tables import Circuit
from sim.replay.agenda import Agenda, Alarm
from sim.replay.records import Records
from sim.replay.series import advance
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
            while ticket.steps:
                self._program(ticket)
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
        self._agenda.cancel(ticket.hop_timer)
        for layout in (ticket.layout, *ticket.steps[:1]):
            for circuits in layout.roles.values() if layout else ():
                for circuit in circuits:
                    self._interconnect.erase(circuit)
        ticket.layout, ticket.steps = None, []

    def on_hop_programmed(self, number: int) -> None:
        ticket = self._state.tickets[number]
        step, quiet_until = ticket.steps[0], self._agenda.quiet_until()
        self._program(ticket)
        # Most timers would be for hops. While nothing else is due, the clock moves on without them.
        while step.hops_left and (at := self._state.clock.now + self.hop_time) < quiet_until:
            advance(self._state, at)
            self._program(ticket)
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
                hops = max(hops, len(route.hops))
            roles.setdefault(route.role, []).append(circuit)
        is_move = change.action == "move" and bool(fresh) and change.reason not in _NOT_MOVES
        return Layout(ticket.request, roles, fresh, hops, is_move)

    def _refuse_known_outages(self, ticket: Ticket, layout: Layout) -> None:
        """Slots routed over a link that the allocator was told is out can never arrive."""
        out = {link for part in self._state.told_out for link in self._interconnect.links_of(part)}
        for circuit in layout.fresh:
            if lost := next((len(hop.slots) for hop in circuit.route.hops if hop.link in out), 0):
                self._service.misdelivered(ticket, lost)

    def _program(self, ticket: Ticket) -> None:
        """Write one more hop of each new circuit, and finish the step if that was the last."""
        step = ticket.steps[0]
        if step.hops_left:
            index = step.hops_left = step.hops_left - 1
            for circuit in step.fresh:
                if index < len(circuit.route.hops):
                    for other in self._interconnect.write_hop(circuit, index):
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
    for _, _, route in circuits:
        for (link, slots), head in zip(route.hops, route.nodes[1:], strict=False):
            for slot in slots:
                yield head, link, slot
