"""What is written reads back the same, and fits its JSON Schema."""

import json
import random
import tomllib
from dataclasses import replace

import jsonschema
import pytest

import portfolio
from portfolio import Batching, Part, Policy, StageSpec, Topology
from portfolio.formats.events import event_to_dict
from portfolio.formats.policy import POLICY
from portfolio.formats.result import RESULT
from portfolio.formats.schemas import event_schema, json_schema
from portfolio.formats.snapshot import load_snapshot, save_snapshot
from portfolio.formats.topology import TOPOLOGY
from portfolio.formats.trace import write_trace
from portfolio.model import events as event
from portfolio.model.stage_options import STAGE_OPTIONS
from tests.support.cases import random_case
from tests.support.files import OURS, events, text_of

AWKWARD = "\"'\\#=[]{},;|<>&\n\r\t\0\x1b\x7f\x85\u2028\ufeff åЖ東😀"
seeds = pytest.mark.parametrize("seed", range(25))


def awkward_case(seed):
    """A case with rules, whose ids hold whatever could end a string, a line or a cell."""
    rng, case = random.Random(seed), random_case(seed, rules=True, priorities=True)
    parts = (*case.nodes, *case.links, *case.requests)
    new = {part.id: f"{part.id}{''.join(rng.choices(AWKWARD, k=4))}." for part in parts}

    def renamed(part, *fields):
        values = {field: getattr(part, field) for field in fields}
        return replace(
            part, **{k: new[v] if isinstance(v, str) else [new[n] for n in v] for k, v in values.items()}
        )

    return Topology(
        [replace(renamed(node, "id"), x=rng.uniform(-1e9, 1e9), y=1e-9) for node in case.nodes],
        [renamed(link, "id", "source", "target") for link in case.links],
        [renamed(request, "id", "source", "target", "avoid") for request in case.requests],
        AWKWARD,
    )


def fits(document, schema):
    return jsonschema.Draft7Validator(schema).is_valid(document)


@seeds
def test_topology(seed, tmp_path):
    topology, path = awkward_case(seed), tmp_path / "t.toml"
    portfolio.save_topology(topology, path, comment=AWKWARD)
    assert portfolio.load_topology(path) == topology
    assert fits(tomllib.loads(text_of(path)), TOPOLOGY.schema())


@seeds
def test_networkx(seed):
    topology = awkward_case(seed)
    back = portfolio.from_networkx(portfolio.to_networkx(topology))
    assert (back.nodes, back.link_by_id, back.requests) == (
        topology.nodes,
        topology.link_by_id,
        topology.requests,
    )


@seeds
def test_policy(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "p.toml"
    names = rng.sample(list(STAGE_OPTIONS), 3)
    policy = Policy(
        time_limit=rng.choice([rng.random(), 3600, 0.3, 1e-7]),
        seed=rng.getrandbits(63),
        prefer=rng.sample(["hops", "delay", "energy"], rng.randint(0, 3)),
        stages=[
            StageSpec(name, share=1 - rng.random(), options=vars(STAGE_OPTIONS[name]())) for name in names
        ],
        batching=Batching(window=rng.randint(0, 5000) / 1000),
    )
    portfolio.save_policy(policy, path)
    assert portfolio.load_policy(path) == policy
    assert fits(tomllib.loads(text_of(path)), POLICY.schema())


@seeds
def test_trace(seed, tmp_path):
    rng, case = random.Random(seed), awkward_case(seed)
    link, request = case.links[0], case.requests[0]
    trace = [
        *(event.Arrive(0.1, each, rng.choice([None, 0, rng.random()])) for each in case.requests),
        event.Resize(1, request.id, 0, 2),
        event.Fail(1, Part("node", link.source)),
        event.Maintain(2, Part("link", link.id), 0, rng.random()),
        event.RemoveLink(3, link.id),
        event.AddLink(1e9, link),
        event.Depart(1e9 + rng.random(), request.id),
    ]
    path = tmp_path / rng.choice(["t.jsonl", "t.jsonl.gz"])
    assert write_trace(trace, path) == len(trace)
    assert events(path, case) == trace
    assert fits(event_to_dict(rng.choice(trace)), event_schema())


@seeds
def test_result(seed, tmp_path):
    result = portfolio.allocate(awkward_case(seed), Policy(objective="profit", stages=["ssp"]))
    portfolio.save_result(result, tmp_path / "r.json")
    assert portfolio.load_result(tmp_path / "r.json") == result
    assert fits(json.loads(text_of(tmp_path / "r.json")), RESULT.schema())


def test_snapshot(tmp_path):
    snapshot = load_snapshot(OURS / "snapshot.json")
    save_snapshot(snapshot, tmp_path / "s.json")
    assert load_snapshot(tmp_path / "s.json") == snapshot


@pytest.mark.parametrize("change", [{"slots": -1}, {"slots": 1.5}, {"down": 1}, {"colour": "red"}])
def test_the_schema_refuses_what_the_reader_does(change):
    schema = json_schema("topology", TOPOLOGY.schema())
    document = tomllib.loads(text_of(OURS / "topology.toml"))
    assert fits(document, schema)
    document["link"][0] |= change
    assert not fits(document, schema)
