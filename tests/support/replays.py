"""Tiny networks and traces, for replays whose every number can be worked out on paper."""

from portfolio import Link, Node, Policy, Topology
from portfolio.formats.policy import with_settings
from sim import simulate

# Nothing takes time unless a test says so.
INSTANT = {
    "batching.window": 0,
    "simulation.solver_time": "none",
    "simulation.setup_per_hop": 0,
    "simulation.detection": 0,
}
_TABLE_OF = dict.fromkeys(("window", "max_requests", "patience"), "batching")
_TABLE_OF |= dict.fromkeys(("solver_time", "setup_per_hop", "detection"), "simulation")
_TABLE_OF |= dict.fromkeys(("max_moves", "preempt", "allow_breaks"), "reconfiguration")


def network(*names, slots=1, requests=(), **by_link):
    """Links named after their ends: ``network("ab", "bc", bc={"risks": ("duct",)})``."""
    nodes = [Node(node) for node in dict.fromkeys(letter for name in names for letter in name[:2])]
    links = [Link(name, name[0], name[1], **{"slots": slots} | by_link.get(name, {})) for name in names]
    return Topology(nodes, links, requests)


def triangle(**options):
    """From a to b directly, or over c."""
    return network("ab", "ac", "cb", **options)


def policy(**settings):
    named = {".".join(filter(None, (_TABLE_OF.get(key), key))): value for key, value in settings.items()}
    return with_settings(Policy(), INSTANT | named)


def arrive(t, name, ends="ab", slots=1, **keys):
    return {"t": t, "event": "arrive", "id": name, "from": ends[0], "to": ends[1], "slots": slots, **keys}


def at(t, event, **keys):
    return {"t": t, "event": event, **keys}


def replay(topology, trace, **settings):
    """The result, with the event log under ``log``. Checks what must hold for every replay."""
    log = []
    result = simulate(topology, trace, policy(**settings), on_event=log.append)
    assert result["offered"] == result["accepted"] + result["blocked"] + result["cancelled"]
    assert result["misdelivered"] == 0
    return result | {"log": log}


def times_of(result, event):
    """When each request met ``event``, by id."""
    return {entry["id"]: entry["t"] for entry in result["log"] if entry["event"] == event}


def pick(result, *keys):
    return tuple(result[key] for key in keys)
