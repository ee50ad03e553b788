"""What a valid file holds, as ``portfolio check`` tells it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from rich.console import Console

from portfolio.formats.events import EVENT_NAMES
from portfolio.model.checks.faults import quoted
from portfolio.model.events import Event
from portfolio.model.live import Snapshot
from portfolio.model.policy import Policy
from portfolio.model.result import Result
from portfolio.model.topology import Topology
from portfolio.report.allocation_summary import verdict
from portfolio.report.terminal import counted, duration, number, say, some_of

_RULES = ("priority", "max_hops", "max_delay_us", "avoid", "same_path", "protect")


@dataclass(frozen=True)
class Contents:
    kind: str
    facts: Mapping[str, Any]  # for machines
    lines: Sequence[str]  # for people
    notes: Sequence[str] = ()  # what is allowed, and seldom meant

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, "kind": self.kind, "valid": True, **self.facts, "notes": list(self.notes)}

    def print(self, console: Console, name: str) -> None:
        say(console, f"{name} is a valid {self.kind}.", "bold green")
        for line in self.lines:
            say(console, f"  {line}")
        for note in self.notes:
            say(console, f"  Note: {note}", "yellow")


def of_topology(topology: Topology) -> Contents:
    nodes, links, requests = topology.nodes, topology.links, topology.requests
    kinds = Counter(node.kind for node in nodes)
    link_slots = sum(link.down + link.up for link in links)
    requested_slots = sum(request.down + request.up for request in requests)
    rules = Counter(rule for request in requests for rule in _RULES if getattr(request, rule))
    lines = [
        f"{counted(len(nodes), 'node')}: {_tally(kinds)}",
        f"{counted(len(links), 'link')} with {counted(link_slots, 'slot')}, both directions summed",
        f"{counted(len(requests), 'request')} for {counted(requested_slots, 'slot')}"
        + (f"; rules: {_tally(rules)}" if rules else ""),
    ]
    facts = {
        "name": topology.name,
        "nodes": len(nodes),
        "links": len(links),
        "requests": len(requests),
        "link_slots": link_slots,
        "requested_slots": requested_slots,
    }
    return Contents(
        "topology", facts, [topology.name, *lines] if topology.name else lines, list(_notes(topology))
    )


def _notes(topology: Topology) -> Iterator[str]:
    linked = {end for link in topology.links for end in (link.source, link.target)}
    for remark, names in {
        "nodes without a link": [node.id for node in topology.nodes if node.id not in linked],
        "links without slots": [link.id for link in topology.links if not link.down and not link.up],
        "nodes out of service": [node.id for node in topology.nodes if not node.in_service],
        "links out of service": [link.id for link in topology.links if not link.in_service],
    }.items():
        if names:
            yield f"{remark}: {some_of([quoted(name) for name in names])}."


def of_policy(policy: Policy) -> Contents:
    batching, moves = policy.batching, policy.reconfiguration.max_moves
    prefers = ", ".join(policy.prefer) or "nothing"
    lines = [
        f"objective {policy.objective} within {duration(policy.time_limit)}; prefers {prefers}",
        f"stages: {', '.join(stage.name for stage in policy.stages)}",
        f"batches close after {duration(batching.window)} or {counted(batching.max_requests, 'request')}; "
        f"patience {duration(batching.patience)}; {counted(moves, 'move')} a batch",
    ]
    return Contents("policy", asdict(policy), lines)


def of_trace(events: Iterable[Event], topology: Topology | None) -> Contents:
    kinds: Counter[str] = Counter()
    start = end = 0.0
    for event in events:
        start, end = start if kinds else event.t, event.t
        kinds[EVENT_NAMES[type(event)]] += 1
    total = kinds.total()
    lines = [
        f"{counted(total, 'event')} over {duration(end - start)}: {_tally(kinds)}" if total else "no events"
    ]
    notes = [] if topology else ["--topology TOPO also checks the names of its nodes, links and risks."]
    return Contents(
        "trace", {"events": total, "start": start, "end": end, "by_event": dict(kinds)}, lines, notes
    )


def of_result(result: Result) -> Contents:
    facts = {"status": result.status, "allocated": len(result.allocated), "rejected": len(result.rejected)}
    lines = [
        verdict(result),
        f"value {number(result.value)} ({result.objective}), bound {number(result.bound)}",
    ]
    return Contents("result", facts, lines, ["this checks its form. `portfolio verify` checks its channels."])


def of_snapshot(snapshot: Snapshot) -> Contents:
    up, waiting = len(snapshot.channels), len(snapshot.waiting)
    links = counted(len(snapshot.topology.links), "link")
    line = f"{counted(up, 'channel')} up and {waiting:,} waiting, on {links}"
    return Contents("snapshot", {"channels": up, "waiting": waiting}, [line])


def _tally(counts: Mapping[Any, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())
