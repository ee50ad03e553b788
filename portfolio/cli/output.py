"""Where a command's result goes: checked before the work starts, delivered when it is done."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from portfolio.model.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from portfolio.cli.progress import Progress


def check_outputs(*outputs: Path | None, inputs: Iterable[str | Path | None] = ()) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or one another."""
    from portfolio.formats.atomic import why_unwritable

    sources = [
        Path("/dev/stdin" if str(source) == "-" else source) for source in inputs if source is not None
    ]
    targets = [output for output in outputs if output is not None]
    problems = []
    for position, target in enumerate(targets):
        if reason := why_unwritable(target):
            problems.append(f"{target}: {reason}")
        elif any(_same_file(target, source) for source in sources):
            problems.append(f"{target}: is also an input, and would be overwritten. Choose another name.")
        elif any(_same_file(target, earlier) for earlier in targets[:position]):
            problems.append(f"{target}: is named for two outputs. Give each its own name.")
    if problems:
        raise InputError(problems)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made a folder: {error.strerror}. Choose another name."
        ) from None


def _same_file(target: Path, other: Path) -> bool:
    if os.path.exists(target) and os.path.exists(other):  # noqa: PTH110 (Path.exists raises on a long name)
        return target.is_file() and target.samefile(other)
    return os.path.realpath(target) == os.path.realpath(other)


def deliver(
    document: object, summarise: "Callable[[Console], None]", *, as_json: bool, out: Path | None = None
) -> None:
    """Save ``document`` as JSON if ``out`` is given; then print it, or else the summary.

    The result is printed even if saving it fails, so that the work is not lost.
    """
    from portfolio.formats.atomic import write_text
    from portfolio.formats.json_text import json_text
    from portfolio.report.terminal import make_console, write_plain

    text = json_text(document) if as_json or out else ""
    try:
        if out:
            write_text(out, text)
    finally:
        if as_json:
            write_plain(text)
        else:
            summarise(make_console())


def save_report(path: Path, page: str, progress: "Progress") -> None:
    from portfolio.formats.atomic import write_text

    write_text(path, page)
    progress.note("report_saved", f"The report is in {path}.")
