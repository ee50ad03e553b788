"""Tells the allocator of everything that is not an arrival."""

from portfolio.live import Allocator
from portfolio.model.events import Part
from portfolio.model.live import Update
from sim.interconnect.tables import MICROWATTS
from sim.replay.outages import Outages
from sim.replay.records import Records
from sim.replay.state import Chore, State


class Chores:
    def __init__(self, state: State, records: Records, allocator: Allocator, outages: Outages) -> None:
        self._state = state
        self._records = records
        self._allocator = allocator
        self._outages = outages

    def carry_out(self, chore: Chore) -> Update | None:
        """The allocator's answer, or None if the chore no longer concerns it."""
        state, allocator = self._state, self._allocator
        if chore.duty == "release":
            return allocator.release(chore.id) if state.held.pop(chore.id, None) else None
        if chore.part:
            return self._outage(chore, chore.part)
        if chore.link:
            state.told_out.pop(Part("link", chore.link.id), None)
            self._outages.connect(chore.link)
            return allocator.add_link(chore.link)
        if chore.duty == "remove_link":
            state.told_out[Part("link", chore.id)] = 1
            self._outages.disconnect(chore.id)
            return allocator.remove_link(chore.id)
        return self._resize(chore) if chore.duty == "resize" else self._reoptimise(chore.max_moves)

    def _outage(self, chore: Chore, part: Part) -> Update:
        told_out = self._state.told_out
        if chore.duty in ("fail", "take_out"):
            told_out[part] = told_out.get(part, 0) + 1
        elif chore.duty in ("repair", "put_back"):
            told_out[part] -= 1
            if not told_out[part]:
                del told_out[part]
        update: Update = getattr(self._allocator, chore.duty)(part)
        return update

    def _resize(self, chore: Chore) -> Update | None:
        state = self._state
        if chore.id in state.held:
            return self._allocator.resize(chore.id, down=chore.size[0], up=chore.size[1])
        # The request was with the solver when it asked, and was refused.
        ticket = state.tickets.get(state.present.get(chore.id, 0))
        if ticket and ticket.phase == "patient":
            self._records.resized_undecided(ticket, chore.size)
        else:
            self._records.oddity("needless_resizes", id=chore.id)
        return None

    def _reoptimise(self, max_moves: int | None) -> Update:
        counts, now = self._state.counts, self._state.clock.now
        before = self._allocator.watts
        update = self._allocator.reoptimise(max_moves)
        after = self._allocator.watts
        counts.reoptimisations += 1
        counts.reoptimise_moves += len(update.moved)
        counts.microwatts_saved += round((before - after) * MICROWATTS)
        details = {"moves": len(update.moved), "watts_before": before, "watts_after": after}
        self._records.mark("reoptimise", now, now, None, **details)
        self._records.log("reoptimised", **details)
        return update
