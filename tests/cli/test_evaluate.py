import csv
import json

import pytest

from tests.support.cli import run
from tests.support.experiments import SCENARIO, write_experiment

QUICK = ("--workers", 1, "--plots", "none")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_saves_tables_resumes_and_reruns_only_an_edited_stage(tmp_path):
    path = write_experiment(
        tmp_path, 'seeds = 2\nalgorithms = ["ssp", "mine:BySize", "mine:stops_short"]\n' + SCENARIO
    )
    first = run("evaluate", path, *QUICK, "--out", "runs.csv")
    assert first.exit_code == 0
    assert "6 runs, 2 failed, 0 resumed" in first.stdout
    assert "mine:stops_short: failed on scenario tiny, seed 0, and 1 more run" in first.stdout
    saved = json.loads((tmp_path / "trial-results" / "result.json").read_text())
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [row["allocated"] for row in rows] == [str(each["allocated"] or "") for each in saved["runs"]]
    assert (tmp_path / "runs.csv").read_text() == (tmp_path / "trial-results" / "runs.csv").read_text()

    again = run("evaluate", path, *QUICK, "--json", "--quiet")
    assert (json.loads(again.stdout), again.stderr) == (saved | {"resumed": 6}, "")

    (tmp_path / "ordering.py").write_text("def size(request):\n    return -request.down\n")
    edited = json.loads(run("evaluate", path, *QUICK, "--json").stdout)
    assert edited["resumed"] == 2
    assert edited["summary"][1]["allocated"] < saved["summary"][1]["allocated"]


def test_ctrl_c_writes_what_has_finished(tmp_path, monkeypatch):
    def interrupt(_progress, _message, done, **_):
        if done:
            raise KeyboardInterrupt

    monkeypatch.setattr("portfolio.cli.progress.Progress.update", interrupt)
    outcome = run("evaluate", write_experiment(tmp_path, SCENARIO), *QUICK, "--json")
    result = json.loads(outcome.stdout)
    assert (outcome.exit_code, result["interrupted"], len(result["runs"]), result["planned"]) == (
        130,
        True,
        1,
        30,
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--algorithms", "ssp,mpsf"], 'unknown algorithm "mpsf"'),
        (["--scenarios", "tinny"], 'Did you mean "tiny"'),
        (["--scenarios", ","], "names nothing"),
        (["--seeds", "0"], "--seeds must be"),
        (["--workers", "0"], "at least 1"),
        (["--out", "trial.toml"], "also an input"),
        (["--dir", "mine.py"], "cannot be made a folder"),
    ],
)
def test_bad_flags_are_refused_before_any_work(tmp_path, flags, message):
    outcome = run("evaluate", write_experiment(tmp_path, SCENARIO), *flags)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert not list(tmp_path.rglob("journal.jsonl"))
