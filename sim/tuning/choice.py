"""From measured candidates to a recommendation, and its test on fresh runs."""

from collections.abc import Sequence
from itertools import compress
from statistics import fmean
from typing import NamedTuple

from sim.statistics import Estimate, paired_difference
from sim.tuning.bench import Candidate
from sim.tuning.measures import Limits, over_limits

_DIGITS = 12  # means that differ beyond these differ by rounding alone


class Choice(NamedTuple):
    """Positions among the candidates."""

    reference: int  # blocks least, of those within the limits if there are any
    recommended: int | None
    rival: int | None  # what the recommendation has to stand up to


def choose(candidates: Sequence[Candidate], limits: Limits) -> Choice:
    """Of the candidates within the limits, the quickest whose blocking is within noise of the lowest."""

    def by_blocking(position: int) -> tuple[float, float]:
        return point_of(candidates[position])

    def by_wait(position: int) -> tuple[float, float]:
        blocking, wait = point_of(candidates[position])
        return wait, blocking

    everyone = range(len(candidates))
    allowed = [position for position in everyone if not over_limits(candidates[position].samples, limits)]
    reference = min(allowed or everyone, key=by_blocking)
    if not allowed:
        return Choice(reference, None, None)
    # Or one that is merely noisy could win over another that beats it on both counts.
    front = compress(allowed, on_front([candidates[position] for position in allowed]))
    as_good = [each for each in front if within_noise(excess(candidates[each], candidates[reference]))]
    recommended, quickest = min(as_good, key=by_wait), min(allowed, key=by_wait)
    if recommended != quickest:
        return Choice(reference, recommended, quickest)
    others = [position for position in allowed if position != recommended]
    return Choice(reference, recommended, min(others, key=by_blocking, default=None))


def point_of(candidate: Candidate) -> tuple[float, float]:
    """Its mean blocking and its mean p99 wait."""
    blocking, wait = (round(fmean(candidate.values(name)), _DIGITS) for name in ("blocking", "p99"))
    return blocking, wait


def on_front(candidates: Sequence[Candidate]) -> list[bool]:
    """For each, whether no other is as good at both blocking and waiting, and better at one."""
    points = [point_of(candidate) for candidate in candidates]
    return [
        not any(other != point and other[0] <= point[0] and other[1] <= point[1] for other in points)
        for point in points
    ]


def excess(candidate: Candidate, other: Candidate) -> Estimate:
    """How much more ``candidate`` blocks. Pairing the samples leaves out the noise that both share."""
    return paired_difference(candidate.values("blocking"), other.values("blocking"))


def within_noise(difference: Estimate) -> bool:
    """A single sample has no interval, so there only a tie counts."""
    is_tie = not round(difference.mean, _DIGITS)
    return is_tie or (difference.margin is not None and not difference.differs_from(0))


def holds(recommended: Candidate, rival: Candidate | None, limits: Limits, *, waits_longer: bool) -> bool:
    """Whether fresh runs agree: the limits are met, a longer wait pays, and a shorter one costs nothing."""
    if over_limits(recommended.samples, limits):
        return False
    if rival is None:
        return True
    difference = excess(recommended, rival)
    return not waits_longer if within_noise(difference) else difference.mean < 0
