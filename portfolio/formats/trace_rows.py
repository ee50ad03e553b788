"""Split a trace into rows of plain data."""

from collections.abc import Iterator
from typing import Any

from portfolio.formats.document import parse_json
from portfolio.model.errors import InputError


def trace_rows(lines: Iterator[tuple[int, str]], name: str) -> Iterator[tuple[int, Any]]:
    """Each row with its line number. A line that cannot be read gives its InputError in place of a row."""
    for number, line in lines:
        if not line.lstrip().startswith(("#", "//")):
            try:
                yield number, parse_json(line, name, number)
            except InputError as error:
                yield number, error
