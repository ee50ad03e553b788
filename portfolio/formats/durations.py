"""Durations as people write them."""

from portfolio.model.checks.records import parse_value
from portfolio.model.checks.values import Duration

_UNITS = (("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3), ("us", 1e-6))


def parse_duration(value: object, name: str = "duration") -> float:
    """The seconds in ``5``, ``"50ms"`` or ``"2min"``. The InputError for anything else speaks of ``name``."""
    seconds: float = parse_value(Duration(), value, name)
    return seconds


def duration_value(seconds: float) -> float | str:
    """How a file best spells ``seconds``: ``"50ms"`` if a unit holds them exactly, or else the number."""
    for unit, length in _UNITS if seconds else ():
        spelled = f"{round(seconds / length)}{unit}"
        if Duration().parse(spelled) == seconds:
            return spelled
    return seconds
