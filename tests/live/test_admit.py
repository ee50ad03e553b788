"""One request at a time, and its release."""

import pytest

from portfolio import Hop, Request
from tests.support.live import THREE_WAYS, TRIANGLE, Watched, down, fibre, log


def test_a_channel_gets_the_shortest_route_and_adjacent_slots():
    live = Watched([fibre("a-b", 6, reserved=(1,)), "a-c", "c-b"])
    update = live.admit(Request("x", "a", "b", down=3, up=1))
    assert (log(update), update.accepted) == (["add x: admitted"], ("x",))
    assert [route.hops for route in update.changes[0].routes] == [
        (Hop("a-b", (2, 3, 4)),),
        (Hop("a-b", (0,)),),
    ]


def test_channels_that_are_up_keep_their_routes_and_slots():
    live = Watched(TRIANGLE, down("x", size=4), down("y", size=2), down("z"))
    before = live.channels["z"]
    assert log(live.release("x", "y")) == ["release x: released", "release y: released"]
    live.admit(down("w", size=2))
    assert (live.channels["z"], live.paths("z"), live.paths("w")) == (before, ["acb"], ["ab"])


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        (down("y", "ay"), "unreachable"),
        (down("y", size=5), "too_large"),
        (down("y", "ac", max_hops=1), "limits"),
        (down("y", protect="link"), "no_disjoint_route"),
        (down("y", size=2), "congested"),
    ],
)
def test_a_rejection_has_its_reason_and_is_forgotten(asked, reason):
    live = Watched(["a-b", "b-c", "y-z"], down("x", size=3))
    update = live.admit(asked)
    assert ([rejection.reason for rejection in update.rejected], update.changes) == ([reason], ())
    assert list(live.requests) == ["x"]


@pytest.mark.parametrize(
    ("keys", "path"),
    [({"avoid": ["a-b"]}, "acb"), ({"avoid": ["a-b", "c"]}, "adeb"), ({"max_delay_us": 4}, "acb")],
)
def test_rules_steer_the_route(keys, path):
    live = Watched([fibre("a-b", delay_us=5), *THREE_WAYS[1:]], down("x", **keys))
    assert live.paths("x") == [path]


def test_the_second_controller_serves_when_the_first_is_full():
    live = Watched(["a-b", "c-b"], *(Request(name, ("a", "c"), "b", 4) for name in "xy"))
    assert sorted(live.paths("x") + live.paths("y")) == ["ab", "ba", "bc", "cb"]


def test_same_path_brings_the_uplink_back_over_the_detour():
    live = Watched(
        TRIANGLE, down("x", size=4), Request("y", "a", "b", 1, same_path=True), Request("z", "a", "b", 1)
    )
    assert (live.paths("y"), live.paths("z")) == (["acb", "bca"], ["acb", "ba"])


def test_ids_are_compared_as_strings_and_unknown_ones_are_passed_over():
    live = Watched(TRIANGLE, down(7))
    assert live.release("8").ignored
    assert log(live.release(7, "7")) == ["release 7: released"]


def test_the_figures_follow_the_channels():
    live = Watched([fibre("a-b", watts=3), fibre("b-c", 8)], Request("x", "a", "b", down=3, up=1))
    assert (live.slots_used, live.load, live.peak_load, live.watts) == (4, 4 / 24, 0.75, 3)
    assert live.link_loads() == {"a-b": (3, 1), "b-c": (0, 0)}
    assert repr(live.allocator) == "<Allocator: 1 up, 0 waiting, load 17%>"
