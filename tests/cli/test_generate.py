import json
import shlex

import pytest

from portfolio.formats.topology import load_topology, parse_topology
from sim.generate.recipe import SHAPES
from tests.support.cli import run
from tests.support.generated import build


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_prints_a_topology_that_loads(shape):
    assert parse_topology(run("generate", "topology", shape, "--seed", 2).stdout, shape) == build(
        shape, seed=2
    )


def test_the_first_line_is_the_command_that_makes_the_file_again():
    flags = "--rules --direction duplex --requests 9 --size 1-3 --seed 5"
    text = run("generate", "topology", "base-station", *flags.split()).stdout
    _, _, command = text.splitlines()[0].partition("portfolio ")
    assert run(*shlex.split(command)).stdout == text


def test_requests_replace_those_of_a_file_and_keep_its_network(tmp_path):
    old, new = tmp_path / "old.toml", tmp_path / "new.toml"
    assert (
        "6 nodes, 6 links, 2 requests"
        in run("generate", "topology", "ring", "--requests", 2, "-o", old).stdout
    )
    printed = run("generate", "requests", old, "--count", 8, "--direction", "mirrored", "-o", new, "--json")
    assert len(json.loads(printed.stdout)["request"]) == len(load_topology(new).requests) == 8
    assert load_topology(new).links == load_topology(old).links


def test_an_impossible_setting_writes_nothing(tmp_path):
    outcome = run("generate", "topology", "--nodes", 5, "--links", 11, "--out", tmp_path / "topo.toml")
    assert (outcome.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert "Give 4 to 10" in outcome.stderr
