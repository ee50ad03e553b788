"""What holds for every report, without a browser."""

import json
import re

import pytest

from portfolio.report.html.markup import table, tag
from portfolio.report.html.page import render_page
from tests.support.cli import run
from tests.support.pages import MARKUP


def test_no_text_becomes_markup_or_ends_the_data():
    parts = [tag("p", MARKUP, title=MARKUP), table(MARKUP, [MARKUP], [[MARKUP]])]
    page = render_page("Kind", MARKUP, parts, {"names": [MARKUP, "a\u202eb\x00"]}, [])
    assert "<img" not in re.sub(r'="[^"]*"', "", page)
    data = re.search(r'id="report-data">([^<]*)</script>', page)[1]
    assert json.loads(data) == {"names": [MARKUP, "a\\u202eb\\x00"]}


def test_the_libraries_come_with_their_licences():
    assert render_page("Kind", "", [tag("p")], {}, []).count("Permission to use, copy, modify") == 2


@pytest.mark.parametrize(
    "command",
    [
        ("allocate", "topo.toml"),
        ("simulate", "topo.toml", "bursts"),
        ("tune", "topo.toml", "bursts"),
        ("evaluate", "thesis"),
    ],
)
def test_a_bad_path_is_refused_before_any_work(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "topo.toml").write_text("not even TOML")
    ran = run(*command, "--report", "missing/report.html")
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert 'the folder "missing" does not exist' in ran.stderr


def test_a_report_never_replaces_an_input(tmp_path):
    topology = tmp_path / "topo.toml"
    topology.write_text('node = [{id = "a"}]')
    ran = run("allocate", topology, "--report", topology)
    assert ran.exit_code == 2
    assert "is also an input" in ran.stderr
