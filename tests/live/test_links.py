"""Links that come and go."""

from portfolio import Part, allocate
from tests.support.live import TRIANGLE, Watched, down, fibre, link, log


def test_a_new_link_serves_what_waits_and_moves_nothing_else():
    live = Watched(TRIANGLE, down("x", size=4), down("y", size=4))
    live.fail(link("a-b"))
    assert log(live.add_link(fibre("a-b-2"))) == ["add x: restored"]
    assert (live.links_down, live.topology.links[-1].id) == ({"a-b"}, "a-b-2")


def test_a_removed_link_hits_its_channels():
    live = Watched(TRIANGLE, down("x"), down("y", "cb"))
    assert log(live.remove_link("a-b")) == ["break x: failed", "add x: restored"]
    assert list(live.link_loads()) == ["a-c", "c-b"]


def test_a_removed_link_may_still_be_named():
    live = Watched(TRIANGLE)
    live.remove_link("a-b")
    assert live.remove_link("a-b").ignored and live.fail(link("a-b")).ignored
    assert live.admit(down("x", avoid=["a-b"])).accepted
    assert allocate(live.topology).status == "complete"


def test_a_link_that_takes_an_old_id_has_none_of_its_outages():
    live = Watched(["a-b", "b-c"], down("x"))
    live.fail(link("a-b"))
    live.remove_link("a-b")
    assert live.add_link(fibre("a-b")).restored == ("x",)


def test_a_new_link_in_a_failed_duct_is_down_with_it():
    live, duct = Watched([fibre("a-b", risks=["duct"])], down("x")), Part("risk", "duct")
    live.fail(duct)
    assert live.add_link(fibre("a-b-2", risks=["duct"])).restored == ()
    assert live.repair(duct).restored == ("x",)
