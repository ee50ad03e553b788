"""Turn the times in a trace into seconds on one clock."""

import re
from datetime import datetime, time
from typing import Any

from portfolio.model.checks.faults import Fault, Faults, must_be, quoted
from portfolio.model.checks.values import Duration, Rule, Schema
from portfolio.model.limits import MAX_NUMBER

_DAY = 86_400
_CLOCK_TIME = re.compile(
    r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,12})?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE
)
_ISO_DATE = re.compile(r"\d{4}-?\d\d-?\d\d[Tt ]|\d{4}-\d\d-\d\d$")
_OTHER_DATE = re.compile(r"\d{1,4}[/.-]\w{1,3}[/.-]\d{2,4}")
_DOTTED_CLOCK_TIME = re.compile(r"0\d\.[0-5]\d")  # nobody writes seconds with a zero in front
_SECONDS = Duration()


class TraceClock(Rule):
    """Reads the times of one trace, in order.

    Seconds stand as they are. A clock time counts from midnight, and one that steps back by more
    than twelve hours is on the next day. A date and time counts from the midnight that starts the
    first event's day, in that event's zone.
    """

    def __init__(self) -> None:
        self._latest: float = 0
        self._latest_as_given: Any = None
        self._days = 0
        self._midnight: datetime | None = None

    def steps_to(self, value: Any) -> bool:
        """Take a time if it is plain seconds, and in order."""
        if type(value) in (float, int) and self._latest <= value <= MAX_NUMBER and self._midnight is None:
            self._latest = self._latest_as_given = value
            return True
        return False

    def parse(self, value: Any) -> float:
        if self.steps_to(value):
            return self._latest
        seconds = self._seconds(value)
        earlier, earlier_as_given = self._latest, self._latest_as_given
        self._latest, self._latest_as_given = seconds, value
        if seconds < earlier:
            advice = "Sort the events by time."
            if isinstance(value, str) and _CLOCK_TIME.fullmatch(value.strip()):
                advice += ' If this is the next day, give dates, or count the hours on: "32:00".'
            text = f"time runs backwards: {quoted(value)} comes after {quoted(earlier_as_given)}. {advice}"
            raise Faults([Fault((), text)])
        return seconds

    def _seconds(self, value: Any) -> float:
        text = value.strip() if isinstance(value, str) else ""
        if _ISO_DATE.match(text):
            return self._since_first_midnight(text)
        if _OTHER_DATE.match(text):
            raise must_be("an ISO 8601 time", value, "Day and month could swap: write 2025-03-01T14:30:00.")
        if self._midnight is not None:
            raise must_be("a date and time, like the times before it", value)
        if _DOTTED_CLOCK_TIME.fullmatch(text):
            advice = f'For a time of day, write "{text.replace(".", ":")}".'
            raise must_be("seconds or a clock time, and this could be either", value, advice)
        if match := _CLOCK_TIME.fullmatch(text):
            return self._since_midnight(match)
        try:
            return _SECONDS.parse(value)
        except Faults:
            raise must_be(
                'seconds (0 or more), a clock time ("14:30:00") or an ISO 8601 time', value
            ) from None

    def _since_midnight(self, match: re.Match[str]) -> float:
        hours = int(match[1])
        if match[4]:
            if hours > 12:
                raise must_be("a time of day", match[0], "Leave out AM or PM.")
            hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
        seconds = hours * 3600 + int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))
        if seconds >= _DAY:
            self._days = int(seconds // _DAY)
            return seconds
        self._days = max(self._days, int(self._latest // _DAY))
        if self._days * _DAY + seconds < self._latest - _DAY / 2:
            self._days += 1
        return self._days * _DAY + seconds

    def _since_first_midnight(self, text: str) -> float:
        try:
            moment = datetime.fromisoformat(_with_plain_zone(text))
        except ValueError:
            raise must_be("an ISO 8601 time", text, "Write it as 2025-03-01T14:30:00+01:00.") from None
        if self._midnight is None:
            if self._latest_as_given is not None:
                raise must_be("seconds or a clock time, like the times before it", text)
            self._midnight = datetime.combine(moment.date(), time(), moment.tzinfo)
        if (moment.tzinfo is None) != (self._midnight.tzinfo is None):
            zone = "without" if moment.tzinfo else "with"
            raise must_be(f"a time {zone} a zone, like the times before it", text)
        return (moment - self._midnight).total_seconds()

    def schema(self) -> Schema:
        return {"type": ["number", "string"], "minimum": 0}


def _with_plain_zone(text: str) -> str:
    """``14:30 UTC`` and ``14:30 +0100`` as ISO 8601 has them."""
    text = re.sub(r"(?i)\s*(?:UTC|GMT|Z)$", "Z", text)
    return re.sub(r"(?i)\s*(?:UTC|GMT)(?=[+-])|\s+(?=[+-])", "", text)
