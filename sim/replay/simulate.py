"""One call from a topology and a trace to a result."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from portfolio.formats.atomic import StrPath
from portfolio.formats.policy import DEFAULT_POLICY, load_policy, with_settings
from portfolio.formats.topology import load_topology
from portfolio.formats.trace import read_trace, trace_from_dicts
from portfolio.model.events import Event
from portfolio.model.policy import Policy
from portfolio.model.topology import Topology
from sim.replay.records import EventLog
from sim.replay.result import result_of
from sim.replay.run import RunOptions, run_replay

Trace = StrPath | Iterable[Mapping[str, Any]]


def simulate(
    topology: Topology | StrPath,
    trace: Trace,
    policy: Policy | StrPath | None = None,
    *,
    seed: int | None = None,
    on_event: EventLog | None = None,
) -> dict[str, Any]:
    """Replay a trace, and return what ``portfolio simulate --json`` prints.

    Each input is a file or a shipped name; or a Topology, dictionaries like a trace's lines, and a
    Policy. ``on_event`` gets each entry of the event log.
    """
    network, chosen = as_topology(topology), as_policy(policy)
    if seed is not None:
        chosen = with_settings(chosen, {"seed": seed})
    run = run_replay(network, events_of(trace, network), chosen, RunOptions(event_log=on_event))
    return result_of(run.state, chosen, complete=run.complete)


def as_topology(topology: Topology | StrPath) -> Topology:
    return topology if isinstance(topology, Topology) else load_topology(topology)


def as_policy(policy: Policy | StrPath | None) -> Policy:
    return policy if isinstance(policy, Policy) else load_policy(policy or DEFAULT_POLICY)


def events_of(trace: Trace, topology: Topology) -> Iterator[Event]:
    if isinstance(trace, str | os.PathLike):
        return read_trace(trace, topology)
    return trace_from_dicts(trace, topology)
