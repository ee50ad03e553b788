import math
import signal
from collections import Counter
from dataclasses import replace

import pytest

from portfolio import InputError, Link, Policy, Request, StageSpec, allocate, explain, load_topology, verify
from portfolio.model.limits import MAX_LINK_SLOTS
from tests.support import brute_force
from tests.support.cases import random_case
from tests.support.sites import PROJECT, site

GREEDY = Policy(stages=(StageSpec("ssp"),))
PLENTY = 60  # seconds; each case ends long before, with a proof


def fewest_slots(topology):
    """Over every choice of bundles: the least upgrade, and the requests that no upgrade helps."""
    largest = [replace(link, down=99 * (link.down > 0), up=99 * (link.up > 0)) for link in topology.links]
    roomy = replace(topology, links=largest)
    options = {
        request.id: [brute_force.usage(request, bundle) for bundle in brute_force.bundles(roomy, request)]
        for request in topology.requests
    }
    best = math.inf

    def added(arc, load):
        link = topology.link_by_id[arc[0]]
        size = link.down if arc[1] == link.source else link.up
        return next(more for more in range(99) if len(set(range(size + more)) - set(link.reserved)) >= load)

    def extend(rest, loads):
        nonlocal best
        if (cost := sum(added(*item) for item in loads.items())) < best:
            best = best if rest else cost
            for usage in rest[0] if rest else ():
                extend(rest[1:], loads + usage)

    extend(sorted(filter(None, options.values()), key=len), Counter())
    return best, tuple(name for name, usages in options.items() if not usages)


def left_out(topology, policy=None):
    return tuple(rejection.id for rejection in allocate(topology, policy, time_limit=PLENTY).rejected)


@pytest.mark.parametrize("seed", range(30))
def test_the_upgrade_is_the_brute_force_minimum_and_fits_what_it_promises(seed):
    topology = random_case(seed, rules=seed % 2 == 1, priorities=seed % 3 == 0, nodes=4, links=5)
    upgrade = explain(topology, result=allocate(topology, GREEDY), time_limit=PLENTY).upgrade
    assert (upgrade.added_slots, upgrade.unfixable) == fewest_slots(topology)
    assert (upgrade.bound, upgrade.gap, upgrade.confirmed) == (upgrade.added_slots, 0, True)
    assert left_out(upgrade.topology) == upgrade.unfixable


def test_nothing_to_explain():
    topology = site(["a-b"], [Request("r", "a", "b", 1)])
    for case in (topology, replace(topology, requests=()), replace(topology, links=(), requests=())):
        found = explain(case)
        assert (found.verdict, found.causes, found.upgrade.topology) == ("fits", (), case)


def test_each_direction_counts_by_itself():
    (link,) = explain(site(["a-b"], [Request("r", "a", "b", down=7, up=5)])).upgrade.links
    assert (link.down, link.up, link.added_down, link.added_up) == (7, 5, 3, 1)


def test_growing_into_a_reserved_slot_costs_one_more():
    links = [Link("holed", "a", "b", down=2, up=6, reserved=(2, 3)), Link("plain", "a", "b", down=1, up=1)]
    upgrade = explain(site(links, [Request("r", "a", "b", down=3)]), time_limit=PLENTY).upgrade
    assert ([link.id for link in upgrade.links], upgrade.added_slots, upgrade.bound) == (["plain"], 2, 2)
    assert explain(site(links[:1], [Request("r", "a", "b", down=3)])).upgrade.added_slots == 3


def test_no_link_grows_past_the_largest_that_a_file_may_hold():
    sizes = {"huge": MAX_LINK_SLOTS + 1, "large": MAX_LINK_SLOTS, "small": 1}
    topology = site(["a-b"], [Request(name, "a", "b", down=size) for name, size in sizes.items()])
    assert explain(topology).upgrade.unfixable == ("huge", "large")


def test_an_upgrade_goes_on_few_links():
    links = [Link(f"l{n}", "a", "b", 1) for n in range(4)]
    upgrade = explain(site(links, [Request(f"r{n}", "a", "b", 1) for n in range(12)])).upgrade
    assert (upgrade.added_slots, len(upgrade.links)) == (16, 1)


def test_a_weak_policy_gets_the_margin_that_it_needs():
    found = explain(load_topology(PROJECT / "topo.toml"), GREEDY, time_limit=PLENTY)
    assert found.verdict == "fits"
    assert found.upgrade.added_slots == found.upgrade.margin > found.upgrade.bound == 0
    assert left_out(found.upgrade.topology, GREEDY) == ()


def test_with_no_time_the_upgrade_still_fits():
    topology = load_topology(PROJECT / "examples/overloaded.toml")
    upgrade = explain(topology, time_limit=0).upgrade
    assert upgrade.confirmed
    assert left_out(upgrade.topology) == upgrade.unfixable == ("station-1",)


BADLY_PACKED = site(
    [Link("x", "a", "b", 5), Link("y", "a", "b", 5)], [Request(f"r{n}", "a", "b", down=3) for n in range(3)]
)


@pytest.mark.parametrize(
    ("proved", "time_limit", "verdict", "words"),
    [
        ({}, 0, "unknown", "More time may help"),
        ({}, PLENTY, "cannot_fit", "The upgrade's lower bound proves"),
        ({"bound": 2, "status": "optimal"}, 0, "cannot_fit", "bound of 2 (count) proves"),
        ({"bound": 2, "status": "optimal", "changes": ()}, 0, "unknown", "More moves (--max-moves)"),
    ],
)
def test_the_verdict_claims_only_what_is_proved(proved, time_limit, verdict, words):
    result = replace(allocate(BADLY_PACKED, GREEDY), **proved)
    found = explain(BADLY_PACKED, result=result, time_limit=time_limit)
    assert found.verdict == verdict
    assert words in found.message


def test_ctrl_c_returns_an_upgrade_that_is_not_yet_confirmed():
    def interrupt(event, _fields):
        if event == "step" and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    sent = []
    found = explain(BADLY_PACKED, GREEDY, on_event=interrupt)
    assert found.interrupted
    assert not found.upgrade.confirmed
    assert verify(BADLY_PACKED, found.result) == []
    assert left_out(found.upgrade.topology) == ()


def test_a_result_of_another_topology_is_refused():
    with pytest.raises(InputError, match="does not hold for this topology"):
        explain(site(["a-b"], []), result=allocate(BADLY_PACKED, GREEDY))
