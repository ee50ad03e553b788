"""Value against time, a panel for each case."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.comparison.contest import PEERS
from benchmarks.comparison.records import OURS, Case

_COLOURS = dict(zip((OURS, *PEERS), ("#0072b2", "#777777", "#d55e00", "#009e73", "#cc79a7"), strict=True))
_BOUND = {"color": "black", "linestyle": ":", "linewidth": 1}
_COLUMNS, _EARLIEST = 3, 0.001


def draw(cases: Sequence[Case], seconds: float, path: Path) -> None:
    columns, rows = min(len(cases), _COLUMNS), -(-len(cases) // _COLUMNS)
    figure = Figure(figsize=(max(3.6 * columns, 7), 2.7 * rows + 0.5), layout="constrained")
    for place, case in enumerate(cases, 1):
        _panel(figure.add_subplot(rows, columns, place), case, 2 * seconds)
    handles = [Line2D([], [], color=colour, label=name) for name, colour in _COLOURS.items()]
    handles.append(Line2D([], [], label="our bound", **_BOUND))
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    figure.savefig(path, dpi=130)


def _panel(axes: Axes, case: Case, end: float) -> None:
    for name, colour in _COLOURS.items():
        steps = [(max(time, _EARLIEST), value) for time, value in case.scores[name].history if value]
        if steps:
            times, values = zip(*steps, (end, steps[-1][1]), strict=True)
            axes.step(times, values, where="post", color=colour, marker="o", markersize=3, markevery=[0])
    if absent := [peer for peer in PEERS if not case.scores[peer].value]:
        axes.text(
            0.98, 0.03, f"nothing from {', '.join(absent)}", transform=axes.transAxes, ha="right", size=8
        )
    bound = case.scores[OURS].bound or 1
    axes.axhline(bound, **_BOUND)
    lowest = axes.get_ylim()[0]
    axes.set_ylim(lowest - 0.1 * (bound - lowest), None)
    axes.set(xscale="log", xlim=(_EARLIEST, end), xlabel="seconds", ylabel=case.objective)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title(f"{case.name}, {case.nodes} nodes", size=10)
    axes.spines[["top", "right"]].set_visible(False)
