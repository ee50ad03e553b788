"""What every terminal summary shares: a console that takes text literally, tables, and numbers."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from typing import IO

from rich.console import Console
from rich.table import Table
from rich.text import Text

SHORT_LIST = 12  # rows that a summary shows of a long list

_NAMES_SHOWN = 5
_WIDTH_OF_A_PIPE = 120
# Control characters, line separators, and the marks that reverse the text after them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class _PipeSafeConsole(Console):
    def on_broken_pipe(self) -> None:
        self.quiet = True
        _discard(self.file)


def make_console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, honours NO_COLOR, and falls silent when its pipe closes."""
    stream = sys.stderr if stderr else sys.stdout
    has_width = stream.isatty() or "COLUMNS" in os.environ
    return _PipeSafeConsole(
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        color_system=None if os.environ.get("NO_COLOR") else "auto",
        width=None if has_width else _WIDTH_OF_A_PIPE,
    )


def write_plain(text: str) -> None:
    """Write a document to stdout as UTF-8, whatever the locale. A closed pipe is no error."""
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        _discard(sys.stdout)


def _discard(stream: IO[str]) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def safe(text: object) -> str:
    """``text`` on one line, with whatever could steer a terminal spelled out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def say(console: Console, text: str = "", style: str = "") -> None:
    """Print one line that may hold a user's ids. The terminal wraps it, so that it can be searched."""
    console.print(Text(safe(text), style), soft_wrap=True)


def heading(console: Console, text: str) -> None:
    say(console)
    say(console, text, "bold")


def print_table(console: Console, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a borderless table. A column whose name starts with ``>`` is set to the right.

    On a narrow terminal cells fold, so that nothing is cut off.
    """
    table = Table(box=None, pad_edge=False, header_style="dim", show_header=any(columns))
    for name in columns:
        justify_right = name.startswith(">")
        table.add_column(
            Text(safe(name.removeprefix(">"))), justify="right" if justify_right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(_cell(cell)) for cell in row))
    for segments in console.render_lines(table, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)


def _cell(value: object) -> str:
    return number(value) if isinstance(value, int | float) else safe(value)


def number(value: float) -> str:
    """``1,234``, ``12.5`` or ``0.000312``: whole numbers in full, others to a few digits."""
    if abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def percent(share: float) -> str:
    """A share as a percentage. One above zero never reads as zero."""
    return f"{share:.1%}" if share == 0 or abs(share) >= 0.001 else f"{share * 100:.2g}%"


def duration(seconds: float) -> str:
    """Seconds in the unit that reads best."""
    for unit, length, start in (("h", 3600, 7200), ("min", 60, 120), ("s", 1, 1), ("ms", 0.001, 0)):
        if abs(seconds) >= start and seconds:
            return f"{number(float(f'{seconds / length:.3g}'))} {unit}"
    return "0 s"


def counted(count: float, noun: str, plural: str = "") -> str:
    """``1 link``, ``2 links``."""
    return f"{number(count)} {noun if count == 1 else plural or noun + 's'}"


def some_of(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    rest = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
