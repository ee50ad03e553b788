"""Headless Chromium, for the tests and the benchmark of the HTML reports."""

import os
import shutil
from contextlib import contextmanager

HOW_TO_INSTALL = "Install Chromium (Debian: apt-get install chromium), or set PORTFOLIO_CHROMIUM to its path."

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def find_chromium():
    """The browser's path, or None."""
    chosen = os.environ.get("PORTFOLIO_CHROMIUM")
    return next(filter(None, map(shutil.which, [chosen] if chosen else _NAMES)), None)


@contextmanager
def launch_chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()
