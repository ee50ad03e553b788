"""A replay notices when the allocator is wrong."""

import json

import pytest

from portfolio.formats.topology import save_topology
from portfolio.live import Allocator
from portfolio.model.live import Update
from sim import simulate
from tests.support.cli import run
from tests.support.replays import arrive, at, network, policy


@pytest.fixture
def always_slot_zero(monkeypatch):
    admit = Allocator.admit

    def wrongly(self, requests):
        update = admit(self, requests)
        [change] = update.changes
        routes = [
            route._replace(hops=tuple(hop._replace(slots=(0,)) for hop in route.hops))
            for route in change.routes
        ]
        return update._replace(changes=(change._replace(routes=tuple(routes)),))

    monkeypatch.setattr(Allocator, "admit", wrongly)


@pytest.mark.parametrize("setup_per_hop", [0, 0.01])
def test_a_slot_booked_twice_is_found_though_both_channels_leave(always_slot_zero, setup_per_hop):
    log = []
    trace = [arrive(0, "x", hold=2), arrive(1, "y", hold=2)]
    result = simulate(network("ab", slots=2), trace, policy(setup_per_hop=setup_per_hop), on_event=log.append)
    assert result["misdelivered"] > 0
    assert {entry["id"] for entry in log if entry["event"] == "misdelivered"} == {"x"}


def test_a_route_over_a_link_that_is_known_to_be_out_is_found(monkeypatch):
    monkeypatch.setattr(Allocator, "fail", lambda self, part: Update())
    result = simulate(network("ab"), [at(0, "fail", link="ab"), arrive(1, "x")], policy())
    assert (result["misdelivered"], result["accepted"]) == (2, 0)


def test_the_command_fails_when_slots_are_misdelivered(always_slot_zero, tmp_path):
    save_topology(network("ab", slots=2), tmp_path / "topo.toml")
    trace = "\n".join(map(json.dumps, [arrive(0, "x"), arrive(1, "y")]))
    done = run("simulate", tmp_path / "topo.toml", "-", stdin=trace)
    assert done.exit_code == 1
    assert "Slots came out wrong" in done.stdout
