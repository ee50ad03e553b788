"""Variants of a trace, so that one recording gives many samples.

A replay of a fixed trace hardly depends on the policy's seed, and intervals over seeds alone would
have no width. A variant keeps the times of arrival and the requests, but deals the requests anew
among nearby arrivals. The load, its bursts and its drift over the day stay; the luck of order goes.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import isqrt
from operator import attrgetter
from random import Random

from portfolio.model.events import AddLink, Arrive, Depart, Event, RemoveLink, Resize

_FARTHEST_REACH = 64  # arrivals
_PAUSE = 20  # times the lower quartile of the gaps; Poisson traffic pauses once in 300 arrivals


@dataclass(slots=True)
class _Life:
    """An arrival, and the later events of its request."""

    position: int
    arrival: Arrive
    links_changed: int  # how often before it: a request may name a link that is not always there
    later: list[Depart | Resize] = field(default_factory=list)


def shuffled(events: Sequence[Event], seed: int) -> Sequence[Event]:
    """The variant of ``seed``. Seed 0 is the trace as recorded."""
    if not seed:
        return events
    lives, placed = _split(events)
    random, reach = Random(seed), min(isqrt(len(lives)) + 2, _FARTHEST_REACH)
    for burst in _bursts(lives):
        ranks = [rank + reach * random.random() for rank in range(len(burst))]
        dealt = (burst[index] for index in sorted(range(len(burst)), key=ranks.__getitem__))
        for place, life in zip(burst, dealt, strict=True):
            placed += ((place.position, event) for event in _moved(life, place))
    placed.sort(key=lambda entry: entry[0])
    return sorted((event for _, event in placed), key=attrgetter("t"))


def _split(events: Sequence[Event]) -> tuple[list[_Life], list[tuple[int, Event]]]:
    """The lives, and the events that stay where they are."""
    lives: list[_Life] = []
    fixed: list[tuple[int, Event]] = []
    present: dict[str, list[_Life]] = defaultdict(list)
    links_changed = 0
    for position, event in enumerate(events):
        if isinstance(event, Arrive):
            lives.append(_Life(position, event, links_changed))
            # Without a hold, an earlier arrival of this id still needs the departure that is to come.
            waiting = [life for life in present[event.request.id] if life.arrival.hold is None]
            present[event.request.id] = [*waiting, lives[-1]]
        elif isinstance(event, Depart | Resize) and event.id in present:
            for life in present.pop(event.id) if isinstance(event, Depart) else present[event.id]:
                life.later.append(event)
        else:
            links_changed += isinstance(event, AddLink | RemoveLink)
            fixed.append((position, event))
    return lives, fixed


def _bursts(lives: list[_Life]) -> Iterator[list[_Life]]:
    """Runs of arrivals without a pause. Requests that came together, as from one site, stay together."""
    gaps = sorted(after.arrival.t - before.arrival.t for before, after in pairwise(lives))
    pause = _PAUSE * gaps[len(gaps) // 4] if gaps else 0
    start = 0
    for end, (before, after) in enumerate(pairwise(lives), 1):
        if after.arrival.t - before.arrival.t > pause or after.links_changed != before.links_changed:
            yield lives[start:end]
            start = end
    yield lives[start:]


def _moved(life: _Life, place: _Life) -> Iterator[Event]:
    # A trace may use an id again once it is free, and moved lives may overlap.
    name, start = f"{life.arrival.request.id}#{life.position}", place.arrival.t
    yield Arrive(start, replace(life.arrival.request, id=name), life.arrival.hold)
    for event in life.later:
        yield replace(event, t=start + (event.t - life.arrival.t), id=name)
