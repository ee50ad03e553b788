"""Small parts of sentences."""

from collections.abc import Sequence

_LISTED = 6


def listed(names: Sequence[str], most: int = _LISTED) -> str:
    """``a, b and c``, or ``a, b and 7 more``."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def named(noun: str, names: Sequence[str]) -> str:
    """``link a``, or ``links a and b``."""
    return f"{noun}{'s' * (len(names) > 1)} {listed(names)}"


def slots(count: int) -> str:
    return f"{count:,} {'slot' if count == 1 else 'slots'}"
