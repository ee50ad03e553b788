import math

from portfolio import Link, Node, Request, Topology, allocate
from tests.support.cases import random_case
from tests.support.relaxation import linear_optimum


def test_greedy_stages_alone_get_a_bound_from_the_lengths_of_routes():
    links = [Link("ab", "a", "b", down=4), Link("bc", "b", "c", down=4)]
    requests = [Request(f"r{number}", "a", "c", down=1) for number in range(9)]
    result = allocate(Topology(map(Node, "abc"), links, requests), stages=["ssp"])
    assert (result.value, result.bound, result.status) == (4, 4, "optimal")


def test_it_is_never_below_the_linear_optimum():
    lowered = 0
    for seed in range(20):
        topology = random_case(seed, rules=seed % 2, links=5, requests=60)
        result = allocate(topology, objective="profit", stages=["ssp"])
        assert result.bound >= math.floor(linear_optimum(topology, "profit") + 1e-6)
        lowered += any(milestone.stage == "screening" for milestone in result.history)
    assert lowered >= 10
