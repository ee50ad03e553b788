"""The node-arc model as an LP or MPS file, for other solvers."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from textwrap import fill

from portfolio.engine.network import Network
from portfolio.engine.priorities import Classes, unit_of
from portfolio.engine.problem import Problem
from portfolio.formats.atomic import StrPath, open_text
from portfolio.model.errors import InputError
from portfolio.model.topology import Objective, Topology
from portfolio.stages.mip.node_arc import NodeArcModel, TooLarge
from portfolio.stages.mip.program import Program

_MOST_VARIABLES = 2_000_000  # about 1.5 GB while the file is written
_NAME_LENGTH = 40
_LINE_LENGTH = 100


def write_model(topology: Topology, objective: Objective, path: StrPath) -> None:
    """Write the integer program for a topology's requests to a ``.lp`` or ``.mps`` file.

    Its optimum is the best value. With priorities, each class weighs more than all below it.
    """
    render = {".lp": _lp_lines, ".mps": _mps_lines}.get(Path(path).suffix.lower())
    if render is None:
        raise InputError(f"{path}: a model's file name must end in .lp or .mps.")
    problem = _with_priorities(
        Problem.build(Network(topology.nodes, topology.links), topology.requests, objective)
    )
    try:
        model = NodeArcModel(
            problem, problem.wanted.tolist(), problem.graph.capacity, max_variables=_MOST_VARIABLES
        )
    except TooLarge:
        raise InputError(
            f"{path}: the model has over {_MOST_VARIABLES:,} variables. Write it for fewer requests."
        ) from None
    model.limit_loads()
    if not model.groups:
        model.builder.variable(upper=0)  # readers refuse a model without any
    with open_text(path) as file:
        file.writelines(f"{line}\n" for line in render(model.builder.program(), _names(model)))


def _with_priorities(problem: Problem) -> Problem:
    classes, weight = Classes(problem, problem.open), problem.worth.copy()
    for rank in reversed(range(len(classes.priorities) - 1)):
        members, below = classes.rank == rank, weight[classes.rank > rank].sum()
        weight[members] *= math.floor(below / unit_of(weight[members])) + 1
    return replace(problem, weight=weight)


def _names(model: NodeArcModel) -> list[str]:
    """The number makes a name unique; ids follow it, as far as the formats allow their characters."""
    names = [f"x{variable}" for variable in range(len(model.builder.gain))]
    arc_names = model.problem.network.arc_names
    for arc, terms in model.loads.items():
        link, tail, _ = arc_names[arc]
        for variable in terms:
            names[variable] = _name(f"flow{variable}_{link}_{tail}")
    for group in model.groups:
        names[group.accepted] = _name(f"accept{group.accepted}_{group.request.id}")
    return names


def _name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", text[:_NAME_LENGTH])


def _lp_lines(program: Program, names: Sequence[str]) -> Iterator[str]:
    def expression(label: str, terms: Iterable[tuple[int, float]], end: str = "") -> str:
        text = "".join(f" {factor:+.15g} {names[variable]}" for variable, factor in terms)
        return fill(
            f" {label}:{text or f' 0 {names[0]}'}{end}",
            _LINE_LENGTH,
            subsequent_indent="  ",
            break_on_hyphens=False,
        )

    yield "Maximize"
    yield expression("value", (term for term in enumerate(program.gain.tolist()) if term[1]))
    yield "Subject To"
    for number, row in enumerate(program.rows()):
        end = f" {'=' if row.lower == row.upper else '<='} {row.upper:.15g}"
        yield expression(f"row{number}", zip(row.variables, row.coefficients, strict=True), end)
    yield "Bounds"
    yield from (
        f" 0 <= {name} <= {upper:.15g}" for name, upper in zip(names, program.upper.tolist(), strict=True)
    )
    yield "General"
    yield from (f" {name}" for name in names)
    yield "End"


def _mps_lines(program: Program, names: Sequence[str]) -> Iterator[str]:
    """Free MPS."""
    entries = defaultdict(list)
    yield from ("NAME portfolio", "OBJSENSE", "    MAX", "ROWS", " N value")
    for number, row in enumerate(program.rows()):
        yield f" {'E' if row.lower == row.upper else 'L'} row{number}"
        for variable, factor in zip(row.variables, row.coefficients, strict=True):
            entries[variable].append((number, factor))
    yield from ("COLUMNS", "    MARKER 'MARKER' 'INTORG'")
    for variable, (name, gain) in enumerate(zip(names, program.gain.tolist(), strict=True)):
        yield f"    {name} value {gain:.15g}"
        yield from (f"    {name} row{number} {factor:.15g}" for number, factor in entries.pop(variable, ()))
    yield from ("    MARKER 'MARKER' 'INTEND'", "RHS")
    yield from (
        f"    RHS row{number} {most:.15g}" for number, most in enumerate(program.row_upper.tolist()) if most
    )
    yield "BOUNDS"
    yield from (
        f" UP BOUND {name} {upper:.15g}" for name, upper in zip(names, program.upper.tolist(), strict=True)
    )
    yield "ENDATA"
