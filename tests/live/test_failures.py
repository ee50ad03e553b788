"""Failure, restoration and repair."""

import pytest

from portfolio import Part
from tests.support.live import THREE_WAYS, TRIANGLE, Watched, down, fibre, link, log


@pytest.mark.parametrize("part", [link("a-c"), Part("node", "c"), Part("risk", "duct")])
def test_channels_on_a_failed_part_are_rerouted_and_stay_there(part):
    live = Watched([fibre("a-c", risks=["duct"]), *THREE_WAYS[2:]], down("x"), down("bystander", "de"))
    update = live.fail(part)
    assert log(update) == ["break x: failed", "add x: restored"]
    assert (update.hit, update.broken, update.restored, update.waiting) == (("x",), ("x",), ("x",), ())
    assert (live.repair(part).changes, live.paths("x")) == ((), ["adeb"])


def test_a_channel_without_room_waits_until_there_is_some():
    live = Watched(TRIANGLE, down("x", size=4), down("y", size=4))
    assert live.fail(link("a-b")).waiting == live.waiting == ("x",)
    assert log(live.release("y")) == ["release y: released", "add x: restored"]


def test_a_release_ends_the_wait():
    live = Watched(["a-b"], down("x"))
    live.fail(link("a-b"))
    assert not live.release("x").ignored
    assert (live.repair(link("a-b")).changes, live.waiting) == ((), ())


def test_the_higher_class_is_restored_first():
    live = Watched(
        TRIANGLE, down("bystander", "ac", 2), down("x"), down("y"), down("top", size=2, priority=1)
    )
    assert live.fail(link("a-b")).restored == ("top",)


def test_restoration_is_decided_together():
    """In the order of their names, "a" would take the only route that "b" fits on."""
    links = [fibre("a-b"), fibre("a-c", 2), "c-b", fibre("a-d", 1), "d-e", "e-b"]
    live = Watched(links, down("a"), down("b", size=2))
    assert set(live.fail(link("a-b")).restored) == {"a", "b"}


def test_a_link_returns_only_when_every_cause_has_ended():
    live, node = Watched(["a-b"], down("x")), Part("node", "b")
    for part in (link("a-b"), link("a-b"), node):
        live.fail(part)
    assert live.links_down == {"a-b"}
    assert [live.repair(part).restored for part in (node, link("a-b"), link("a-b"))] == [(), (), ("x",)]
    assert live.repair(node).ignored


def test_restoration_may_use_the_move_budget():
    links = ["a-b", "a-c", "c-b", "a-d", "d-c"]
    for max_moves, waiting in ((0, ("x",)), (1, ())):
        live = Watched(links, down("x", size=4, max_hops=2), down("y", "ac"), max_moves=max_moves)
        assert live.fail(link("a-b")).waiting == waiting
