"""Meters that run with the clock, and a time series whose size does not grow with the trace."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from sim.interconnect.tables import MICROWATTS, Written
from sim.replay.agenda import seconds, ticks
from sim.replay.state import Reading, State, Usage
from sim.replay.tally import share

MOST_SAMPLES = 360
_MOST_LINKS = 500
_DIGITS = 6
_COUNTED = ("offered", "accepted", "blocked", "interrupted", "moves", "delays", "delay_sum")
# Each divides the next, so that a longer step only has to drop readings. Beyond a day they double.
_STEPS = [
    *(ticks(milliseconds / 1000) for milliseconds in (1, 5, 10, 50, 100, 500, 1000, 5000, 10_000, 30_000)),
    *(ticks(minutes * 60) for minutes in (1, 5, 10, 30, 60, 180, 360, 1440)),
]


def advance(state: State, now: int) -> None:
    """Move the clock on to ``now``."""
    meters, interconnect = state.meters, state.interconnect
    if now >= meters.next_reading:
        _read_until(state, now)
    if elapsed := now - state.clock.now:
        meters.energy += interconnect.microwatts * elapsed
        meters.slots_used += interconnect.slots_in_use * elapsed
        meters.slots_there += interconnect.capacity * elapsed
        if interconnect.microwatts > meters.peak_microwatts:
            meters.peak_microwatts = interconnect.microwatts
        state.clock.now = now


def backdate(state: State, written: Written, hop_time: int) -> None:
    """Meter hops that were written just now as if each had been at its own time, the last of them now."""
    meters, interconnect = state.meters, state.interconnect
    meters.slots_used += written.slot_leads * hop_time
    if written.woken:
        before_last = interconnect.microwatts
        for link_id, lead in written.woken.items():
            meters.energy += interconnect.draw(link_id) * lead * hop_time
            before_last -= 0 if lead else interconnect.draw(link_id)
        meters.peak_microwatts = max(meters.peak_microwatts, before_last)


def usage(state: State) -> Usage:
    meters = state.meters
    return meters.energy, meters.slots_used, meters.slots_there


def _read_until(state: State, now: int) -> None:
    meters = state.meters
    while not meters.step or now // meters.step - state.start // meters.step >= MOST_SAMPLES:
        _widen(state)
    reading = _reading(state)
    edge = (state.clock.now // meters.step + 1) * meters.step
    meters.next_reading = now + 1  # or else moving to an edge would read the meters again
    while edge <= now:
        advance(state, edge)
        meters.readings.append(
            Reading(
                edge, usage(state), reading.counts, reading.loads, meters.longest_delay, meters.most_waiting
            )
        )
        meters.longest_delay, meters.most_waiting = 0, meters.waiting
        edge += meters.step
    meters.next_reading = edge


def _widen(state: State) -> None:
    meters = state.meters
    meters.step = next((step for step in _STEPS if step > meters.step), 2 * meters.step)
    kept = []
    longest_delay = most_waiting = 0
    for reading in meters.readings:
        longest_delay = max(longest_delay, reading.longest_delay)
        most_waiting = max(most_waiting, reading.most_waiting)
        if reading.at % meters.step == 0:
            kept.append(reading._replace(longest_delay=longest_delay, most_waiting=most_waiting))
            longest_delay = most_waiting = 0
    meters.readings = kept
    meters.longest_delay = max(meters.longest_delay, longest_delay)
    meters.most_waiting = max(meters.most_waiting, most_waiting)


def _reading(state: State) -> Reading:
    meters, interconnect = state.meters, state.interconnect
    counts = {name: sum(getattr(tally, name) for tally in state.classes.values()) for name in _COUNTED}
    counts |= {"channels": meters.channels, "down": meters.down}
    loads = interconnect.loads()
    return Reading(state.clock.now, usage(state), counts, loads, meters.longest_delay, meters.most_waiting)


def _all_readings(state: State) -> list[Reading]:
    """With one for now. If no time has passed since the last, the two become one."""
    readings, last = list(state.meters.readings), _reading(state)
    if readings and readings[-1].at == last.at:
        earlier = readings.pop()
        last = last._replace(
            longest_delay=max(last.longest_delay, earlier.longest_delay),
            most_waiting=max(last.most_waiting, earlier.most_waiting),
        )
    return [*readings, last]


def time_series(state: State) -> dict[str, Any]:
    origin = Reading(state.start, (0, 0, 0), dict.fromkeys(_COUNTED, 0), {}, 0, 0)
    samples = [_sample(*pair) for pair in pairwise([origin, *_all_readings(state)])]
    columns = {name: [sample[name] for sample in samples] for name in samples[0]}
    return {"step": seconds(state.meters.step), **columns}


def _sample(before: Reading, after: Reading) -> dict[str, float]:
    counts = {name: after.counts[name] - before.counts[name] for name in _COUNTED}
    energy, used, there = (now - then for now, then in zip(after.usage, before.usage, strict=True))
    return {
        "t": seconds(after.at),
        "offered": counts["offered"],
        "accepted": counts["accepted"],
        "blocked": counts["blocked"],
        "blocking": round(share(counts["blocked"], counts["accepted"] + counts["blocked"]), _DIGITS),
        "delay_mean": round(seconds(share(counts["delay_sum"], counts["delays"])), _DIGITS),
        "delay_max": round(seconds(after.longest_delay), _DIGITS),
        "waiting": after.most_waiting,
        "interrupted": counts["interrupted"],
        "moves": counts["moves"],
        "load": round(share(used, there), _DIGITS),
        "watts": round(share(energy, after.at - before.at) / MICROWATTS, _DIGITS),
        "channels": after.counts["channels"],
        "down": after.counts["down"],
    }


def link_series(state: State) -> Iterator[dict[str, Any]]:
    """The slots in use at each sample, for each link or else for the busiest."""
    readings = _all_readings(state)
    links = state.removed | state.interconnect.links
    busy = dict.fromkeys(links, 0)
    for reading in readings:
        for link_id, load in reading.loads.items():
            busy[link_id] += sum(load)
    shown = set(sorted(links, key=lambda link_id: -busy[link_id])[:_MOST_LINKS])
    for link in links.values():
        if link.id in shown:
            down, up = zip(*(reading.loads.get(link.id, (0, 0)) for reading in readings), strict=True)
            yield {
                "id": link.id,
                "from": link.source,
                "to": link.target,
                "down": link.down - sum(slot < link.down for slot in link.reserved),
                "up": link.up - sum(slot < link.up for slot in link.reserved),
                "used_down": list(down),
                "used_up": list(up),
            }
