from dataclasses import replace

from portfolio import Topology, allocate, verify
from sim.generate.recipe import make_recipe

GREEDY = ["ssp", "retry", "mspf", "mcpf"]


def searched(topology, **settings):
    return allocate(topology, stages=[*GREEDY, "bound", "search"], time_limit=600, **settings)


def test_a_hidden_routing_is_found_where_greedy_stages_fail():
    for seed in range(3):
        topology = make_recipe("planted", nodes=30, links=60, requests=150).build(seed)
        assert allocate(topology, stages=GREEDY).rejected
        assert searched(topology, work_limit=10**8).status == "complete"


def test_under_overload_it_closes_most_of_the_gap_that_greedy_stages_leave():
    topology = make_recipe("random", nodes=50, links=150, requests=800).build(0)
    greedy = allocate(topology, objective="capacity", stages=GREEDY).value
    result = searched(topology, objective="capacity", work_limit=2 * 10**7)
    assert result.value - greedy > result.bound - result.value


def test_links_with_too_many_slots_to_count_packings_are_annealed():
    topology = make_recipe("random", nodes=20, links=35, requests=200).build(0)
    links = [replace(link, down=5000 * link.down, up=5000 * link.up) for link in topology.links]
    requests = [replace(request, down=4999 * request.down) for request in topology.requests]
    topology = Topology(topology.nodes, links, requests)
    stages = {
        stage.name: stage for stage in searched(topology, objective="capacity", work_limit=5 * 10**6).stages
    }
    assert stages["search"].value > stages["mcpf"].value


def test_threads_share_one_valid_best():
    topology = make_recipe("base-station", radios=40, requests=200, rules=True).build(0)
    result = allocate(topology, stages=["search"], threads=3, time_limit=0.3)
    assert verify(topology, result) == []
