"""How long the allocator takes, in simulated time. ``python -m benchmarks.solver_time`` fits the model."""

from portfolio.engine.budget import WORK_PER_SECOND
from portfolio.model.live import Update

SECONDS_PER_CALL = 5e-6
SECONDS_PER_REQUEST = 40e-6
SECONDS_PER_STEP = 60e-6


def steps_of(update: Update) -> int:
    """How often a call gave a channel slots."""
    steps = 0
    for change in update.changes:
        if change.routes:
            steps += 1
    return steps


def modelled_seconds(requests: int, steps: int, work: int) -> float:
    """The time of a call that decided ``requests``, took ``steps`` and counted ``work``."""
    uncounted = SECONDS_PER_CALL + requests * SECONDS_PER_REQUEST + steps * SECONDS_PER_STEP
    return uncounted + work / WORK_PER_SECOND
