"""What the policy prefers, on arrival and on request."""

from tests.support.live import TRIANGLE, Watched, down, fibre, link, log


def test_a_detour_ends_only_on_request_and_within_the_budget():
    live = Watched(TRIANGLE, down("full", size=4), down("x"), down("y", size=3))
    live.release("full")
    assert live.reoptimise().changes == ()
    assert [log(live.reoptimise(1)) for _ in range(3)] == [["move y: preferred"], ["move x: preferred"], []]


def test_delay_takes_the_longer_and_faster_route():
    assert Watched([fibre("a-b", delay_us=9), "a-c", "c-b"], down("x"), prefer=["delay"]).paths("x") == [
        "acb"
    ]


def test_energy_joins_the_links_that_are_lit():
    live = Watched(TRIANGLE, down("x", "ac"), down("y", "cb"), down("z"), prefer=["energy"])
    assert (live.paths("z"), live.watts) == (["acb"], 2)


def test_a_link_is_darkened_only_if_the_budget_covers_all_of_its_channels():
    up = down("x"), down("y"), down("p", "ac", max_hops=1), down("q", "cb", max_hops=1)
    live = Watched(TRIANGLE, *up, prefer=["energy"])
    assert (live.reoptimise(1).moved, live.watts) == ((), 3)
    assert (live.reoptimise(2).moved, live.watts) == (("x", "y"), 2)


def test_balance_spreads_arrivals_and_lowers_the_peak():
    live = Watched([fibre("a-b")], *map(down, "wxyz"), prefer=["balance"])
    live.add_link(fibre("a-b-2"))
    assert (len(live.reoptimise(9).moved), live.peak_load) == (2, 0.5)
    live.admit([down("p"), down("q")])
    assert live.peak_load == 0.75


def test_the_first_preference_outranks_the_second():
    links = [fibre("a-b", delay_us=9), "a-c", "c-b"]
    assert Watched(links, down("x"), prefer=["hops", "delay"]).paths("x") == ["ab"]


def test_moves_go_to_channels_that_wait_before_any_preference():
    links = [*TRIANGLE, "a-d", "d-c"]
    live = Watched(links, down("x", size=4, max_hops=2), down("y", "ac"))
    live.fail(link("a-b"))
    assert log(live.reoptimise(1)) == ["move y: makes room", "add x: restored"]
