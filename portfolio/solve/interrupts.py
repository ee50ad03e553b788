"""Ctrl-C ends the stages at once, but lets the short work before and after them finish."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from portfolio.engine.budget import Budget


class Interrupts:
    """Turns the first Ctrl-C into a cancelled budget. A program's own handler is left alone."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._installed = self._allowed = False

    def __enter__(self) -> Self:
        main = threading.current_thread() is threading.main_thread()
        self._installed = main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._installed:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *_error: object) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Within this, Ctrl-C also breaks off whatever is running."""
        self._allowed = True
        try:
            yield
        except KeyboardInterrupt:
            self._budget.cancel()
        finally:
            self._allowed = False

    def _handle(self, *_signal: object) -> None:
        again = self._budget.cancelled
        self._budget.cancel()
        if self._allowed or again:
            raise KeyboardInterrupt
