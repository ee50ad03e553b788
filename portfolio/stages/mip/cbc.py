"""CBC, through python-mip. Only the solver's process imports this."""

import math
import time
from typing import Any

import mip
import mip.cbc

from portfolio.stages.mip.child import Job, Report
from portfolio.stages.mip.program import Program

if not mip.cbc.has_cbc:
    raise ImportError("python-mip could not load the CBC library")

_NO_BOUND = 1e30
_Status = mip.OptimizationStatus


def solve(job: Job, report: Report) -> None:
    model = _load(job.program)
    model.seed, model.max_mip_gap, model.max_mip_gap_abs = job.seed, 0, 1e-7
    model.preprocess = 0
    if job.start is not None:
        model.start = list(zip(model.vars, job.start.tolist(), strict=True))
    if job.cutoff > -math.inf:
        model.cutoff = -job.cutoff
    status = model.optimize(max_seconds=max(job.deadline - time.time(), 0.01))
    if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE):
        # CBC also says "infeasible" when its time runs out at the root.
        in_time = time.time() < job.deadline
        report(bound=-math.inf if in_time else math.inf, end="solved" if in_time else "stopped")
    elif status == _Status.OPTIMAL:
        report(bound=-model.objective_value, values=[variable.x for variable in model.vars], end="solved")
    elif status == _Status.FEASIBLE:
        report(bound=_bound(model), values=[variable.x for variable in model.vars], end="stopped")
    elif status == _Status.NO_SOLUTION_FOUND:
        report(bound=_bound(model), end="stopped")
    else:
        report(error=f"CBC gave up with status {status.name}")


def _load(program: Program) -> Any:
    """The program as a minimisation, which is the form that CBC's cutoff is sure to mean."""
    model = mip.Model(sense=mip.MINIMIZE, solver_name=mip.CBC)
    model.verbose = 0
    columns = zip(
        program.lower.tolist(),
        program.upper.tolist(),
        program.gain.tolist(),
        program.integer.tolist(),
        strict=True,
    )
    variables = [
        model.add_var(lb=lower, ub=upper, obj=-gain, var_type=mip.INTEGER if integer else mip.CONTINUOUS)
        for lower, upper, gain, integer in columns
    ]
    for row in program.rows():
        sense = mip.EQUAL if row.lower == row.upper else mip.LESS_OR_EQUAL
        model.add_constr(
            mip.LinExpr([variables[index] for index in row.variables], row.coefficients, -row.upper, sense)
        )
    return model


def _bound(model: Any) -> float:
    bound = model.objective_bound
    return -float(bound) if bound is not None and abs(bound) < _NO_BOUND else math.inf
