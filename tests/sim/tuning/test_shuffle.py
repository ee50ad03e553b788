from collections import Counter
from random import Random

import pytest

from portfolio.formats.trace import trace_from_dicts
from portfolio.model.events import AddLink, Arrive, Depart, Fail, Resize
from sim.tuning.shuffle import shuffled
from tests.support.replays import arrive, at
from tests.support.tuning import bursts


def events_of(rows):
    return list(trace_from_dicts(sorted(rows, key=lambda row: row["t"])))


def arrivals(events):
    return [event for event in events if isinstance(event, Arrive)]


def first_name(event):
    return event.request.id.rpartition("#")[0]


def lives(events):
    """For each arrival, its size and what follows it, in seconds from then."""
    found, present = [], {}
    for event in events:
        if isinstance(event, Arrive):
            assert event.request.id not in present
            found.append([event.request.down])
            present[event.request.id] = event.t, found[-1]
        elif isinstance(event, Depart | Resize):
            start, life = present.pop(event.id) if isinstance(event, Depart) else present[event.id]
            life.append((type(event), round(event.t - start, 6)))
    return Counter(map(tuple, found))


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_variant_keeps_times_failures_and_each_requests_life(seed):
    random, rows = Random(seed), [at(20, "fail", link="ab")]
    for number in range(60):
        start, name = number + random.random() / 2, f"r{number % 6}"  # ids are used again
        rows.append(arrive(start, name, slots=random.randint(1, 8)))
        rows += [
            at(start + 1, "resize", id=name, slots=1),
            at(start + random.uniform(2, 5), "depart", id=name),
        ]
    events = events_of(rows)
    variant = shuffled(events, seed)
    assert [event.t for event in variant] == sorted(event.t for event in variant)
    assert [event.t for event in arrivals(variant)] == [event.t for event in arrivals(events)]
    assert [event.request.down for event in arrivals(variant)] != [e.request.down for e in arrivals(events)]
    assert lives(variant) == lives(events)
    assert [event.t for event in variant if isinstance(event, Fail)] == [20]
    assert variant == shuffled(events, seed) != shuffled(events, seed + 1)


def test_seed_zero_is_the_recording():
    events = events_of(bursts())
    assert shuffled(events, 0) == events


def test_requests_stay_in_their_burst():
    for event in shuffled(events_of(bursts()), 1):
        assert first_name(event).startswith(f"r{int(event.t // 10)}-")


def test_requests_stay_near_their_time_of_day():
    events = events_of(arrive(second, str(second)) for second in range(400))
    assert 5 < max(abs(int(first_name(event)) - event.t) for event in shuffled(events, 1)) <= 22


def test_no_request_crosses_a_new_link_and_the_topologys_own_channels_keep_their_events():
    link = at(9.5, "add_link", id="new", slots=1, **{"from": "a", "to": "b"})
    rows = [*(arrive(second, str(second)) for second in range(20)), link, at(3.5, "depart", id="own")]
    variant = shuffled(events_of(rows), 1)
    assert isinstance(variant[11], AddLink)
    assert {int(first_name(event)) for event in arrivals(variant[:11])} == set(range(10))
    assert Depart(3.5, "own") in variant
