"""The size of the HTML reports, and how soon they can be used in headless Chromium."""

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page

from benchmarks.instances import instances
from benchmarks.process import PORTFOLIO, run
from benchmarks.replay import LONG_TRACE, steady, with_departures
from benchmarks.targets import Row, folder_argument, print_targets
from portfolio import Topology, save_topology
from portfolio.formats.trace import write_trace
from portfolio.report.html.markup import tag
from portfolio.report.html.page import render_page
from tests.support.browser import HOW_TO_INSTALL, find_chromium, launch_chromium

OPENINGS = 5


def choose_a_channel(page: Page) -> None:
    page.get_by_role("option").first.dispatch_event("click")
    page.locator(".route").first.wait_for(state="attached")


def move_the_slider(page: Page) -> None:
    page.get_by_role("slider").fill("1")


def seconds_until(browser: Browser, report: Path, use: Callable[[Page], object]) -> float:
    """From asking a new tab for the file until every chart is drawn and the page has answered."""
    times = []
    for _ in range(OPENINGS):
        with browser.new_page(viewport={"width": 1400, "height": 1000}) as page:
            started = time.perf_counter()
            page.goto(report.as_uri())
            page.wait_for_function("() => !document.querySelector('.chart:empty')")
            use(page)
            times.append(time.perf_counter() - started)
    return median(times)


def against(what: str, value: float, unit: str, most: float | None = None) -> Row:
    row = Row(what, f"{value:.2f} {unit}")
    return row._replace(target=f"{most} {unit}", met=value < most) if most else row


def megabytes(report: Path) -> float:
    return report.stat().st_size / 1e6


def write_report(command: str, topology: Topology, scratch: Path, *arguments: str) -> Path:
    topo, report = scratch / "topo.toml", scratch / "report.html"
    save_topology(topology, topo)
    run(*PORTFOLIO, command, str(topo), *arguments, "--quiet", "--report", str(report))
    return report


def allocation_rows(browser: Browser, name: str, topology: Topology, scratch: Path) -> Iterator[Row]:
    most_megabytes, most_seconds = (3, 2) if name == "rbs-144" else (None, None)
    report = write_report("allocate", topology, scratch)
    yield against(f"{name}, `allocate`: size", megabytes(report), "MB", most_megabytes)
    seconds = seconds_until(browser, report, choose_a_channel)
    yield against(f"{name}, `allocate`: open and choose a channel", seconds, "s", most_seconds)


def peer_rows(browser: Browser, scratch: Path) -> Iterator[Row]:
    report = scratch / "empty.html"
    report.write_text(render_page("Empty", "", [tag("p")], {}, []), encoding="utf-8")
    yield against("peer, a page with only D3 and Plot: size", megabytes(report), "MB")
    yield against("peer, a page with only D3 and Plot: open", seconds_until(browser, report, Page.title), "s")


def replay_rows(browser: Browser, name: str, topology: Topology, scratch: Path) -> Iterator[Row]:
    trace, out, empty = scratch / "long.jsonl", scratch / "result.json", replace(topology, requests=())
    write_trace(with_departures(steady(empty, LONG_TRACE // 2)), trace)
    report = write_report("simulate", empty, scratch, str(trace), "--policy=online", f"--out={out}")
    what = f"{name}, `simulate` of {json.loads(out.read_text())['events']:,} generated events"
    yield against(f"{what}: size", megabytes(report), "MB", 10)
    yield against(f"{what}: open and move the slider", seconds_until(browser, report, move_the_slider), "s")


def main() -> None:
    topologies = dict(instances(folder_argument(__doc__), "rbs-144", "s09-0"))
    if not find_chromium():
        raise SystemExit(HOW_TO_INSTALL)
    with tempfile.TemporaryDirectory() as folder, launch_chromium() as browser:
        scratch = Path(folder)
        rows = [row for each in topologies.items() for row in allocation_rows(browser, *each, scratch)]
        rows += replay_rows(browser, "rbs-144", topologies["rbs-144"], scratch)
        rows += peer_rows(browser, scratch)
    print_targets(rows)


if __name__ == "__main__":
    main()
