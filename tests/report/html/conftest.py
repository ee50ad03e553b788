import json
import os

import pytest

from tests.support.browser import HOW_TO_INSTALL, find_chromium, launch_chromium
from tests.support.cli import run

PATIENCE_MS = 60_000  # only a failing test waits this long


@pytest.fixture(scope="module")
def browser():
    """One a module: Playwright's event loop must be gone before other tests start theirs."""
    if not find_chromium():
        refuse = pytest.fail if os.environ.get("PORTFOLIO_REQUIRE_BROWSER") else pytest.skip
        refuse(f"The browser tests of the HTML reports cannot run. {HOW_TO_INSTALL}")
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE_MS)
    with launch_chromium() as chromium:
        yield chromium


@pytest.fixture
def open_report(browser):
    """Opens a file. The test fails if the page logs anything, opens a dialog or asks for anything else."""
    complaints = []
    context = browser.new_context(viewport={"width": 1400, "height": 1100}, offline=True)
    context.set_default_timeout(PATIENCE_MS)

    def opened(path, fragment=""):
        page, address = context.new_page(), path.as_uri()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("dialog", lambda dialog: complaints.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: request.url == address or complaints.append(request.url))
        page.goto(address + fragment)
        page.wait_for_function("() => !document.querySelector('.chart:empty')")
        return page

    yield opened
    context.close()
    assert complaints == []


@pytest.fixture(scope="module")
def make_report(tmp_path_factory):
    """Runs a command with --report, and gives the page's path and the result as JSON."""

    def made(*arguments):
        path = tmp_path_factory.mktemp("report") / "report.html"
        ran = run(*arguments, "--report", path, "--json", "--quiet")
        assert ran.exit_code == 0, ran.stderr
        return path, json.loads(ran.stdout)

    return made
