"""An evaluation's result as tables in the terminal."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from rich.console import Console

from portfolio.report.terminal import SHORT_LIST, counted, duration, heading, percent, print_table, say
from sim.evaluate.runs import EXACT_OUTCOMES, Row

_MOST_SCENARIOS_SHOWN = 24  # of one group; the files have them all
_MOST_LINES_OF_AN_ERROR = 3
_CHANGES = {"allocated": ">requests", "allocated_capacity": ">capacity", "mean_hops": ">hops each"}


def print_evaluation(console: Console, result: dict[str, Any]) -> None:
    runs, baseline = result["runs"], result["baseline"]
    failures = [run for run in runs if run["error"] is not None]
    done = (
        f"{len(runs):,} of {result['planned']:,} runs" if result["interrupted"] else counted(len(runs), "run")
    )
    say(console, f"{result['name']}: {done}, {len(failures):,} failed, {result['resumed']:,} resumed", "bold")
    if result["description"]:
        say(console, result["description"])
    say(
        console,
        f"Changes are relative to {baseline} on the same requests, ± the 95% confidence interval.",
        "dim",
    )
    for group in dict.fromkeys(row["group"] for row in result["groups"]):
        _print_group(console, result, group)
    if result["outcomes"]:
        _print_outcomes(console, result["outcomes"])
    if failures:
        _print_failures(console, failures)


def _print_group(console: Console, result: dict[str, Any], group: str) -> None:
    rows = [row for row in result["summary"] if row["group"] == group]
    scenarios = len({row["scenario"] for row in rows})
    totals = [
        row | {"scenario": "total"} for row in result["groups"] if row["group"] == group and scenarios > 1
    ]
    is_long = scenarios > _MOST_SCENARIOS_SHOWN
    heading(
        console, f"{group}: {counted(scenarios, 'scenario')}" + (", each in summary.csv" if is_long else "")
    )
    shown = [*([] if is_long else rows), *(row for row in totals if is_long or row["seconds"] is not None)]
    by_profit = any(algorithm["objective"] == "profit" for algorithm in result["algorithms"])
    measures = {"value": ">value", **_CHANGES} if by_profit else _CHANGES
    print_table(
        console,
        ["scenario", "algorithm", ">allocated", *measures.values(), ">time", ""],
        (
            [
                row["scenario"] if previous != row["scenario"] else "",
                *_cells(row, measures, result["baseline"]),
            ]
            for previous, row in zip([None, *(row["scenario"] for row in shown)], shown, strict=False)
        ),
    )


def _cells(row: Row, measures: Collection[str], baseline: str) -> list[str]:
    note = f"{row['failed']} of {row['runs']} failed" if row["failed"] else ""
    if row["seconds"] is None:
        return [row["algorithm"], "-", *("-" for _ in measures), "-", note]
    changes = ["" if row["algorithm"] == baseline else _change(row, measure) for measure in measures]
    return [row["algorithm"], percent(row["allocated_share"]), *changes, duration(row["seconds"]), note]


def _change(row: Row, measure: str) -> str:
    ratio, high = row[f"{measure}_relative"], row[f"{measure}_relative_high"]
    if ratio is None:
        return "-"
    return f"{ratio - 1:+.1%}" + ("" if high is None else f" ±{(high - ratio) * 100:4.1f}")


def _print_outcomes(console: Console, outcomes: Sequence[Row]) -> None:
    heading(console, "How the exact stage ended")
    label = "scenario" if len(outcomes) <= _MOST_SCENARIOS_SHOWN else "group"
    counts: dict[tuple[str, str], Counter[str]] = {}
    for row in outcomes:
        counts.setdefault((row[label], row["algorithm"]), Counter()).update(
            {key: row[key] for key in EXACT_OUTCOMES}
        )
    print_table(
        console,
        [label, "algorithm", *(f">{outcome.replace('_', ' ')}" for outcome in EXACT_OUTCOMES)],
        ([*cell, *(count[outcome] for outcome in EXACT_OUTCOMES)] for cell, count in counts.items()),
    )


def _print_failures(console: Console, failures: Sequence[Row]) -> None:
    heading(console, f"{counted(len(failures), 'run')} failed (--retry-failed runs them again)")
    by_kind: dict[tuple[str, str], list[Row]] = {}
    for run in failures:
        by_kind.setdefault((run["algorithm"], run["status"]), []).append(run)
    for (algorithm, status), (first, *others) in list(by_kind.items())[:SHORT_LIST]:
        more = f", and {counted(len(others), 'more run')}" if others else ""
        say(console, f"{algorithm}: {status} on scenario {first['scenario']}, seed {first['seed']}{more}")
        for line in first["error"].splitlines()[:_MOST_LINES_OF_AN_ERROR]:
            say(console, f"  {line}")
