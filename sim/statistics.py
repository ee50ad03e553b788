"""Means and ratios with 95% confidence intervals, from Student's t distribution."""

from collections.abc import Iterable, Sequence
from functools import cache
from math import atan, cos, pi, sin, sqrt
from statistics import fmean, stdev
from typing import NamedTuple

CONFIDENCE = 0.95
_BISECTIONS = 60
_MOST_DEGREES = 5_000  # beyond this the critical value moves by less than 0.0005


class Estimate(NamedTuple):
    """A mean and its confidence interval. One sample says nothing of the spread, so ``margin`` is None."""

    mean: float
    margin: float | None
    samples: int

    @property
    def low(self) -> float | None:
        return None if self.margin is None else self.mean - self.margin

    @property
    def high(self) -> float | None:
        return None if self.margin is None else self.mean + self.margin

    def differs_from(self, value: float = 0) -> bool:
        """Whether ``value`` lies outside the interval, that is, beyond noise."""
        return self.margin is not None and abs(self.mean - value) > self.margin

    def as_dict(self) -> dict[str, float | None]:
        return {"mean": self.mean, "low": self.low, "high": self.high}


def estimate(samples: Iterable[float]) -> Estimate:
    """The mean of one or more independent samples."""
    values = [float(sample) for sample in samples]
    count = len(values)
    margin = critical_value(count - 1) * stdev(values) / sqrt(count) if count > 1 else None
    return Estimate(fmean(values), margin, count)


def paired_difference(samples: Sequence[float], baseline: Sequence[float]) -> Estimate:
    """The mean of ``samples`` less ``baseline``, where each pair saw the same input."""
    return estimate(sample - base for sample, base in zip(samples, baseline, strict=True))


def paired_ratio(samples: Sequence[float], baseline: Sequence[float]) -> Estimate | None:
    """The ratio of the two means, with its interval by the delta method; None if the baseline's is 0."""
    scale = fmean(baseline)
    if not scale:
        return None
    ratio = fmean(samples) / scale
    residual = paired_difference(samples, [ratio * base for base in baseline])
    return Estimate(ratio, None if residual.margin is None else residual.margin / abs(scale), len(samples))


@cache
def critical_value(degrees: int) -> float:
    """The t for which a share CONFIDENCE of Student's distribution lies between -t and t."""
    low, high = 0.0, 100.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _central_share(middle, min(degrees, _MOST_DEGREES)) < CONFIDENCE:
            low = middle
        else:
            high = middle
    return high


def _central_share(t: float, degrees: int) -> float:
    """P(|T| < t), by the finite series that exists for whole degrees of freedom."""
    angle = atan(t / sqrt(degrees))
    odd = degrees % 2
    term, series = cos(angle) if odd else 1.0, 0.0
    for power in range(odd, degrees - 1, 2):
        series += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / pi * (angle + sin(angle) * series) if odd else sin(angle) * series
