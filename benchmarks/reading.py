"""How fast files are read, how that grows with their size, and how soon one past a limit is refused.

Each figure comes from a process of its own, so that its peak memory is its own too.
"""

import gzip
import json
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.instances import instances
from benchmarks.targets import Row, folder_argument, print_targets
from portfolio import Topology, save_topology
from portfolio.formats.trace import write_trace
from portfolio.model import limits
from portfolio.model.events import Arrive

REPEATS = 3
TRACE_EVENTS = 100_000
MEGABYTE = 2**20

# A child's own high-water mark: the one that getrusage gives starts from its parent's.
PEAK = "int(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1]) / 1024"
READ = f"""
import json, sys, time, tomllib
from portfolio.formats.topology import load_topology
from portfolio.formats.trace import read_trace
path, before, started = sys.argv[1], {PEAK}, time.perf_counter()
{{}}
print(json.dumps([time.perf_counter() - started, {PEAK} - before]))
"""
COMMAND = f"""
import atexit
from portfolio.cli.main import main
atexit.register(lambda: print({PEAK}))
main()
"""


def read(statement: str, path: Path) -> tuple[float, float]:
    """The least seconds and megabytes that a statement takes."""
    command = [sys.executable, "-c", READ.format(statement), str(path)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    return min(run[0] for run in runs), min(run[1] for run in runs)


def run(*arguments: object) -> tuple[float, float, subprocess.CompletedProcess[str]]:
    """The seconds and megabytes of a whole command."""
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", COMMAND, *map(str, arguments)], capture_output=True, text=True
    )
    return time.perf_counter() - started, float(done.stdout.split()[-1]), done


def tenfold(topology: Topology) -> Topology:
    def copies(parts, *fields):
        for copy in "abcdefghij":
            for part in parts:
                yield replace(part, **{field: f"{getattr(part, field)}{copy}" for field in fields})

    ends = ("id", "source", "target")
    return Topology(
        copies(topology.nodes, "id"), copies(topology.links, *ends), copies(topology.requests, *ends)
    )


def past_limits(folder: Path) -> Iterator[tuple[str, str, Path]]:
    """What each file is, the command that reads it, and its path."""

    def written(name: str, text: str) -> Path:
        (folder / name).write_text(text)
        return folder / name

    request = '[[request]]\nfrom = "a"\nto = "b"\nslots = 1\n'
    yield "too many requests", "check", written("requests.toml", request * (limits.MAX_REQUESTS + 1))
    nodes = "".join(f"{{id = {number}}},\n" for number in range(limits.MAX_NODES + 1))
    yield "too many nodes", "check", written("nodes.toml", f"node = [\n{nodes}]")
    yield "deep nesting", "check", written("deep.toml", "node = " + "[" * 10**6)
    link = "node = [{id = 1}, {id = 2}]\nlink = [{from = 1, to = 2, slots = 1000000000000}]"
    yield "too many slots", "check", written("slots.toml", link)
    rows = "from,to,slots\n" + "a1,b1,1\n" * (limits.MAX_REQUESTS + 1)
    yield "too many requests in CSV", "import", written("demands.csv", rows)
    edges = "edge [ source 0 target 1 ]\n" * (limits.MAX_LINKS + 1)
    yield "too many links in GML", "import", written("edges.gml", f"graph [\n{edges}]")
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(10))
    xml = f'<!DOCTYPE g [<!ENTITY e0 "x">{entities}]><graphml>&e10;</graphml>'
    yield "XML entities that expand", "import", written("entities.graphml", xml)
    gigabyte = gzip.compress(b" " * MEGABYTE) * 1024
    for name, kind in (("packed.toml.gz", "topology"), ("packed.jsonl.gz", "trace")):
        (folder / name).write_bytes(gigabyte)
        yield f"a gzipped {kind} of 1 GB", "check", folder / name
    with zipfile.ZipFile(folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", b" " * (limits.MAX_FILE_BYTES + 1))
    yield "a workbook past the size limit", "import", folder / "packed.xlsx"


def measure(folder: Path | None) -> Iterator[Row]:
    largest = list(instances(folder, "s09-0")) or instances(folder)
    name, topology = max(largest, key=lambda pair: len(pair[1].requests))
    with tempfile.TemporaryDirectory() as scratch:
        small, large, trace = (Path(scratch, file) for file in ("small.toml", "large.toml", "trace.jsonl"))
        save_topology(topology, small)
        save_topology(tenfold(topology), large)
        given = Path(folder, f"{name}.toml") if folder else small
        seconds, _ = read("load_topology(path)", given)
        yield Row(f"read and validate {name}", f"{seconds:.2f} s", "0.5 s", seconds <= 0.5)
        yield Row("tomllib, parsing it only", f"{read('tomllib.loads(open(path).read())', given)[0]:.2f} s")
        once, ten_times = read("load_topology(path)", small), read("load_topology(path)", large)
        for noun, unit, less, more in zip(("time", "memory"), ("s", "MB"), once, ten_times, strict=True):
            yield Row(
                f"ten times the size: {noun}",
                f"{more / less:.1f} times ({more:.3g} {unit})",
                "12 times",
                more <= 12 * less,
            )

        requests = topology.requests
        write_trace(
            (Arrive(number / 100, requests[number % len(requests)], 60) for number in range(TRACE_EVENTS)),
            trace,
        )
        seconds, megabytes = read("sum(1 for _ in read_trace(path))", trace)
        yield Row(
            "stream a trace", f"{TRACE_EVENTS / seconds:,.0f} events a second, {megabytes:.1f} MB more memory"
        )

        for what, command, path in past_limits(Path(scratch)):
            seconds, megabytes, done = run(command, path)
            is_refused = done.returncode == 2 and ("limit" in done.stderr or "at most" in done.stderr)
            is_met = is_refused and seconds < 2 and megabytes < 500
            yield Row(f"refuse {what}", f"{seconds:.2f} s, {megabytes:.0f} MB", "2 s, 500 MB", is_met)
    seconds, _, done = min((run("--help") for _ in range(REPEATS)), key=lambda measured: measured[0])
    yield Row("`portfolio --help`", f"{seconds:.2f} s", "0.4 s", seconds <= 0.4 and "Usage" in done.stdout)


if __name__ == "__main__":
    print_targets(measure(folder_argument(__doc__)))
