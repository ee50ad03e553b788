from collections import Counter
from itertools import pairwise
from random import Random

import networkx as nx
import pytest

from portfolio import InputError, Link, Node, Topology
from portfolio.solve import allocate
from sim.generate.hidden_routing import FreeSlots
from tests.support.generated import build


def all_fit(requests, graph, free):
    """By brute force, with each uplink on its downlink's path."""
    if not requests:
        return True
    first, *rest = requests
    for path in nx.all_simple_paths(graph, first.source, first.target):
        needs = Counter(
            dict.fromkeys(pairwise(path), first.down) | dict.fromkeys(pairwise(path[::-1]), first.up)
        )
        if needs <= free and all_fit(rest, graph, free - needs):
            return True
    return False


def test_sizes_cover_their_range_and_one_way_requests_have_no_uplink():
    requests = build("random", requests=200, size="2-5").requests
    assert len(requests) == 200
    assert {(request.down, request.up) for request in requests} == {(2, 0), (3, 0), (4, 0), (5, 0)}


def test_mirrored_requests_come_in_opposite_pairs():
    requests = build("random", requests=20, direction="mirrored").requests
    there = [(request.source, request.target, request.down, request.up) for request in requests[::2]]
    assert there == [(request.target, request.source, request.down, 0) for request in requests[1::2]]


@pytest.mark.parametrize(("direction", "up"), [("duplex", 5), ("asymmetric", 3)])
def test_two_way_requests(direction, up):
    requests = build("ring", requests=5, size=5, direction=direction).requests
    assert {(request.down, request.up) for request in requests} == {(5, up)}


def test_requests_run_from_controllers_to_radios_unless_told_otherwise():
    def kinds(**settings):
        topology = build("base-station", requests=99, **settings)
        kind = {node.id: node.kind for node in topology.nodes}
        return {(kind[request.source], kind[request.target]) for request in topology.requests}

    assert kinds() == {("rec", "re")}
    assert ("re", "re") in kinds(ends="random")


def test_rules_use_every_key():
    topology = build("base-station", requests=200, direction="duplex", rules=True)
    for key in ("max_hops", "max_delay_us", "avoid", "same_path"):
        assert any(getattr(request, key) for request in topology.requests), key
    assert {request.protect for request in topology.requests} == {None, "link", "node", "risk", "best-effort"}
    assert any(len(request.sources) > 1 for request in topology.requests)
    assert all(
        any(getattr(link, key) for link in topology.links) for key in ("reserved", "risks", "delay_us")
    )
    assert not all(node.transit for node in topology.nodes)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        ("planted", {"nodes": 6, "links": 9, "requests": 8, "spare": 0}),
        ("planted", {"nodes": 5, "links": 7, "requests": 5, "spare": 0, "direction": "asymmetric"}),
        ("ring", {"nodes": 5, "slots": 3, "requests": 6, "size": "1-3", "ends": "random", "fit": True}),
    ],
)
def test_everything_fits_where_a_routing_is_hidden(shape, settings, seed):
    topology = build(shape, seed, **settings)
    free = Counter()
    for link in topology.links:
        free.update({(link.source, link.target): link.down, (link.target, link.source): link.up})
    assert all_fit(topology.requests, nx.DiGraph(list(free)), free)


def test_a_large_planting_with_few_trees_leaves_no_slot_spare_on_a_tree():
    topology = build("planted", nodes=700, links=699, requests=900, spare=0)
    result = allocate(topology, stages=["ssp"], time_limit=60)
    assert (result.status, result.metrics["mean_arc_load"]) == ("complete", 1)


def test_the_hidden_routing_honours_transit_service_and_reserved_slots():
    nodes = (Node("a"), Node("b"), Node("closed", transit=False))
    links = (
        Link("direct", "a", "b", 3, reserved=(0,)),
        Link("dark", "a", "b", 9, in_service=False),
        Link("in", "a", "closed", 9),
        Link("out", "closed", "b", 9),
    )
    free = FreeSlots(Topology(nodes, links), Random(0))
    assert [free.take("a", "b", 1, 0) for _ in range(3)] == [True, True, False]


def test_shortest_paths_fail_on_the_concentrator_though_everything_fits():
    topology = build("concentrator", nodes=11)
    assert allocate(topology, stages=["ssp"]).value == 1
    assert allocate(topology, stages=["mcpf"]).value == 7


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"requests": 3, "direction": "mirrored"}, "pairs"),
        ({"requests": 3, "same_path": True}, "no uplink"),
        ({"requests": 3, "ends": "radio"}, 'kind "rec"'),
        ({"requests": -1}, "out of range"),
        ({"requests": 999, "nodes": 4, "fit": True}, "room for only"),
        ({"requests": 3, "fit": True, "rules": True}, "fit or rules"),
    ],
)
def test_impossible_requests_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        build("random", **settings)
