"""Objects built in Python pass the same checks as files."""

import pickle

import numpy as np
import pytest

from portfolio import InputError, Link, Node, Policy, Request, StageSpec, Topology
from portfolio.model.checks.records import parse_value
from portfolio.model.checks.values import Duration, Flag, Name, Number, Whole
from tests.support.files import refusal


@pytest.mark.parametrize(
    ("rule", "clean", "spellings"),
    [
        (Whole(), 16, [16.0, "16", " +16 ", "1.6e1", "１６", np.int32(16)]),
        (Number(), 0.5, ["0.5", ".5", "5e-1", np.float32(0.5)]),
        (Duration(), 90.0, ["90s", "1.5 min", "1m30s", "0:01:30", "90000MS"]),
        (Flag(), False, ["No", "FALSE", "off", 0, "0.0", np.False_]),
        (Name(), "7", [7, 7.0, " 7 ", np.int64(7)]),
        (Name(), "å", ["a\u030a", "\xa0å"]),
    ],
)
def test_each_spelling_has_one_clean_form(rule, clean, spellings):
    for spelling in spellings:
        parsed = parse_value(rule, spelling, "x")
        assert (parsed, type(parsed)) == (clean, type(clean))


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        (Whole(), [-1, 1.5, True, "", "1,000", "1.000", "0x10", float("nan"), float("inf"), 10**400, [1]]),
        (Number(), [-0.1, "1,5", "nan", float("nan"), "1e999"]),
        (Duration(), ["-1s", "5 parsecs", "1:30", "ms", "1min 30"]),
        (Flag(), [2, "maybe", ""]),
        (Name(), ["", " ", 1.5, True, None, "\ud800"]),
    ],
)
def test_the_rest_is_refused_by_name(rule, values):
    for value in values:
        assert refusal(parse_value, rule, value, "size").startswith("size must be")


def test_a_topology_cleans_its_parts():
    topology = Topology(
        [Node(1, "REC"), Node(2)], [Link(3, 1, 2, "4", risks=["x"])], [Request(5, [1], 2, 1.0)]
    )
    assert topology == Topology(
        [Node("1", "rec"), Node("2")], [Link("3", "1", "2", 4, risks=("x",))], [Request("5", "1", "2", 1)]
    )
    assert topology.requests[0].source == "1"


def test_a_topology_lists_all_of_its_faults():
    nodes, links = [Node("a"), Node("b"), Node("b")], [Link("l", "a", "a", down=-1)]
    problems = refusal(Topology, nodes, links, [Request("r", "a", "c")]).splitlines()
    assert sorted(problem.partition(".")[0] for problem in problems) == [
        'link "l": down must be a whole number, 0 or more, not -1',
        'link "l": is a self-loop: both ends are "a"',
        'node "b": duplicate id: node number 2 has it too',
        'request "r": asks for no slots',
        'request "r": unknown node "c"',
    ]


def test_things_of_the_wrong_type():
    assert "node number 1 must be a Node" in refusal(Topology, ["a"], [])
    assert "not both" in refusal(Link, "l", "a", "b", 4, down=2)


def test_a_policy_checks_itself():
    assert Policy(time_limit="50ms", stages=["SSP"]) == Policy(time_limit=0.05, stages=(StageSpec("ssp"),))
    assert 'Did you mean "count"?' in refusal(Policy, objective="cuont")
    assert 'Did you mean "rounds"?' in refusal(StageSpec, "retry", options={"round": 1})


def test_an_error_keeps_its_problems_between_processes():
    assert pickle.loads(pickle.dumps(InputError(["one", "two"]))).problems == ("one", "two")
