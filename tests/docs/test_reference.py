import re
from pathlib import Path

import typer

import portfolio
import sim
from portfolio.cli.main import app

DOCS = Path(__file__).parents[2] / "docs"


def code_in(page):
    return " ".join(re.findall(r"`([^`\n]+)`", (DOCS / page).read_text(encoding="utf-8")))


def test_every_public_name_is_in_the_api_page():
    assert {*portfolio.__all__, *sim.__all__} <= set(re.findall(r"\w+", code_in("api.md")))


def test_every_command_and_each_flag_of_allocate_is_in_the_commands_page():
    commands = typer.main.get_command(app).commands
    flags = {flag for option in commands["allocate"].params for flag in option.opts if flag.startswith("-")}
    assert {*commands, *flags} <= set(code_in("commands.md").split())


def test_the_map_names_only_files_that_exist():
    root = DOCS.parent
    paths = [word for word in code_in("code.md").split() if "/" in word]
    homes = root, root / "portfolio", root / "portfolio" / "report"
    assert len(paths) > 20
    assert [path for path in paths if not any((home / path).exists() for home in homes)] == []
