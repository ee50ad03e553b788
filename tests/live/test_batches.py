"""Requests that are decided together."""

import pytest

from portfolio import Allocator, Policy, Update
from tests.support.brute_force import best_values
from tests.support.cases import random_case
from tests.support.live import TRIANGLE, Watched, down
from tests.support.sites import site

RIVALS = [down("big", size=3, profit=5), down("x", size=1), down("y", size=1), down("z", size=2)]


@pytest.mark.parametrize(
    ("objective", "order", "accepted"), [("count", 1, {"x", "y", "z"}), ("profit", -1, {"big"})]
)
def test_the_objective_decides_and_not_the_order(objective, order, accepted):
    update = Watched(["a-b"], objective=objective).admit(RIVALS[::order])
    assert accepted <= set(update.accepted)
    assert len(update.accepted) + len(update.rejected) == len(RIVALS)


def test_a_higher_class_is_not_given_up_for_several_of_a_lower_one():
    assert Watched(["a-b"]).admit([*RIVALS, down("top", size=4, priority=1)]).accepted == ("top",)


def test_the_policys_own_stages_decide():
    accepted = [
        Allocator(site(["a-b"], ()), Policy(stages=[name])).admit(RIVALS).accepted for name in ("ssp", "mcpf")
    ]
    assert accepted == [("big", "x"), ("x", "y", "z")]


def test_any_iterable_will_do_and_an_empty_one_changes_nothing():
    live = Watched(TRIANGLE)
    assert live.admit([]) == Update()
    assert live.admit(down(name) for name in "xy").accepted == ("x", "y")


@pytest.mark.parametrize("seed", range(20))
def test_a_small_batch_reaches_the_optimum(seed):
    case = random_case(seed, rules=seed % 2, priorities=seed % 3 == 0, requests=8)
    accepted = Allocator(case, repeatable=True).admit(case.requests).accepted
    classes = sorted({request.priority for request in case.requests}, reverse=True)
    got = [sum(case.request_by_id[name].priority == priority for name in accepted) for priority in classes]
    assert got == best_values(case)
