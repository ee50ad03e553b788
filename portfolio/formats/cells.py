"""Read numbers and lists as people type them into the cells of a table."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Literal

from portfolio.model.checks.faults import Fault, Faults, quoted
from portfolio.model.limits import MAX_LINK_SLOTS

DecimalMark = Literal[".", ","]

_NUMBER_AND_UNIT = re.compile(
    r"([+-]?[\d.,][\d.,'’ \xa0\u202f]{0,40}?)((?:[eE][+-]?\d{1,3})?\s*(?:[^\W\d][\w/]*)?)"
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[,'’ \xa0\u202f]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[.'’ \xa0\u202f]\d{3})+)(?:,\d*)?"),
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_RANGE = re.compile(r"(\d{1,9})\s*(?:-|–|\.\.)\s*(\d{1,9})")


class Decimals:
    """Tells decimal marks from thousands separators in one table.

    Only numbers like ``1,250`` can be read two ways. The table's other numbers settle them; failing
    that, the mark that goes with its separator does, unless the number ends in ``000``.
    """

    def __init__(self, samples: Iterable[object], separator: str, mark: DecimalMark | None = None) -> None:
        shown = {mark} if mark else {shown for sample in set(samples) if (shown := _mark_shown_by(sample))}
        self._settled = shown.pop() if len(shown) == 1 else None
        self._usual = None if shown else "," if separator == ";" else "."

    def plain(self, cell: Any, advice: str = "") -> Any:
        """A cell's number with a point and no separators, and its unit. Anything else stays as it is."""
        if type(cell) is not str or cell.isdigit() or not (match := _number_and_unit(cell)):
            return cell
        digits, rest = match[1], match[2]
        if ambiguous := _AMBIGUOUS.fullmatch(digits):
            is_usual = ambiguous[1] == self._usual and not digits.endswith("000")
            mark = self._settled or (self._usual if is_usual else None)
            if mark is None:
                readings = f"{_plain(digits, ambiguous[1])} or {re.sub('[.,]', '', digits)}"
                raise Faults(
                    [Fault((), f"{quoted(cell)} could be {readings}. Write the one you mean{advice}.")]
                )
        else:
            mark = next((mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(digits)), None)
        return _plain(digits, mark) + rest if mark else cell


def _number_and_unit(cell: str) -> re.Match[str] | None:
    return _NUMBER_AND_UNIT.fullmatch(cell if cell.isascii() else cell.translate(_FULL_WIDTH))


def _plain(digits: str, mark: str) -> str:
    whole, _, fraction = digits.partition(mark)
    whole = re.sub(r"[^\d+-]", "", whole)
    return f"{whole}.{fraction.rstrip('0')}" if fraction.strip("0") else whole or fraction[:1]


def _mark_shown_by(cell: object) -> str | None:
    match = _number_and_unit(cell) if isinstance(cell, str) else None
    marks = [mark for mark, form in _WRITTEN_WITH.items() if match and form.fullmatch(match[1])]
    return marks[0] if len(marks) == 1 else None


def split_names(cell: Any, separators: str = ",;|") -> Any:
    """The names in ``a; b`` or in ``["a", "b"]``."""
    if not isinstance(cell, str):
        return cell
    if cell.startswith("[") and cell.endswith("]"):
        with suppress(ValueError, RecursionError):
            return json.loads(cell if '"' in cell else cell.replace("'", '"'))
    return [name.strip() for name in re.split(f"[{separators}]", cell) if name.strip()]


def split_slots(cell: Any) -> Any:
    """The slot numbers in ``0, 1, 8-11``."""
    items = split_names(_RANGE.sub(r"\1-\2", cell), r",;|\s") if isinstance(cell, str) else cell
    if not isinstance(items, list):
        return items
    slots: list[Any] = []
    for item in items:
        span = _RANGE.fullmatch(item) if isinstance(item, str) else None
        if span and int(span[1]) <= int(span[2]) < MAX_LINK_SLOTS - len(slots):
            slots += range(int(span[1]), int(span[2]) + 1)
        else:
            slots.append(item)
    return slots
