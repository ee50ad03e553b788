from collections import Counter

import networkx as nx
import pytest

from portfolio import InputError
from sim.generate.recipe import SHAPES, make_recipe
from tests.support.generated import build


def graph_of(topology):
    graph = nx.MultiGraph((link.source, link.target) for link in topology.links)
    graph.add_nodes_from(topology.node_by_id)
    return graph


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_is_connected_and_repeatable(shape):
    topology = build(shape, seed=3)
    assert nx.is_connected(graph_of(topology))
    assert topology == build(shape, seed=3)


@pytest.mark.parametrize(("nodes", "links"), [(2, 1), (5, 4), (5, 8), (5, 10), (50, 250), (30, 435)])
def test_a_random_graph_has_the_size_asked_for_and_no_parallel_links(nodes, links):
    topology = build("random", nodes=nodes, links=links)
    simple = nx.Graph(graph_of(topology))
    assert (len(simple), simple.size(), len(topology.links)) == (nodes, links, links)
    assert nx.is_connected(simple)
    assert all(8 <= link.down == link.up <= 16 for link in topology.links)


def test_the_degree_sets_the_links():
    assert len(build("random", nodes=50, degree=3).links) == 75


def test_a_network_seed_holds_the_links_still_while_the_requests_vary():
    recipe = make_recipe("random", requests=20)
    first, second = recipe.build(1, network_seed=7), recipe.build(2, network_seed=7)
    assert first.links == second.links != recipe.build(1).links
    assert first.requests != second.requests


@pytest.mark.parametrize("seed", range(5))
def test_radios_hang_in_chains_from_one_controller(seed):
    topology = build("controller-radio", seed, controllers=5, radios=30, links=38)
    graph = graph_of(topology)
    radios = graph.subgraph(node.id for node in topology.nodes if node.kind == "re")
    assert (len(radios), graph.size()) == (30, 38)
    assert max(degree for _, degree in graph.degree(radios)) <= 2
    assert all(nx.cut_size(graph, chain) == 1 for chain in nx.connected_components(radios))


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("chain", nx.path_graph(9)),
        ("ring", nx.cycle_graph(9)),
        ("star", nx.star_graph(8)),
        ("mesh", nx.grid_2d_graph(3, 3)),
    ],
)
def test_regular_shapes_match_networkx(shape, expected):
    assert nx.is_isomorphic(nx.Graph(graph_of(build(shape, nodes=9))), expected)


def test_dual_homed_sites_survive_the_loss_of_any_node():
    assert nx.is_biconnected(graph_of(build("dual-homed", controllers=3, radios=40)))


def test_a_base_station_has_office_and_residential_radios():
    topology = build("base-station", controllers=3, switches=2, radios=25)
    assert Counter(node.kind for node in topology.nodes) == {"rec": 3, "switch": 2, "re": 25}
    assert {node.id[:4] for node in topology.nodes if node.kind == "re"} == {"offi", "home"}


@pytest.mark.parametrize(
    ("shape", "settings", "message"),
    [
        ("random", {"nodes": 10, "links": 8}, "too few to connect 10 nodes.*Give 9 to 45"),
        ("random", {"nodes": 10, "links": 46}, "too many for 10 nodes.*Give 9 to 45"),
        ("random", {"links": 30, "degree": 3}, "not both"),
        ("random", {"degree": float("nan")}, "degree"),
        ("random", {"slots": "16-8"}, 'Write "8-16"'),
        ("random", {"slots": "many"}, "not a number of slots"),
        ("controller-radio", {"links": 19}, "Give 15 to 18"),
        ("ring", {"nodes": 2}, "Give 3 to"),
        ("ring", {"links": 4}, "no such setting"),
        ("concentrator", {"requests": 4}, "no such setting"),
        ("torus", {}, "unknown shape"),
    ],
)
def test_impossible_settings_are_refused_with_a_way_out(shape, settings, message):
    with pytest.raises(InputError, match=message):
        build(shape, **settings)
