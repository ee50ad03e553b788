"""Files of each format version go on meaning what they meant. Never edit a sample; add a folder."""

from portfolio import (
    Allocator,
    Batching,
    Link,
    Node,
    Part,
    Policy,
    Reconfiguration,
    Request,
    Simulation,
    StageSpec,
    load_policy,
    load_result,
    load_topology,
    verify,
)
from portfolio.formats.table import FORMAT_VERSION
from portfolio.model import events as event
from tests.support.files import OURS, READERS, SAMPLES, edited, events, refusal


def test_each_version_has_a_sample_of_each_format():
    for version in range(1, FORMAT_VERSION + 1):
        stems = {path.stem for path in (SAMPLES / f"format-{version}").iterdir()}
        assert stems == {"topology", "policy", "trace", "result", "snapshot"}


def test_topology():
    topology = load_topology(OURS / "topology.toml")
    assert topology.name == "Malmö väst"
    assert topology.nodes == (
        Node("rec1", "rec", transit=False, x=0, y=-1.5),
        Node("rec2", "rec"),
        Node("växel"),
        Node("7", "re"),
        Node("spare", in_service=False),
    )
    assert topology.links == (
        Link("trunk", "rec1", "växel", 16, reserved=(0, 15), delay_us=12.5, watts=2, risks=("duct",)),
        Link("rec2-växel", "rec2", "växel", down=8, up=4),
        Link("växel-7", "växel", "7", 1200),
        Link("växel-7#2", "växel", "7", 8),
        Link("dark", "spare", "7", down=8, in_service=False),
    )
    rules = {"max_hops": 3, "max_delay_us": 100, "avoid": ("spare",), "same_path": True, "protect": "link"}
    assert topology.requests == (
        Request("cell1", ("rec1", "rec2"), "7", down=4, up=2, profit=2.5, priority=1, **rules),
        Request("request2", "rec1", "spare", 1),
    )


def test_policy():
    assert load_policy(OURS / "policy.toml") == Policy(
        objective="profit",
        time_limit=120,
        work_limit=1_000_000,
        target_gap=0.01,
        seed=7,
        threads=2,
        prefer=("energy", "hops"),
        stages=(StageSpec("ssp"), StageSpec("retry", share=0.25, time_limit=1.5, options={"shuffles": 3})),
        batching=Batching(window=0.25, max_requests=16, patience=2),
        reconfiguration=Reconfiguration(max_moves=3, allow_breaks=True, preempt=True),
        simulation=Simulation(solver_time="none", setup_per_hop=0.002, detection=0.02),
    )


def test_trace():
    topology = load_topology(OURS / "topology.toml")
    expected = [
        event.Arrive(0, Request("möte", ("rec1", "rec2"), "7", down=2, up=1), 90.5),
        event.Arrive(1.25, Request("b", "rec2", "7", 1, protect="best-effort")),
        event.Resize(2, "b", 3, 0),
        event.Fail(60, Part("risk", "duct")),
        event.Repair(60, Part("link", "trunk")),
        event.Maintain(3600, Part("node", "växel"), 30, 1200),
        event.AddLink(7200, Link("new", "rec1", "7", 4, reserved=(0, 1))),
        event.RemoveLink(7300, "new"),
        event.Reoptimise(7400, 2),
        event.Depart(7500, "b"),
    ]
    assert events(OURS / "trace.jsonl", topology) == expected
    assert events(OURS / "trace.csv", topology) == expected


def test_result():
    result = load_result(OURS / "result.json")
    assert (result.status, result.value, result.rejected[0].reason) == ("optimal", 1, "unreachable")
    assert result.allocated[0].routes[0].hops[0] == ("trunk", (1, 2, 3, 4))
    assert verify(load_topology(OURS / "topology.toml"), result) == []


def test_snapshot_goes_on_where_it_stopped():
    allocator = Allocator.restore(OURS / "snapshot.json")
    assert (list(allocator.channels), list(allocator.waiting)) == (["cell1"], ["cell2"])
    assert allocator.repair(Part("link", "trunk")).restored == ("cell2",)


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    for name, old, new in (
        ("topology.toml", "format = 1", "format = 2"),
        ("policy.toml", "format = 1", "format = 2"),
        ("result.json", '"format": 1', '"format": 2'),
        ("snapshot.json", '"format": 1', '"format": 2'),
        ("trace.jsonl", '"t": 0', '"format": 2, "t": 0'),
    ):
        assert "Upgrade portfolio" in refusal(READERS[OURS / name], edited(OURS / name, tmp_path, old, new))
