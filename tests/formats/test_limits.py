"""Past a limit, input is refused by name. benchmarks/reading.py measures how soon."""

import gzip
import zipfile

import pytest

from portfolio import load_result, load_topology
from portfolio.model import limits
from portfolio.model.checks.network import MOST_OF
from tests.support.files import FOREIGN, OURS, edited, events, imported, refusal, written

DEEP = 100_000
PACKED = gzip.compress(b" " * 2**20, mtime=0) * 1024
ENTITIES = '<!DOCTYPE g [<!ENTITY a "xx"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>'
PAST_A_LIMIT = {
    "deep.toml": (load_topology, "node = " + "[" * DEEP, "nested past the limit"),
    "deep.json": (load_result, "[" * DEEP, "nested past the limit"),
    "deep.jsonl": (events, '{"t": ' + "[" * DEEP, "nested past the limit"),
    "deep.gml": (imported, "graph [ " * DEEP, "nested past the limit"),
    "deep.graphml": (imported, "<graphml>" * DEEP, "nested past the limit"),
    "digits.toml": (load_topology, "format = " + "9" * 10_000, "thousands of digits"),
    "packed.toml.gz": (load_topology, PACKED, "larger than the limit of 100 MB"),
    "packed.jsonl.gz": (events, PACKED, "the line is past the limit"),
    "blank.jsonl": (events, "\n" * (limits.MAX_BLANK_LINES + 1), "blank lines in a row"),
    "entities.graphml": (imported, ENTITIES, "declares XML entities"),
    "nodes.toml": (load_topology, "[[node]]\n" * (limits.MAX_NODES + 1), "the limit is 100,000"),
    "nodes.csv": (imported, "id,kind\n" + "a,re\n" * (limits.MAX_NODES + 1), "the limit is 100,000"),
    "paths.txt": (imported, "999999999 1\n1 2 1\n1\n1 2\n", "the limit is 100,000"),
    "slots.csv": (imported, "from,to,capacity\na,b,100001", "past the limit of 100,000 slots"),
    "id.toml": (load_topology, f'[[node]]\nid = "{"x" * 1001}"', "at most 1,000 characters"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_refusals(name, tmp_path):
    read, content, cause = PAST_A_LIMIT[name]
    assert cause in refusal(read, written(tmp_path / name, content))


def test_the_limit_on_slots_is_exact(tmp_path):
    sample = OURS / "topology.toml"
    assert load_topology(edited(sample, tmp_path, "1200", "100000")).links[2].down == limits.MAX_LINK_SLOTS
    assert "at most 100,000" in refusal(load_topology, edited(sample, tmp_path, "1200", "100001"))


@pytest.mark.parametrize(("table", "count"), [("node", 5), ("link", 5), ("request", 2)])
def test_the_limits_on_parts_are_exact(table, count, monkeypatch):
    monkeypatch.setitem(MOST_OF, table, count)
    load_topology(OURS / "topology.toml")
    monkeypatch.setitem(MOST_OF, table, count - 1)
    assert f"has {count} {table}s; the limit is {count - 1}" in refusal(load_topology, OURS / "topology.toml")


@pytest.mark.parametrize("name", ["links.csv", "site.gml", "site.graphml", "sndlib.txt", "sndlib.xml"])
def test_imports_have_the_same_limits(name, monkeypatch):
    monkeypatch.setitem(MOST_OF, "link", 1)
    assert "links; the limit is 1" in refusal(imported, FOREIGN / name)


@pytest.mark.parametrize(
    ("content", "times", "cause"),
    [(b" ", limits.MAX_FILE_BYTES + 1, "larger than the limit"), (ENTITIES.encode(), 1, "XML entities")],
    ids=["size", "entities"],
)
def test_a_workbook_that_expands(content, times, cause, tmp_path):
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/sharedStrings.xml", content * times)
    assert cause in refusal(imported, tmp_path / "b.xlsx")


def test_a_long_list_of_faults_is_cut_short(tmp_path):
    lines = refusal(load_topology, written(tmp_path / "t.toml", "[[node]]\n" * 5000)).splitlines()
    assert lines[limits.MAX_PROBLEMS :] == ["Only the first 100 problems are listed."]
