"""Scatter the routing rules over a network and its requests."""

from dataclasses import replace
from random import Random
from typing import Any, get_args

from portfolio.model.topology import Link, Protection, Request, Topology
from sim.generate.settings import seeded

_RULE_SHARE = 0.2  # of the links or requests that get each rule
_DELAYS_US = (0.5, 2, 5, 10, 20)
_WATTS = (1, 2, 4)
_LINKS_IN_A_DUCT = 3
_HOP_LIMITS = (4, 6, 8)
_DELAY_LIMITS_US = (30, 50, 80)
_PROFITS = (2, 5, 10)


def with_network_rules(network: Topology, seed: int) -> Topology:
    """Add delays, watts, shared ducts, reserved slots and one controller that forwards nothing."""
    random = seeded("network rules", seed)
    ducts = max(1, round(len(network.links) * _RULE_SHARE / _LINKS_IN_A_DUCT))
    controllers = _controllers(network)
    closed = controllers[-1] if len(controllers) > 1 else None
    return replace(
        network,
        nodes=tuple(replace(node, transit=False) if node.id == closed else node for node in network.nodes),
        links=tuple(_link_with_rules(link, ducts, random) for link in network.links),
    )


def with_request_rules(topology: Topology, seed: int) -> Topology:
    """Add limits, links to avoid, profits, protection, ``same_path`` and a choice of controllers."""
    random = seeded("request rules", seed)
    controllers = _controllers(topology)
    requests = (_request_with_rules(request, topology, controllers, random) for request in topology.requests)
    return replace(topology, requests=tuple(requests))


def _controllers(network: Topology) -> list[str]:
    return [node.id for node in network.nodes if node.kind == "rec"]


def _link_with_rules(link: Link, ducts: int, random: Random) -> Link:
    rules: dict[str, Any] = {"risks": (f"duct{random.randint(1, ducts)}",)}
    if min(link.down, link.up) > 1:
        rules["reserved"] = (0,)
    return replace(
        link, delay_us=random.choice(_DELAYS_US), watts=random.choice(_WATTS), **_some(rules, random)
    )


def _request_with_rules(
    request: Request, network: Topology, controllers: list[str], random: Random
) -> Request:
    rules: dict[str, Any] = {
        "max_hops": random.choice(_HOP_LIMITS),
        "max_delay_us": random.choice(_DELAY_LIMITS_US),
        "profit": random.choice(_PROFITS),
        "protect": random.choice(get_args(Protection)),
    }
    if network.links:
        rules["avoid"] = (random.choice(network.links).id,)
    if request.up:
        rules["same_path"] = True
    if controllers and network.node_by_id[request.sources[0]].kind == "rec":
        other = random.choice(controllers)
        if other not in (request.source, request.target):
            rules["source"] = (request.source, other)
    return replace(request, **_some(rules, random))


def _some(rules: dict[str, Any], random: Random) -> dict[str, Any]:
    return {key: value for key, value in rules.items() if random.random() < _RULE_SHARE}
