"""The live allocator on rbs-144: admission, and restoration after a link cut, beside a NetworkX loop."""

import pickle
import random
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeVar

import networkx as nx
import numpy as np

from benchmarks.instances import instances
from benchmarks.targets import Row, folder_argument, print_targets
from portfolio import Allocator, Part, Request, Topology

T = TypeVar("T")

ARRIVALS = 5_000
CUT_ROUNDS = 3  # each link is cut this often, each time with other channels up
SHARES_OFFERED = {"70% of its requests": 0.7, "all its requests": 1.0}


class Peer:
    """Shortest paths with room and the lowest free slots. It keeps no rules and verifies nothing."""

    def __init__(self, topology: Topology) -> None:
        self._graph = nx.MultiDiGraph()
        self._held: dict[str, tuple[Request, list[tuple[str, set[int], list[int]]]]] = {}
        self._cut = ""
        for link in topology.links:
            self._graph.add_edge(link.source, link.target, link.id, free=set(range(link.down)))
            self._graph.add_edge(link.target, link.source, link.id, free=set(range(link.up)))

    def admit(self, request: Request) -> bool:
        self._held[request.id] = request, []
        ends = request.sources[0], request.target
        if self._route(request, *ends, request.down) and self._route(request, *ends[::-1], request.up):
            return True
        self.release(request.id)
        return False

    def release(self, name: str) -> None:
        for _, free, slots in self._held.pop(name, (None, []))[1]:
            free.update(slots)

    def restore_after(self, link: str) -> tuple[int, int]:
        """Cut a link, and return how many channels were hit and how many came back."""
        self._cut = link
        hit = [request for request, hops in self._held.values() if any(hop[0] == link for hop in hops)]
        for request in hit:
            self.release(request.id)
        return len(hit), sum(map(self.admit, hit))

    def _route(self, request: Request, start: str, end: str, size: int) -> bool:
        def has_room(tail: str, head: str, link: str) -> bool:
            return link != self._cut and len(self._graph[tail][head][link]["free"]) >= size

        view = nx.subgraph_view(self._graph, filter_edge=has_room)
        try:
            path = nx.bidirectional_shortest_path(view, start, end) if size else []
        except nx.NetworkXNoPath:
            return False
        for tail, head in pairwise(path):
            link, arc = next(iter(view[tail][head].items()))
            slots = sorted(arc["free"])[:size]
            arc["free"].difference_update(slots)
            self._held[request.id][1].append((link, arc["free"], slots))
        return True


def timed(seconds: list[float], function: Callable[[Any], T], argument: object) -> T:
    """CPU time, so that other work on the machine does not count."""
    started = time.process_time()
    answer = function(argument)
    seconds.append(time.process_time() - started)
    return answer


def admission_rows(topology: Topology, label: str, share: float) -> list[Row]:
    """Each arrival follows the departure of a random channel, so that the offered load stays put."""
    rng, ours, peer = random.Random(0), Allocator(topology), Peer(topology)
    requests = rng.sample(topology.requests, len(topology.requests))
    offered, idle = requests[: int(share * len(requests))], requests[int(share * len(requests)) :]
    turns = [(request, request) for request in offered]
    for place in rng.choices(range(len(offered)), k=ARRIVALS):
        idle.append(offered[place])
        turns.append((offered[place], idle.pop(rng.randrange(len(idle)))))
        offered[place] = turns[-1][1]
    rows = []
    for name, allocator in (("NetworkX", peer), ("portfolio", ours)):
        seconds: list[float] = []
        admitted = 0
        for leaving, arriving in turns:
            allocator.release(leaving.id)
            answer = timed(seconds, allocator.admit, arriving)
            admitted += bool(getattr(answer, "accepted", answer))
        median, p99 = np.percentile(seconds[-ARRIVALS:], [50, 99]) * 1e6
        measured = f"median {median:.0f} us, p99 {p99:.0f} us; {admitted / len(turns):.1%} admitted"
        target = ("200 us, 1000 us", bool(median <= 200 and p99 <= 1000)) if allocator is ours else ()
        rows.append(Row(f"{name}: one admission, {label} offered", measured, *target))
    return rows


def restoration_rows(topology: Topology, label: str, share: float) -> list[Row]:
    seconds: dict[str, list[float]] = {"NetworkX": [], "portfolio": []}
    counts = {name: np.zeros(2, int) for name in seconds}
    for seed in range(CUT_ROUNDS):
        ours, peer = Allocator(topology), Peer(topology)
        for request in random.Random(seed).sample(topology.requests, int(share * len(topology.requests))):
            ours.admit(request)
            peer.admit(request)
        saved = pickle.dumps(peer)
        for link in (link for link, loads in ours.link_loads().items() if any(loads)):
            update = timed(seconds["portfolio"], ours.copy().fail, Part("link", link))
            counts["portfolio"] += len(update.broken), len(update.restored)
            counts["NetworkX"] += timed(seconds["NetworkX"], pickle.loads(saved).restore_after, link)
    rows = []
    for name, (hit, restored) in counts.items():
        median, p99 = np.percentile(seconds[name], [50, 99]) * 1e3
        measured = f"median {median:.2f} ms, p99 {p99:.2f} ms; {restored} of {hit} channels restored"
        target = ("p99 10 ms", bool(p99 <= 10)) if name == "portfolio" else ()
        rows.append(Row(f"{name}: {len(seconds[name])} link cuts, {label} offered", measured, *target))
    return rows


def main() -> None:
    topology = dict(instances(folder_argument(__doc__), "rbs-144")).get("rbs-144")
    if topology is None:
        raise SystemExit("The folder has no rbs-144.toml.")
    print_targets(
        row
        for measure in (admission_rows, restoration_rows)
        for label, share in SHARES_OFFERED.items()
        for row in measure(topology, label, share)
    )


if __name__ == "__main__":
    main()
