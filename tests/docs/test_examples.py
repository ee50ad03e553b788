"""Each page's examples run, in order, in a copy of the checkout's data files.

In a ``console`` block, each line shown must be in the command's output. Numbers may differ, since times
and time-boxed results do, and a line with ``...`` stands for what was left out. A command that ends in
``# exit N`` must end with that status. ``python`` blocks must run; ``sh`` blocks are too slow to.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cli import run

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)*(?:e[-+]?\d+)?(?: ?(?:[mµu]?s|min|h)\b)?")


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, text) for kind, text in found if kind in ("console", "python")]


def wording(text):
    return " ".join(NUMBER.sub("N", text).split())


def execute(command):
    words = shlex.split(command, comments=True)
    if words[0] in ("portfolio", "scripts/portfolio") and not {"|", ">", "<", "&&", "2>"} & set(words):
        result = run(*words[1:])
        return result.exit_code, result.output
    prelude = f'portfolio() {{ {shlex.quote(sys.executable)} -m portfolio "$@"; }}; '
    done = subprocess.run(
        ["bash", "-c", prelude + command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )
    return done.returncode, done.stdout


def check_console(text):
    for example in re.split(r"^\$ ", re.sub(r"\\\n\s*", "", text), flags=re.MULTILINE)[1:]:
        command, *shown = example.splitlines()
        status, output = execute(command)
        expected = re.search(r"# exit (\d+)$", command)
        assert status == (int(expected[1]) if expected else 0), f"{command}\n{output}"
        missing = [line for line in shown if "..." not in line and wording(line) not in wording(output)]
        assert not missing, f"{command}\n{output}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copy(ROOT / "topo.toml", tmp_path)
    for folder in ("examples", "experiments", "policies", "traces"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("COLUMNS", "130")
    namespace = {"__name__": "__main__"}
    for kind, text in blocks(page):
        if kind == "console":
            check_console(text)
        else:
            exec(compile(text, str(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
