"""What became of the requests of one priority class, or of all."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, fields

from sim.replay.agenda import seconds

_MOST_EXACT_DELAYS = 20_000  # distinct values; later ones are rounded, so that memory stays bounded
_DIGITS_KEPT = 4
_PERCENTILES = (50, 95, 99)


@dataclass(slots=True)
class Tally:
    offered: int = 0
    accepted: int = 0
    blocked: int = 0
    cancelled: int = 0
    offered_slots: int = 0
    blocked_slots: int = 0
    interrupted: int = 0
    restored: int = 0
    switched: int = 0
    preempted: int = 0
    moves: int = 0
    outage: int = 0
    delays: int = 0
    delay_sum: int = 0
    delay_counts: dict[int, int] = field(default_factory=dict)
    longest_delay: int = 0

    def add_delay(self, delay: int) -> None:
        self.delays += 1
        self.delay_sum += delay
        if delay > self.longest_delay:
            self.longest_delay = delay
        counts = self.delay_counts
        if len(counts) >= _MOST_EXACT_DELAYS and delay not in counts:
            delay = round(delay, _DIGITS_KEPT - len(str(delay)))
        counts[delay] = counts.get(delay, 0) + 1

    def setup_delay(self) -> dict[str, float]:
        """In seconds. A percentile is the smallest delay that this share of the channels kept to."""
        found: dict[int, int] = {}
        seen = 0
        for delay, count in sorted(self.delay_counts.items()):
            seen += count
            for percent in _PERCENTILES:
                if percent not in found and seen * 100 >= percent * self.delays:
                    found[percent] = min(delay, self.longest_delay)
        return {
            "mean": seconds(share(self.delay_sum, self.delays)),
            **{f"p{percent}": seconds(found.get(percent, 0)) for percent in _PERCENTILES},
            "max": seconds(self.longest_delay),
        }


_SUMMED = [spec.name for spec in fields(Tally) if spec.name not in ("delay_counts", "longest_delay")]


def combined(tallies: Iterable[Tally]) -> Tally:
    total = Tally()
    delay_counts: Counter[int] = Counter()
    for tally in tallies:
        for name in _SUMMED:
            setattr(total, name, getattr(total, name) + getattr(tally, name))
        total.longest_delay = max(total.longest_delay, tally.longest_delay)
        delay_counts.update(tally.delay_counts)
    total.delay_counts = delay_counts
    return total


def share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
