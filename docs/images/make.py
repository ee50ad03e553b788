"""Redraw the pictures in this folder, from generated sites. In the checkout: python -m docs.images.make"""

import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page

from tests.support.browser import launch_chromium

FOLDER = Path(__file__).parent
WINDOW = {"width": 1200, "height": 960}
PALETTE_SIZE = 128


def portfolio(*arguments: object) -> None:
    command = [sys.executable, "-m", "portfolio", *map(str, arguments), "--quiet"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def save(page: Page, name: str) -> None:
    """The page down to the end of its drawing, in few colours so that the file is small."""
    page.wait_for_function("() => !document.querySelector('.chart:empty')")
    box = page.locator("section").first.bounding_box()
    clip = {"x": 0, "y": 0, "width": WINDOW["width"], "height": box["y"] + box["height"] + 10}
    picture = Image.open(BytesIO(page.screenshot(clip=clip, full_page=True))).convert("RGB")
    picture.quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE).save(FOLDER / name, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, launch_chromium() as browser:
        site, report = Path(scratch, "site.toml"), Path(scratch, "report.html")
        page = browser.new_page(viewport=WINDOW)

        portfolio("generate", "topology", "base-station", "--requests", 60, "--seed", 1, "--out", site)
        portfolio("allocate", site, "--report", report)
        page.goto(report.as_uri())
        page.get_by_role("button", name="Rejected").dispatch_event("click")
        save(page, "allocate.png")

        portfolio("simulate", "day-night", "day-night", "--policy", "energy", "--report", report)
        page.goto(report.as_uri())
        save(page, "simulate.png")


if __name__ == "__main__":
    main()
