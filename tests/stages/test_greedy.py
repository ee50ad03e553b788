import networkx as nx
import pytest

from portfolio import Link, Node, Request, Topology, allocate
from sim.generate.recipe import make_recipe
from tests.support.brute_force import capacities


def tree_case(seed):
    """On a tree every route is forced, so ties cannot make two right answers differ."""
    return make_recipe("random", nodes=25, links=24, requests=120).build(seed)


def replay(topology, rank):
    graph = nx.DiGraph(
        (tail, head, {"free": slots}) for (_, tail, head), slots in capacities(topology).items()
    )
    paths = {
        request: nx.shortest_path(graph, request.source, request.target) for request in topology.requests
    }
    chosen = set()
    for request in sorted(paths, key=lambda request: rank(len(paths[request]) - 1, request.down)):
        arcs = [graph.edges[ends] for ends in nx.utils.pairwise(paths[request])]
        if all(arc["free"] >= request.down for arc in arcs):
            chosen.add(request.id)
            for arc in arcs:
                arc["free"] -= request.down
    return chosen


@pytest.mark.parametrize(
    ("stage", "rank"),
    [
        ("ssp", lambda hops, size: 0),
        ("mspf", lambda hops, size: hops),
        ("mcpf", lambda hops, size: hops * size),
    ],
)
def test_the_order_of_service_is_that_of_a_networkx_loop(stage, rank):
    for seed in range(5):
        topology = tree_case(seed)
        assert {channel.id for channel in allocate(topology, stages=[stage]).allocated} == replay(
            topology, rank
        )


def test_mspf_ranks_by_the_route_that_is_left_not_the_one_that_was():
    links = [Link(pair, *pair, down=1) for pair in ("ab", "ac", "cd", "db", "ec")]
    requests = [
        Request("first", "a", "b", down=1),
        Request("detour", "a", "b", down=1),
        Request("two hops", "e", "d", down=1),
    ]
    result = allocate(Topology([Node(name) for name in "abcde"], links, requests), stages=["mspf"])
    assert [rejection.id for rejection in result.rejected] == ["detour"]


def test_retry_rescues_the_concentrator():
    topology = make_recipe("concentrator").build(0)
    assert allocate(topology, stages=["ssp"]).rejected
    assert allocate(topology, stages=["ssp", "retry"]).status == "complete"
