import gzip
import json

import pytest

from tests.support.cli import run
from tests.support.files import FOREIGN, OURS, edited, written

TOPOLOGY, RESULT = OURS / "topology.toml", OURS / "result.json"


@pytest.mark.parametrize("sample", sorted(OURS.iterdir()), ids=lambda path: path.name)
def test_check_tells_the_kind_with_or_without_a_name(sample):
    assert f"is a valid {sample.stem}." in run("check", sample).stdout
    piped = run("check", "-", "--json", stdin=gzip.compress(sample.read_bytes()))
    assert json.loads(piped.stdout)["kind"] == sample.stem


def test_check_says_what_is_in_a_topology():
    facts = json.loads(run("check", TOPOLOGY, "--json").stdout)
    assert [facts[key] for key in ("nodes", "links", "requests", "requested_slots")] == [5, 5, 2, 8]
    assert 'links out of service: "dark".' in facts["notes"]


def test_check_counts_the_runs_of_an_experiment(tmp_path):
    text = 'seeds = 3\nalgorithms = ["ssp", "mcpf"]\n[[scenario]]\nname = "a"\nshape = "random"\n'
    path = written(tmp_path / "e.toml", text + "nodes = 5\nlinks = 6\nrequests = 4")
    assert json.loads(run("check", path, "--json").stdout)["runs"] == 6
    assert "Name its file" in run("check", "-", stdin=text).stderr


def test_check_follows_the_names_in_a_trace(tmp_path):
    trace = edited(OURS / "trace.jsonl", tmp_path, "trunk", "trunc")
    assert run("check", trace).exit_code == 0
    done = run("check", trace, "--topology", TOPOLOGY)
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr == f'{trace}:5: repair: unknown link "trunc". Did you mean "trunk"?\n'


@pytest.mark.parametrize("name", ["links.csv", "site.gml", "site.graphml", "sndlib.txt"])
def test_check_points_other_formats_to_import(name):
    done = run("check", FOREIGN / name)
    assert done.exit_code == 2 and "portfolio import" in done.stderr


def test_verify_accepts_a_true_result():
    done = run("verify", TOPOLOGY, RESULT, "--json")
    assert (done.exit_code, json.loads(done.stdout)) == (0, {"format": 1, "valid": True, "faults": []})


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"value": 1', '"value": 0', "the value is given as 0"),
        ('"bound": 1', '"bound": 0.5', "is below the channels' worth"),
        ('"bound": 1', '"bound": 2', 'The status is "optimal", but'),
        ('"gap": 0.0', '"gap": 0.01', "The gap is given as 0.01"),
        ('"optimal"', '"complete"', 'The status is "complete" with 1'),
        ('"count"', '"capacity"', "worth 6"),
        ("[1, 2, 3, 4]", "[0, 2, 3, 4]", "reserved"),
        ('"request2"', '"other"', "no such request"),
    ],
)
def test_verify_fails_a_false_one(old, new, fault, tmp_path):
    done = run("verify", TOPOLOGY, edited(RESULT, tmp_path, old, new))
    assert done.exit_code == 1 and fault in done.stdout


def test_verify_with_its_files_swapped_is_bad_input():
    done = run("verify", RESULT, TOPOLOGY)
    assert done.exit_code == 2 and "Check the order of the files" in done.stderr
