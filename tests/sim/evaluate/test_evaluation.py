from statistics import fmean

import pytest

from portfolio import Result
from portfolio.model.result import StageReport
from portfolio.solve import allocate
from sim.evaluate.evaluation import evaluate
from sim.evaluate.plots import save_plots
from sim.evaluate.reading import load_experiment
from sim.evaluate.runs import exact_outcome
from tests.support.experiments import SCENARIO, write_experiment


def run(runner, folder, text):
    return evaluate(load_experiment(write_experiment(folder, text)), runner)


def column(result, algorithm, key):
    return [run[key] for run in result["runs"] if run["algorithm"] == algorithm]


def test_rows_and_summary_agree_with_direct_allocation(runner, tmp_path):
    experiment = load_experiment(write_experiment(tmp_path, "seeds = 4\n" + SCENARIO))
    result = evaluate(experiment, runner)
    direct = {
        name: [allocate(experiment.scenarios[0].source.build(seed), stages=[name]).value for seed in range(4)]
        for name in ("ssp", "mcpf")
    }
    assert {name: column(result, name, "allocated") for name in direct} == direct
    assert all(
        value is not None for key, value in result["runs"][0].items() if key not in ("outcome", "error")
    )
    mcpf = result["summary"][2]
    assert mcpf["allocated_relative"] == pytest.approx(fmean(direct["mcpf"]) / fmean(direct["ssp"]))
    assert mcpf["allocated_low"] < fmean(direct["mcpf"]) < mcpf["allocated_high"]


def test_a_users_stages_run_and_only_the_faulty_one_fails(runner, tmp_path):
    result = run(
        runner,
        tmp_path,
        """
        seeds = 3
        algorithm = [
          { name = "ssp" }, { name = "mine:in_file_order" }, { name = "mine:stops_short" },
          { name = "small", stages = ["mine:BySize"] },
          { name = "large", stages = ["mine:BySize"], options = { largest_first = true } },
        ]
        """
        + SCENARIO,
    )
    assert column(result, "mine:in_file_order", "total_hops") == column(result, "ssp", "total_hops")
    assert sum(column(result, "small", "allocated")) > sum(column(result, "large", "allocated"))
    assert column(result, "mine:stops_short", "status") == ["failed"] * 3
    assert all('"c1"' in error for error in column(result, "mine:stops_short", "error"))
    assert [row["failed"] for row in result["summary"]] == [0, 0, 3, 0, 0]


def test_two_versions_of_one_module_are_kept_apart(runner, tmp_path):
    write_experiment(tmp_path / "new", "")
    (tmp_path / "new" / "ordering.py").write_text("def size(request):\n    return -request.down\n")
    result = run(
        runner, tmp_path, 'seeds = 3\nalgorithms = ["mine:BySize", "new/mine.py:BySize"]\n' + SCENARIO
    )
    old, new = (column(result, name, "allocated") for name in ("mine:BySize", "new/mine.py:BySize"))
    assert sum(old) > sum(new)


def test_a_crash_costs_one_run_and_its_seed_leaves_the_groups_total(runner, tmp_path):
    text = 'seeds = 2\nalgorithms = ["ssp", "mine:crashes"]\n' + SCENARIO
    result = run(runner, tmp_path, text)
    assert [status == "crashed" for status in column(result, "mine:crashes", "status")] == [True, False]
    assert result["groups"][1]["allocated"] == column(result, "mine:crashes", "allocated")[1]


def test_a_hang_is_recorded(runner, tmp_path):
    result = run(
        runner, tmp_path, 'seeds = 1\ntimeout = "200ms"\nalgorithms = ["mine:hangs+mip"]\n' + SCENARIO
    )
    assert column(result, "mine:hangs+mip", "status") == ["hung"]
    assert result["outcomes"][0]["stopped_without_result"] == 1


@pytest.mark.parametrize(
    ("status", "outcome", "value", "expected"),
    [
        ("optimal", "optimal", 5, "optimal"),
        ("feasible", "improved", 5, "stopped_with_result"),
        ("feasible", "timeout", 0, "stopped_without_result"),
        ("feasible", "failed", 0, "crashed"),
    ],
)
def test_exact_outcomes(status, outcome, value, expected):
    result = Result("count", status, 5, 6, 1.0, (), (), (StageReport("mip", outcome, value, 6, 1.0),))
    assert exact_outcome(result) == expected


def test_a_sweep_is_plotted_and_names_stay_text(runner, tmp_path):
    text = """
        seeds = 2
        algorithms = ["ssp"]
        scenario = [{ name = '../$\\bad$', nodes = [4, 6], requests = [5, 9] }]
        """
    paths = save_plots(run(runner, tmp_path, text), tmp_path, "svg")
    assert {path.parent for path in paths} == {tmp_path}
    assert [path.stem.removeprefix("bad-") for path in paths] == [
        "relative", "work", "seconds-map", "arcs_scanned-map", "time"
    ]  # fmt: skip
    assert "$\\bad$/nodes=4/requests=5" in paths[0].read_text()
