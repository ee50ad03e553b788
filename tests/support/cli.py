"""Run the command line in this process."""

from typer.testing import CliRunner

from portfolio.cli.main import app


def run(*arguments, stdin=None):
    """Run ``portfolio ARGUMENTS``. The result has ``exit_code``, ``stdout`` and ``stderr``."""
    return CliRunner().invoke(app, [str(word) for word in arguments], input=stdin, catch_exceptions=False)
