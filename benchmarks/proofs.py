"""How long the exact stages take to prove the small scenarios optimal."""

import os
from collections.abc import Iterator

from benchmarks.comparison.records import reference_of
from benchmarks.instances import instances
from benchmarks.targets import Row, folder_argument, print_table, print_targets
from portfolio import Result, Topology, allocate
from portfolio.model.topology import Objective

QUICK, PATIENT, PRICE = 5, 30, 60  # seconds
FOR_PRICE = ("s21", "s22")
OBJECTIVES: tuple[Objective, ...] = ("count", "capacity")


def timed(topology: Topology, objective: Objective, limit: float, stage: str = "") -> tuple[Result, str]:
    """The result, and its cell. CPU time includes the solver's process."""
    before = sum(os.times()[:4])
    result = allocate(topology, objective=objective, time_limit=limit, stages=[stage] if stage else None)
    proof = f"of at most {result.bound:g}" if result.gap else "proved"
    return (
        result,
        f"{result.value:g} {proof}, {result.seconds:.2f} s ({sum(os.times()[:4]) - before:.1f} CPU)",
    )


def main() -> None:
    folder = folder_argument(__doc__)
    reference, met = reference_of(folder), dict[str, list[bool]]()

    def rows() -> Iterator[list[str]]:
        for name, topology in instances(folder, "s2[1-5]-*"):
            allocate(topology, stages=["ssp"])  # loads the kernels
            for objective in OBJECTIVES:
                result, quick = timed(topology, objective, QUICK)
                met.setdefault(f"Proved by the default policy in {QUICK} s", []).append(not result.gap)
                result, patient = timed(topology, objective, PATIENT) if result.gap else (result, "")
                optimum = reference.get((name, objective), {}).get("bound", result.bound)
                met.setdefault(f"The optimum in {PATIENT} s", []).append(result.value == optimum)
                price = ""
                if name.startswith(FOR_PRICE):
                    alone, price = timed(topology, objective, PRICE, "price")
                    proved = alone.value == alone.bound == optimum
                    met.setdefault(f"s21 and s22 proved by price alone in {PRICE} s", []).append(proved)
                yield [name, objective, quick, patient, price]

    print_table(
        ["instance", "objective", f"default, {QUICK} s", f"default, {PATIENT} s", "price"], list(rows())
    )
    print()
    print_targets(Row(what, f"{sum(runs)} of {len(runs)}", "all", all(runs)) for what, runs in met.items())


if __name__ == "__main__":
    main()
