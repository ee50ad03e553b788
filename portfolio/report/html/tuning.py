"""The page of a tuning run: the recommendation, the trade-off behind it, and its confirmation."""

from collections.abc import Callable, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from portfolio.report.html.markup import canvas, section, table, verdict
from portfolio.report.html.page import render_page
from portfolio.report.html.policy import policy_section
from portfolio.report.terminal import counted, duration, number, percent

Record = dict[str, Any]

_MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "blocking": ("Blocking", percent),
    "mean": ("Mean wait", duration),
    "p99": ("p99 wait", duration),
    "moves": ("Moves", number),
    "outage_seconds": ("Outage", duration),
    "mean_watts": ("Watts", number),
}
_COLUMNS = ["candidate", *(f">{title}" for title, _ in _MEASURES.values())]


def tuning_page(result: Record) -> str:
    """``result`` is what ``portfolio tune --json`` prints."""
    note = (
        "Down and to the left is better. Whiskers are 95% confidence intervals. Every candidate saw the same "
        "traces and seeds, so the second chart leaves out the noise that they share."
    )
    parts = [
        _verdict(result),
        section("Blocking against waiting", note, canvas("trade-off", class_="charts"))
        if result["candidates"]
        else None,
        _candidates(result),
        _confirmation(result) if result["confirmation"] else None,
        policy_section("The recommended policy", result["policy"]) if result["policy"] else None,
    ]
    data = {key: result[key] for key in ("candidates", "recommended", "limits")}
    return render_page("Tuning", ", ".join(result["traces"]), parts, data, ["tuning.js"])


def _verdict(result: Record) -> Element:
    figures = {"Candidates": number(len(result["candidates"])), "Seeds": number(len(result["seeds"]))}
    chosen = result["recommended"]
    if chosen is not None:
        candidate = result["candidates"][chosen]
        shown = ("blocking", "mean", "p99")
        figures = {_MEASURES[key][0]: _MEASURES[key][1](candidate[key]["mean"]) for key in shown} | figures
    holds = not result["confirmation"] or result["confirmation"]["holds"]
    headline, *remarks = result["verdict"]
    return verdict(headline, remarks, figures, good=chosen is not None and holds and result["complete"])


def _candidates(result: Record) -> Element:
    def remarks(position: int, candidate: Record) -> str:
        flags = {
            "recommended": position == result["recommended"],
            "on the front": candidate["on_front"],
            "within noise of the lowest blocking": candidate["within_noise"],
            "over a limit": not candidate["meets_limits"],
        }
        return ", ".join(flag for flag, is_set in flags.items() if is_set)

    rows = (
        [each["label"], *_cells(each), remarks(position, each)]
        for position, each in enumerate(result["candidates"])
    )
    return section("Candidates", _basis(result), table("Candidates", [*_COLUMNS, "remarks"], rows))


def _confirmation(result: Record) -> Element:
    check, candidates = result["confirmation"], result["candidates"]
    rows = [
        [candidates[position]["label"], *_cells(check[side])]
        for position, side in ((result["recommended"], "recommended"), (check["against"], "other"))
        if position is not None and check[side]
    ]
    title = "Confirmation, on runs that the search did not see"
    return section(title, _basis(check), table("Confirmation", _COLUMNS, rows))


def _basis(runs: Record) -> str:
    seeds, traces = counted(len(runs["seeds"]), "seed"), ", ".join(runs["traces"])
    return f"Means over {seeds} of {traces}, ± the 95% confidence interval."


def _cells(estimates: Record) -> Sequence[str]:
    def cell(mean: float, high: float | None, spell: Callable[[float], str]) -> str:
        return spell(mean) + (f" ± {spell(high - mean)}" if high and high > mean else "")

    return [
        cell(estimates[key]["mean"], estimates[key]["high"], spell) for key, (_, spell) in _MEASURES.items()
    ]
