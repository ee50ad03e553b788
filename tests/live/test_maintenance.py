"""Draining a part, taking it out and putting it back."""

from portfolio import Part
from tests.support.live import TRIANGLE, Watched, down, fibre, link, log


def test_maintenance_with_room_to_drain_interrupts_nothing():
    live = Watched(TRIANGLE, down("x"))
    update = live.drain(link("a-b"))
    assert (log(update), update.moved, update.broken) == (["move x: drained"], ("x",), ())
    assert live.take_out(link("a-b")).changes == ()


def test_nothing_is_admitted_on_a_part_until_it_is_put_back():
    live = Watched(["a-b"])
    live.drain(link("a-b"))
    assert (live.admit(down("x")).accepted, live.links_down) == ((), set())
    live.put_back(link("a-b"))
    assert live.admit(down("x")).accepted
    assert live.put_back(link("a-b")).ignored


def test_a_channel_without_room_runs_on_and_leaves_when_there_is_some():
    live = Watched(TRIANGLE, down("x", size=4), down("y", size=4))
    assert live.drain(link("a-b")).changes == ()
    assert log(live.release("y")) == ["release y: released", "move x: drained"]


def test_what_is_left_at_the_end_of_the_notice_is_hit():
    live, node = Watched(["a-c", "c-b"], down("x")), Part("node", "c")
    live.drain(node)
    assert live.take_out(node).waiting == ("x",)
    assert live.put_back(node).restored == ("x",)


def test_no_channel_takes_the_only_way_out_of_another():
    links = [fibre("a-b"), fibre("a-c", 2), "c-b", fibre("a-d", 1), "d-e", "e-b"]
    live = Watched(links, down("a"), down("b", size=2))
    assert set(live.drain(link("a-b")).moved) == {"a", "b"}


def test_a_channel_keeps_its_slots_on_the_full_links_that_it_keeps():
    live = Watched(["s-a", *TRIANGLE], down("x", "sb", 2), down("y", "sb", 2))
    before = live.channels["y"].routes[0].hops[0]
    assert live.drain(link("a-b")).moved == ("x", "y")
    assert live.channels["y"].routes[0].hops[0] == before


def test_the_end_of_maintenance_does_not_repair_a_failure():
    live = Watched(["a-b"], down("x"))
    live.take_out(link("a-b"))
    live.fail(link("a-b"))
    assert (live.put_back(link("a-b")).restored, live.repair(link("a-b")).restored) == ((), ("x",))
