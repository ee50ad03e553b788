"""A new size for a channel that is up."""

from portfolio import Hop
from tests.support.live import TRIANGLE, Watched, down, link, log


def test_a_channel_grows_and_shrinks_on_its_own_slots():
    live = Watched(TRIANGLE, down("x", size=2))
    assert log(live.resize("x", down=4)) == ["move x: resized"]
    assert live.channels["x"].routes[0].hops == (Hop("a-b", (0, 1, 2, 3)),)
    live.resize("x", down=1)
    assert live.channels["x"].routes[0].hops == (Hop("a-b", (0,)),)


def test_it_takes_another_route_where_its_own_is_full():
    live = Watched(TRIANGLE, down("x", size=2), down("y", size=2))
    assert live.resize("x", down=3).accepted == ("x",)
    assert live.paths("x") == ["acb"]


def test_the_old_channel_stays_if_the_new_size_does_not_fit():
    live = Watched(["a-b"], down("x", size=2), down("y"))
    before = live.to_dict()
    assert [rejection.reason for rejection in live.resize("x", down=4).rejected] == ["congested"]
    assert live.to_dict() == before


def test_directions_come_and_go():
    live = Watched(TRIANGLE, down("x", protect="link"))
    live.resize("x", slots=2)
    assert live.paths("x") == ["ab", "ba", "acb", "bca"]
    live.resize("x", up=1)
    assert live.paths("x") == ["ba", "bca"]


def test_slots_that_it_frees_go_to_a_channel_that_waits():
    live = Watched(TRIANGLE, down("x", size=4), down("y", size=2))
    live.fail(link("a-c"))
    assert log(live.resize("x", down=2)) == ["move x: resized", "add y: restored"]


def test_a_channel_that_waits_comes_back_once_it_is_small_enough():
    live = Watched(TRIANGLE, down("x", size=3), down("y", size=2))
    live.fail(link("a-c"))
    assert live.resize("y", down=1).restored == ("y",)


def test_the_same_size_or_an_unknown_id_changes_nothing():
    live = Watched(TRIANGLE, down("x"))
    assert (live.resize("x", down=1).changes, live.resize("y", down=1).ignored) == ((), True)


def test_a_channel_that_waits_keeps_its_size_if_a_larger_one_does_not_fit():
    live = Watched(["a-b"], down("x", size=2))
    live.fail(link("a-b"))
    assert [rejection.id for rejection in live.resize("x", down=5).rejected] == ["x"]
    assert live.repair(link("a-b")).restored == ("x",)
