"""Turn whatever goes wrong in a command into a message and an exit status."""

import os
import sys
import warnings
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import typer
from typer.core import TyperGroup

from portfolio.model.errors import InputError, InputWarning, InvalidAllocation


class ExitStatus(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    UNMET = 3
    INTERRUPTED = 130


class ReportingGroup(TyperGroup):
    """Runs a subcommand, and reports the errors that a user can meet without a traceback."""

    def invoke(self, ctx: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", InputWarning)
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            status = _fail(ExitStatus.BAD_INPUT, error.problems)
        except InvalidAllocation as error:
            status = _fail(ExitStatus.FAILED, ["The allocation failed verification:", *error.problems])
        except KeyboardInterrupt:
            status = _fail(ExitStatus.INTERRUPTED, ["Interrupted."])
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit complains
            status = ExitStatus.DONE
        except OSError as error:
            status = _fail(
                ExitStatus.FAILED, [f"{error.filename or 'portfolio'}: {error.strerror or error}."]
            )
        except MemoryError:
            status = _fail(ExitStatus.FAILED, ["portfolio ran out of memory."])
        raise typer.Exit(status)


def report_crash(error: Exception) -> ExitStatus:
    """Report a fault of our own in two lines, or raise it again if PORTFOLIO_DEBUG is set."""
    if os.environ.get("PORTFOLIO_DEBUG"):
        raise error
    return _fail(
        ExitStatus.FAILED,
        [
            f"portfolio failed: {type(error).__name__}: {error}",
            "This is a fault in portfolio. Run it again with PORTFOLIO_DEBUG=1 to see the traceback.",
        ],
    )


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _tell([f"note: {message}"])


def _fail(status: ExitStatus, lines: Iterable[str]) -> ExitStatus:
    _tell(lines)
    return status


def _tell(lines: Iterable[str]) -> None:
    from portfolio.report.terminal import safe

    for line in lines:
        typer.echo(safe(line), err=True)
