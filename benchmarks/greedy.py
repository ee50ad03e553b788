"""The greedy stages beside a NetworkX loop on the largest topology, and what routing rules cost."""

import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import networkx as nx

from benchmarks.instances import instances
from benchmarks.targets import Row, folder_argument, print_targets
from portfolio import Topology, allocate

REPEATS = 15

# The peer for "rules cost nothing": the same kernels, compiled without the code for rules.
TIMER = """
import json, sys
from pathlib import Path
from portfolio.kernels import compiler, router
if sys.argv[1] == "without":
    router.ruled_paths = compiler.inline(lambda *arguments: (0.0, 0))
from benchmarks.greedy import largest, stage_seconds
topology = largest(Path(sys.argv[2]) if sys.argv[2:] else None)[1]
print(json.dumps({stage: stage_seconds(topology, stage) for stage in ("ssp", "mspf", "search")}))
"""


def largest(folder: Path | None) -> tuple[str, Topology]:
    return max(instances(folder), key=lambda pair: (len(pair[1].requests), len(pair[1].links)))


def stage_seconds(topology: Topology, stage: str) -> float:
    """The best of several runs; the search is given a fixed amount of work."""
    repeats = REPEATS // 3 if stage == "search" else REPEATS
    runs = (allocate(topology, stages=[stage], work_limit=50_000_000, time_limit=60) for _ in range(repeats))
    return min(result.stages[0].seconds for result in runs)


def networkx_loop(topology: Topology) -> tuple[float, int]:
    """Bidirectional breadth-first search on a view of the arcs with room, as a careful user writes it."""
    graph = nx.DiGraph()
    graph.add_nodes_from(node.id for node in topology.nodes)
    free = {}
    for link in topology.links:
        free[link.source, link.target], free[link.target, link.source] = link.down, link.up
    graph.add_edges_from(free)
    started, allocated = time.perf_counter(), 0
    for request in topology.requests:
        view = nx.subgraph_view(graph, filter_edge=lambda *arc, size=request.down: free[arc] >= size)
        try:
            path = nx.bidirectional_shortest_path(view, request.source, request.target)
        except nx.NetworkXNoPath:
            continue
        allocated += 1
        for arc in pairwise(path):
            free[arc] -= request.down
    return time.perf_counter() - started, allocated


def timed_build(rules: str, folder: Path | None, cache: str) -> dict[str, float]:
    command = [sys.executable, "-c", TIMER, rules, *([str(folder)] if folder else [])]
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if rules == "without" else {})
    seconds: dict[str, float] = json.loads(subprocess.check_output(command, env=environment))
    return seconds


def main() -> None:
    folder = folder_argument(__doc__)
    name, topology = largest(folder)
    peer, allocated = min(networkx_loop(topology) for _ in range(3))
    ssp, ours = stage_seconds(topology, "ssp"), allocate(topology, stages=["ssp"]).value
    rows = [
        Row(f"NetworkX loop on {name}", f"{peer * 1e3:.0f} ms, {allocated} allocated"),
        Row(
            "ssp",
            f"{ssp * 1e3:.1f} ms, {ours} allocated: {peer / ssp:.0f} times as fast",
            "50 times",
            peer >= 50 * ssp,
        ),
    ]
    for stage in ("mspf", "mcpf"):
        seconds = stage_seconds(topology, stage)
        rows.append(
            Row(
                stage,
                f"{seconds * 1e3:.1f} ms: {seconds / ssp:.1f} times ssp",
                "at most 30 times",
                seconds <= 30 * ssp,
            )
        )
    with tempfile.TemporaryDirectory() as cache:
        without, with_rules = (timed_build(rules, folder, cache) for rules in ("without", "with"))
    for stage, seconds in with_rules.items():
        loss = seconds / without[stage] - 1
        rows.append(
            Row(
                f"{stage} against a build without routing rules",
                f"{loss:+.1%} time",
                "at most +5%",
                loss <= 0.05,
            )
        )
    print_targets(rows)


if __name__ == "__main__":
    main()
