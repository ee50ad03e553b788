"""Read CSV and its kin: any usual separator, below any title."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

from portfolio.model.errors import InputError

Line = tuple[int, str]
Cells = tuple[int, list[str]]  # a row, and the line that it starts on

_SEPARATORS = ",;\t| "
_LINES_ABOVE_HEADER = 200
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


def split_rows(
    lines: Iterable[Line], name: str, header_score: Callable[[Sequence[str]], int]
) -> tuple[str, Iterator[Cells]] | None:
    """The separator and the rows, or None if no line near the top is a header.

    The separator is the one under which the first header has the best score. No header scores 0.
    """
    lines = iter(lines)
    top = list(islice(lines, _LINES_ABOVE_HEADER))
    hint = _EXCEL_HINT.fullmatch(top[0][1]) if top else None
    separators = hint[1] if hint and hint[1] in _SEPARATORS else _SEPARATORS
    for position, (_, line) in enumerate(top):
        scores = {separator: header_score(_split_alone(line, separator)) for separator in separators}
        separator = max(scores, key=scores.__getitem__)
        if scores[separator]:
            titles = [
                (number, _split_alone(title, separator)) for number, title in top[bool(hint) : position]
            ]
            return separator, chain(titles, _rows(chain(top[position:], lines), separator, name))
    return None


def _split_alone(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except (csv.Error, StopIteration):
        return []


def _rows(lines: Iterable[Line], separator: str, name: str) -> Iterator[Cells]:
    numbers: list[int] = []  # of the lines in the row being read

    def texts() -> Iterator[str]:
        for number, line in lines:
            numbers.append(number)
            yield line + "\n"
        numbers.append(0)  # read into a row only if its quote never closes

    try:
        for cells in csv.reader(texts(), delimiter=separator, skipinitialspace=True):
            if not numbers[-1]:
                raise csv.Error
            yield numbers[0], list(map(str.strip, cells))
            numbers.clear()
    except csv.Error:
        problem = 'a quote (") opens here and is never closed, or a cell is far too long. Close the quote.'
        raise InputError(f"{name}:{numbers[0]}: {problem}") from None
