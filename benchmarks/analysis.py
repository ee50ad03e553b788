"""`explain` and `stress` on rbs-144, and the gap on a site with routing rules."""

import json
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx

from benchmarks.instances import instances
from benchmarks.process import PORTFOLIO, run
from benchmarks.targets import Row, folder_argument, print_targets
from portfolio import Topology, allocate, load_topology, save_topology

EXPLAIN_SECONDS, STRESS_SECONDS = 10, 5
RULES_SECONDS, MOST_GAP = 5, 0.03


def command(name: str, topo: Path, *flags: str) -> tuple[float, dict[str, Any]]:
    """The seconds of the whole process, and its result."""
    out = topo.with_suffix(".json")
    seconds, _ = run(*PORTFOLIO, name, str(topo), *flags, "--quiet", "--out", str(out))
    return seconds, json.loads(out.read_text())


def shortest_path_upgrade(topology: Topology) -> int:
    """The slots to add if each request takes a shortest path. Parallel links are pooled, in its favour."""
    graph, lacking = nx.Graph(), Counter[tuple[str, str]]()
    for link in topology.links:
        graph.add_edge(link.source, link.target)
        lacking.subtract({(link.source, link.target): link.down, (link.target, link.source): link.up})
    for request in topology.requests:
        for tail, head in pairwise(nx.shortest_path(graph, request.sources[0], request.target)):
            lacking.update({(tail, head): request.down, (head, tail): request.up})
    return (+lacking).total()


def explain_rows(topology: Topology, topo: Path) -> Iterator[Row]:
    fixed = topo.with_name("fixed.toml")
    seconds, result = command("explain", topo, "--fix", str(fixed))
    upgrade = result["upgrade"]
    target = f"{EXPLAIN_SECONDS} s"
    yield Row("rbs-144, `explain`, whole process", f"{seconds:.1f} s", target, seconds <= EXPLAIN_SECONDS)
    yield Row("its upgrade", f"{upgrade['added_slots']:,} slots; none below {upgrade['bound']:,} will do")
    yield Row("peer: an upgrade for NetworkX's shortest paths", f"{shortest_path_upgrade(topology):,} slots")
    fitted = len(allocate(load_topology(fixed)).allocated)
    promised = len(topology.requests) - len(upgrade["unfixable"])
    yield Row("requests allocated after `--fix`", f"{fitted:,}", f"{promised:,}", fitted == promised)


def stress_rows(topo: Path) -> Iterator[Row]:
    seconds, result = command("stress", topo)
    measured = f"{seconds:.1f} s for {len(result['failures']):,} failures"
    yield Row("rbs-144, `stress`, whole process", measured, f"{STRESS_SECONDS} s", seconds <= STRESS_SECONDS)


def rules_rows(topology: Topology) -> Iterator[Row]:
    for what, stages in (("rbs-rules, default policy", None), ("peer: the `mip` stage alone", ["mip"])):
        result = allocate(topology, stages=stages, time_limit=RULES_SECONDS)
        row = Row(what, f"value {result.value:g}, gap {result.gap:.1%} in {result.seconds:.2f} s")
        target = f"{MOST_GAP:.0%} in {RULES_SECONDS} s"
        yield row if stages else row._replace(target=target, met=result.gap <= MOST_GAP)


def main() -> None:
    topologies = dict(instances(folder_argument(__doc__), "rbs-144", "rbs-rules"))
    rows = list(rules_rows(topologies["rbs-rules"]))  # first: it compiles the kernels, if need be
    with tempfile.TemporaryDirectory() as scratch:
        topo = Path(scratch) / "topo.toml"
        save_topology(topologies["rbs-144"], topo)
        rows += [*explain_rows(topologies["rbs-144"], topo), *stress_rows(topo)]
    print_targets(rows)


if __name__ == "__main__":
    main()
