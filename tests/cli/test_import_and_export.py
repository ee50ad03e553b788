import json
from pathlib import Path

import pytest

from portfolio import load_topology
from tests.support.cli import run
from tests.support.files import FOREIGN, OURS, edited, imported, written

pytestmark = pytest.mark.usefixtures("site")
LINKS, REQUESTS = FOREIGN / "links.csv", FOREIGN / "requests.csv"


def test_import_says_what_it_read_assumed_and_skipped():
    done = run("import", FOREIGN / "sndlib.txt", "--slot-rate", "25Mbit/s", "--duplex", "--out", "new.toml")
    assert done.stdout.startswith("Wrote new.toml: 3 nodes, 2 links, 2 requests.")
    assert {"Read", "Assumed", "Skipped"} <= set(done.stdout.splitlines())
    assert json.loads(run("allocate", "new.toml", "--objective", "capacity", "--json").stdout)["value"] == 14


def test_without_out_the_topology_goes_to_stdout():
    done = run("import", "-", "--requests", REQUESTS, stdin=LINKS.read_bytes())
    assert load_topology(written(Path("new.toml"), done.stdout)) == imported(LINKS, REQUESTS)
    assert done.stderr.startswith("Imported 3 nodes")


def test_requests_are_added_to_a_topology():
    written(Path("more.csv"), "from;to;demand\nrec1;re1;1")
    summary = json.loads(run("import", "topo.toml", "more.csv", "--out", "new.toml", "--json").stdout)
    assert summary["requests"] == 4
    assert load_topology("new.toml").requests[:3] == load_topology("topo.toml").requests


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name a file to import"),
        ([LINKS, "--slot-rate", "0"], "--slot-rate must be above 0"),
        ([LINKS, "--slots", "-1"], "--slots must be"),
        ([LINKS, "--column", "weight"], "--column must give a heading"),
        ([LINKS, "--column", "weight=slots"], 'no column "weight"'),
        (["topo.toml"], "is also an input"),
    ],
)
def test_a_failed_import_writes_nothing(arguments, message):
    before = Path("topo.toml").read_bytes()
    done = run("import", *arguments, "--out", "topo.toml")
    assert (done.exit_code, Path("topo.toml").read_bytes()) == (2, before)
    assert message in done.stderr


@pytest.mark.parametrize(("name", "start"), [("x.csv", "channel,status,"), ("x.graphml", "<?xml")])
def test_allocate_and_export_write_what_the_name_asks_for(name, start):
    run("allocate", "topo.toml", "--out", "r.json")
    run("allocate", "topo.toml", "--out", f"direct-{name}")
    run("export", "topo.toml", "r.json", "--out", name)
    assert Path(name).read_text().startswith(start)
    assert Path(name).read_text() == Path(f"direct-{name}").read_text()


def test_only_a_valid_result_is_exported(site):
    topology, result = OURS / "topology.toml", OURS / "result.json"
    assert run("export", topology, result, "--as", "cross-connects").stdout.startswith("node,in_link,")
    done = run("export", topology, edited(result, site, "[1, 2, 3, 4]", "[1, 1, 3, 4]"))
    assert (done.exit_code, done.stdout) == (1, "")
