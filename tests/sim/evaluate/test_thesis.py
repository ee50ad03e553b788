"""The findings of the thesis's chapter 5, on the shipped experiment's smaller scenarios."""

from sim.evaluate.evaluation import evaluate
from sim.evaluate.reading import load_experiment

GREEDY = ["ssp", "mspf", "mcpf"]


def totals(result, measure):
    assert not any(run["error"] for run in result["runs"])
    return {row["algorithm"]: row[measure] for row in result["groups"]}


def test_the_experiment_has_the_thesis_scenarios():
    experiment = load_experiment("thesis")
    sizes = {each.name: (each.nodes, each.links, each.requests) for each in experiment.scenarios}
    ranges = [range(1, 10), range(11, 20), range(21, 26), range(31, 50), range(51, 70)]
    assert [name for name in sizes if name.isdigit()] == [str(number) for each in ranges for number in each]
    assert (sizes["9"], sizes["25"], sizes["49"]) == ((500, 2500, 10_000), (40, 64, 50), (144, 158, 294))
    assert sizes["grid/nodes=50/degree=3/requests=80"] == (50, 75, 80)
    assert set(experiment.algorithms) == {*GREEDY, "mip", "balanced"}


def test_under_overload_mcpf_allocates_most_requests_and_mspf_most_capacity(runner):
    result = evaluate(load_experiment("thesis", scenarios=["1-6"], algorithms=GREEDY, seeds=3), runner)
    requests, capacity = totals(result, "allocated"), totals(result, "allocated_capacity")
    assert requests["mcpf"] > requests["mspf"] > requests["ssp"]
    assert capacity["mspf"] > capacity["mcpf"] > capacity["ssp"]


def test_near_balance_the_three_are_within_a_few_points(runner):
    result = evaluate(load_experiment("thesis", scenarios=["11-17"], algorithms=GREEDY, seeds=3), runner)
    shares = totals(result, "allocated_share").values()
    assert max(shares) - min(shares) < 0.04
    assert min(shares) > 0.88


def test_the_exact_stage_is_ahead_on_small_scenarios(runner):
    experiment = load_experiment(
        "thesis", scenarios=["21", "22"], algorithms=[*GREEDY, "mip"], seeds=1, time_limit=120
    )
    result = evaluate(experiment, runner)
    requests = totals(result, "allocated")
    assert requests.pop("mip") > max(requests.values())
    assert [row["optimal"] for row in result["outcomes"]] == [1, 1]
