"""The result of a replay, as plain data. It holds nothing that depends on the machine."""

from dataclasses import replace
from typing import Any, get_args

from portfolio.formats.policy import policy_to_dict
from portfolio.model.policy import Policy
from sim.interconnect.tables import MICROWATTS
from sim.replay.agenda import seconds
from sim.replay.records import Oddity
from sim.replay.series import link_series, time_series
from sim.replay.state import Mark, State
from sim.replay.tally import Tally, combined, share

_SECONDS_PER_HOUR = 3600


def result_of(state: State, policy: Policy, *, complete: bool) -> dict[str, Any]:
    return {
        **totals_of(state, policy, complete=complete),
        "marks": [_mark(mark) for mark in state.marks],
        "marks_omitted": state.counts.marks_omitted,
        "series": time_series(state),
        "links": list(link_series(state)),
    }


def totals_of(state: State, policy: Policy, *, complete: bool) -> dict[str, Any]:
    counts, classes = state.counts, _classes(state)
    energy, slots_used, slots_there = state.meters.usage_at_end
    return {
        "format": 1,
        "complete": complete,
        "policy": policy_to_dict(policy),
        "start": seconds(state.start),
        "end": seconds(state.end),
        "events": counts.events,
        "initial": {"requests": counts.initial_requests, "up": counts.initial_up},
        **_outcomes(combined(classes.values())),
        "blocked_by": dict(sorted(counts.blocked_by.items())),
        "batches": counts.batches,
        "solver_seconds": seconds(counts.solver_time),
        "resized": counts.resized,
        "resizes_refused": counts.resizes_refused,
        "frames_checked": counts.frames_checked,
        "misdelivered": counts.misdelivered,
        "mean_load": share(slots_used, slots_there),
        "energy": {
            "watt_hours": seconds(energy) / MICROWATTS / _SECONDS_PER_HOUR,
            "mean_watts": share(energy, state.end - state.start) / MICROWATTS,
            "peak_watts": state.meters.peak_microwatts / MICROWATTS,
        },
        "reoptimise": {
            "runs": counts.reoptimisations,
            "moves": counts.reoptimise_moves,
            "watts_saved": counts.microwatts_saved / MICROWATTS,
        },
        "oddities": {name: counts.oddities.get(name, 0) for name in get_args(Oddity)},
        "classes": [
            {"priority": priority, **_outcomes(classes[priority])}
            for priority in sorted(classes, reverse=True)
        ],
    }


def _classes(state: State) -> dict[int, Tally]:
    """The tallies, with the outages that last to the end of the run."""
    classes = {priority: replace(tally) for priority, tally in state.classes.items()}
    for ticket in state.tickets.values():
        if ticket.phase == "down":
            classes[ticket.request.priority].outage += max(state.end - ticket.down_since, 0)
    return classes


def _outcomes(tally: Tally) -> dict[str, Any]:
    return {
        "offered": tally.offered,
        "accepted": tally.accepted,
        "blocked": tally.blocked,
        "cancelled": tally.cancelled,
        "undecided": tally.offered - tally.accepted - tally.blocked - tally.cancelled,
        "blocking": share(tally.blocked, tally.offered),
        "slot_blocking": share(tally.blocked_slots, tally.offered_slots),
        "setup_delay": tally.setup_delay(),
        "interrupted": tally.interrupted,
        "restored": tally.restored,
        "outage_seconds": seconds(tally.outage),
        "switched": tally.switched,
        "preempted": tally.preempted,
        "moves": tally.moves,
    }


def _mark(mark: Mark) -> dict[str, Any]:
    kind, part_id = mark.part or ("", "")
    end = None if mark.end is None else seconds(mark.end)
    return {
        "event": mark.event,
        "start": seconds(mark.start),
        "end": end,
        "kind": kind,
        "id": part_id,
    } | dict(mark.details)
