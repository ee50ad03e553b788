"""How far `seconds` ever passes the time limit, over topologies, lists of stages and limits."""

from benchmarks.instances import instances
from benchmarks.targets import Row, folder_argument, print_targets
from portfolio import allocate
from portfolio.model.stage_options import STAGE_OPTIONS

SHORT_LIMITS = (0.01, 0.1)
# Long enough for a solver process to get going, so only on topologies where that has gone wrong.
LONG_LIMIT, HARD = 1.5, ("s04", "s09", "rbs-144", "planted-144")


def main() -> None:
    worst: dict[str, tuple[float, str]] = {}
    for name, topology in instances(folder_argument(__doc__)):
        for stages in [None, *([stage] for stage in STAGE_OPTIONS)]:
            for limit in (*SHORT_LIMITS, *([LONG_LIMIT] if name.startswith(HARD) else [])):
                seconds = allocate(topology, stages=stages, time_limit=limit).seconds
                what = stages[0] if stages else "default policy"
                run = seconds - 1.05 * limit, f"{seconds:.3f} s of {limit} s on {name}"
                worst[what] = max(worst.get(what, run), run)
    print_targets(
        Row(f"{what}, worst run", run, "limit + 5% + 50 ms", late <= 0.05)
        for what, (late, run) in worst.items()
    )


if __name__ == "__main__":
    main()
