"""The general solvers, with their default settings. Each is imported only in its own process."""

import math
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NamedTuple

from portfolio.stages.mip.program import Program


class Terms(NamedTuple):
    seconds: float
    cores: int
    seed: int


# Takes what to call with the value of each new solution, and returns the best solution.
Run = Callable[[Callable[[float], None]], Sequence[float] | None]


def cbc(program: Program, terms: Terms) -> Run:
    model = import_module(MODULES["CBC"]).load(program)
    model.threads, model.seed = terms.cores, terms.seed

    def run(_on_value: Callable[[float], None]) -> Sequence[float] | None:
        status = model.optimize(max_seconds=terms.seconds)
        return [variable.x for variable in model.vars] if status.name in ("OPTIMAL", "FEASIBLE") else None

    return run


def highs(program: Program, terms: Terms) -> Run:
    model = import_module(MODULES["HiGHS"]).load(program)
    options = {"time_limit": float(terms.seconds), "threads": terms.cores, "random_seed": terms.seed}
    for name, value in options.items():
        model.setOptionValue(name, value)

    def run(on_value: Callable[[float], None]) -> Sequence[float] | None:
        model.cbMipImprovingSolution += lambda event: on_value(-event.data_out.objective_function_value)
        model.run()
        solution = model.getSolution()
        return list(solution.col_value) if solution.value_valid else None

    return run


def cp_sat(program: Program, terms: Terms) -> Run:
    cp_model = import_module(MODULES["CP-SAT"])
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    variables = [model.new_bool_var("") for _ in program.gain]
    for row in program.rows():
        scale = 1 if all(factor.is_integer() for factor in row.coefficients) else _PARTS
        total = cp_model.LinearExpr.weighted_sum(
            [variables[index] for index in row.variables],
            [math.ceil(factor * scale) for factor in row.coefficients],
        )
        most = math.floor(row.upper * scale)
        model.add(total == most if row.lower == row.upper else total <= most)
    gainers = program.gain.nonzero()[0]
    model.maximize(
        cp_model.LinearExpr.weighted_sum(
            [variables[index] for index in gainers], program.gain[gainers].astype(int).tolist()
        )
    )
    settings = solver.parameters
    settings.max_time_in_seconds, settings.num_workers, settings.random_seed = terms

    def run(on_value: Callable[[float], None]) -> Sequence[float] | None:
        class Watcher(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                on_value(self.objective_value)

        found = solver.solve(model, Watcher()) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        return list(solver.response_proto.solution) if found else None

    return run


_PARTS = 10**6  # CP-SAT takes whole numbers, so delays are counted in these parts of a microsecond
SOLVERS = {"CBC": cbc, "HiGHS": highs, "CP-SAT": cp_sat}
MODULES = {
    "CBC": "portfolio.stages.mip.cbc",
    "HiGHS": "portfolio.stages.mip.highs",
    "CP-SAT": "ortools.sat.python.cp_model",
}
