import math

import pytest

from portfolio import allocate
from sim.generate.recipe import make_recipe
from tests.support.cases import random_case
from tests.support.relaxation import linear_optimum


@pytest.mark.parametrize("objective", ["count", "capacity"])
def test_the_bound_is_the_linear_optimum_rounded_down(objective):
    for seed in range(4):
        topology = make_recipe("random", nodes=8, links=11, requests=60).build(seed)
        optimum = linear_optimum(topology, objective)
        bound = allocate(topology, objective=objective, stages=["ssp", "bound"], time_limit=600).bound
        assert math.floor(optimum + 1e-6) <= bound <= optimum * 1.002


def test_a_bound_stopped_early_is_still_a_bound():
    for seed in range(10):
        topology = random_case(seed, rules=True, requests=20)
        least = math.floor(linear_optimum(topology, "count") + 1e-6)
        for work in (10**4, 3 * 10**4, 10**5):
            assert allocate(topology, stages=["bound"], work_limit=work).bound >= least
