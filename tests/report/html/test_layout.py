from itertools import combinations, pairwise

import pytest

from portfolio import Link, Node
from portfolio.report.html.layout import lay_out
from sim.generate.recipe import make_recipe


def network(shape, **settings):
    topology = make_recipe(shape, **settings).build(0)
    return topology.nodes, topology.links


def crossings(links, paths):
    def side(start, end, point):
        return round(((end - start).conjugate() * (point - start)).imag, 9)

    return sum(
        side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        for first, second in combinations(links, 2)
        for a, b in pairwise(paths[first.id])
        for c, d in pairwise(paths[second.id])
    )


@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        ("base-station", {"controllers": 12, "switches": 12, "radios": 120}),
        ("controller-radio", {"controllers": 5, "radios": 30}),
        ("dual-homed", {"radios": 30}),
        ("random", {"nodes": 100, "links": 400}),
        ("star", {"nodes": 40}),
        ("chain", {"nodes": 2}),
    ],
)
def test_nodes_lie_apart_and_links_join_their_ends(shape, settings):
    nodes, links = network(shape, **settings)
    places, paths = lay_out(nodes, links)
    assert min(abs(a - b) for a, b in combinations(places.values(), 2)) > 0.15
    for link in links:
        ends = paths[link.id][0], paths[link.id][-1]
        assert ends == pytest.approx((places[link.source], places[link.target]))


@pytest.mark.parametrize(
    ("shape", "nodes"), [("ring", 5), ("ring", 40), ("mesh", 49), ("chain", 30), ("star", 9)]
)
def test_plain_shapes_have_no_crossings(shape, nodes):
    nodes, links = network(shape, nodes=nodes)
    assert crossings(links, lay_out(nodes, links).paths) == 0


def test_a_base_station_has_its_core_inside_in_an_order_without_crossings():
    ring = [f"rec{number}" for number in (0, 4, 2, 7, 1, 5, 3, 6)]
    nodes = [Node(name, "rec") for name in sorted(ring)]
    ends = list(pairwise([*ring, ring[0]]))
    for home, other in list(ends):
        radios = [f"{home}-re{number}" for number in range(3)]
        nodes += [Node(radio, "re") for radio in radios]
        ends += pairwise([home, *radios, other])
    links = [Link(f"{a} {b}", a, b, 1) for a, b in ends]
    places, paths = layout = lay_out(nodes, links)
    assert max(abs(places[name]) for name in ring) < min(
        abs(places[node.id]) for node in nodes if node.kind == "re"
    )
    assert crossings(links, paths) == 0
    assert lay_out(nodes, links) == layout


def test_parallel_links_lie_apart_whichever_way_they_point():
    links = [Link("1", "a", "b", 1), Link("2", "b", "a", 1), Link("3", "a", "b", 1), Link("4", "b", "a", 1)]
    paths = lay_out([Node("a"), Node("b")], links).paths.values()
    assert min(abs(a[len(a) // 2] - b[len(b) // 2]) for a, b in combinations(paths, 2)) > 0.1


@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
def test_given_positions_keep_their_shape_and_the_rest_fit_in(unit):
    given = {"a": 5 + 5j, "b": 9 + 5j, "c": 5 + 7j}
    nodes = [*(Node(name, x=at.real * unit, y=at.imag * unit) for name, at in given.items()), Node("d")]
    places = lay_out(nodes, [Link(a + b, a, b, 1) for a, b in ("ab", "ac", "bd", "cd")]).places
    across = places["b"] - places["a"]
    assert across == pytest.approx(abs(across))
    assert places["c"] - places["a"] == pytest.approx(across * 0.5j)
    assert all(0.5 < abs(places["d"] - places[name]) < 2 for name in "bc")


@pytest.mark.parametrize("position", [{}, {"x": 3, "y": 3}])
def test_unlinked_nodes_do_not_hide_each_other(position):
    places = lay_out([Node(name, **position) for name in "abcdef"], []).places
    assert min(abs(a - b) for a, b in combinations(places.values(), 2)) > 0.15


def test_a_network_too_large_to_refine_is_still_spread_out():
    places = lay_out(*network("mesh", nodes=1_600)).places
    assert len({(round(at.real), round(at.imag)) for at in places.values()}) > 1_000
