"""The errors that callers may catch."""

from collections.abc import Iterable


class _ListedError(Exception):
    """An error that carries every problem found, one line each."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputError(_ListedError, ValueError):
    """Input that cannot be used. Each of ``problems`` names a place, a cause and the way out."""


class InvalidAllocation(_ListedError):
    """An allocation that the verifier refused. ``problems`` lists its faults."""


class InputWarning(UserWarning):
    """Input was read on an assumption that the user should know of."""
