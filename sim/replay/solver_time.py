"""How long the allocator takes, in simulated time. ``python -m benchmarks.replay`` fits the model anew."""

from portfolio.engine.budget import WORK_PER_SECOND

SECONDS_PER_CALL = 30e-6
SECONDS_PER_BATCH = 1e-3  # what it costs to start the stages, which a single request does without
SECONDS_PER_STEP = 30e-6  # for each channel that is given slots


def modelled_seconds(requests: int, steps: int, work: int) -> float:
    """The time of a call that decided ``requests``, set ``steps`` channels up and counted ``work``."""
    batch = SECONDS_PER_BATCH if requests > 1 else 0
    return SECONDS_PER_CALL + batch + steps * SECONDS_PER_STEP + work / WORK_PER_SECOND
