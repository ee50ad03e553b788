"""A higher class at the cost of a lower one."""

from dataclasses import replace

from tests.support.live import TRIANGLE, Watched, down, link, log

TOP = down("top", size=2, priority=2)


def test_nothing_is_preempted_without_the_policys_consent():
    assert Watched(["a-b"], down("x", size=4)).admit(TOP).changes == ()


def test_an_equal_class_is_never_preempted():
    assert Watched(["a-b"], down("x", size=4, priority=2), preempt=True).admit(TOP).changes == ()


def test_the_victim_waits_and_comes_back():
    live = Watched(["a-b"], down("x", size=4), preempt=True)
    update = live.admit(TOP)
    assert log(update) == ["break x: preempted", "add top: admitted"]
    assert update.preempted == update.waiting == live.release("top").restored == ("x",)


def test_the_lowest_class_goes_first_however_many():
    live = Watched(["a-b"], down("middle", size=2, priority=1), down("x"), down("y"), preempt=True)
    assert set(live.admit(TOP).preempted) == {"x", "y"}


def test_as_little_worth_as_can_be_is_lost():
    up = down("x"), down("y"), down("z", size=2, profit=5)
    for objective, victims in (("count", {"z"}), ("profit", {"x", "y"})):
        assert set(Watched(["a-b"], *up, objective=objective, preempt=True).admit(TOP).preempted) == victims


def test_nobody_is_preempted_in_vain():
    live = Watched(["a-b"], down("x"), down("peer", size=3, priority=2), preempt=True)
    assert live.admit(TOP).changes == ()


def test_a_move_is_tried_first_and_a_victim_is_rerouted_at_once():
    direct = replace(TOP, max_hops=1)
    moved = Watched(TRIANGLE, down("x", size=4), preempt=True, max_moves=1).admit(direct)
    broken = Watched(TRIANGLE, down("x", size=4), preempt=True).admit(direct)
    assert (moved.moved, moved.broken, broken.preempted, broken.restored) == (("x",), (), ("x",), ("x",))


def test_restoration_preempts_too():
    live = Watched(TRIANGLE, TOP, down("x", size=4), preempt=True)
    update = live.fail(link("a-b"))
    assert (update.restored, update.preempted, live.waiting) == (("top",), ("x",), ("x",))
