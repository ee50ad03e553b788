"""Copies, saved states, and starting from a result."""

import json
import pickle

import pytest

from portfolio import (
    Allocator,
    InputError,
    allocate,
)
from tests.support.live import THREE_WAYS, TRIANGLE, Watched, down, link
from tests.support.sites import site


@pytest.fixture
def live():
    """With a channel that waits, one that lacks its backup, a drain and a removed link."""
    live = Watched(
        [*THREE_WAYS, "b-f", "e-f"], down("x", protect="node"), down("y", "bf", max_hops=1), max_moves=1
    )
    live.remove_link("e-f")
    live.drain(link("d-e"))
    live.fail(link("a-b"))
    live.fail(link("b-f"))
    assert (live.waiting, live.unprotected) == (("y",), ("x",))
    return live.allocator


def carry_on(live):
    return [
        live.repair(link("b-f")),
        live.put_back(link("d-e")),
        live.fail(link("e-f")),
        live.admit(down("z")),
    ]


def test_a_restored_allocator_and_a_copy_go_on_as_the_first_does(live, tmp_path):
    live.save(tmp_path / "state.json")
    twins = Allocator.restore(tmp_path / "state.json"), pickle.loads(pickle.dumps(live)), live.copy()
    expected = carry_on(live)
    for twin in twins:
        assert (twin.policy, carry_on(twin), twin.to_dict()) == (live.policy, expected, live.to_dict())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda state: state["channels"][0]["routes"][0]["hops"][0].update(slots=[9]), "only 4 slots"),
        (lambda state: state["outages"]["failed"].append({"kind": "link", "id": "a-c"}), "out of service"),
        (lambda state: state["waiting"].clear(), "listed once"),
        (lambda state: state["requests"].pop(), "not among the requests"),
        (lambda state: state.update(format=2), "format"),
        (lambda state: state.pop("topology"), "topology"),
    ],
)
def test_a_spoilt_file_is_refused_by_name(live, spoil, message, tmp_path):
    state = live.to_dict()
    spoil(state)
    (tmp_path / "state.json").write_text(json.dumps(state))
    with pytest.raises(InputError, match=f"state.json.*{message}"):
        Allocator.restore(tmp_path / "state.json")


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"none\.json"):
        Allocator.restore(tmp_path / "none.json")


def test_an_allocator_takes_over_the_channels_of_a_result():
    topology = site(TRIANGLE, [down("x", protect="link"), down("huge", size=9)])
    result = allocate(topology)
    live = Allocator.from_result(topology, result, "online")
    assert (tuple(live.channels.values()), list(live.requests)) == (result.allocated, ["x"])
    assert live.fail(link("a-b")).switched == ("x",)
    with pytest.raises(InputError, match='unknown link "a-b"'):
        Allocator.from_result(site(TRIANGLE[1:], topology.requests), result)
