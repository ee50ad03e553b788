"""Which channel holds each slot."""

from collections.abc import Iterable, Mapping

from portfolio.model.channel import Channel, Route
from portfolio.model.topology import Link, Node, Request
from portfolio.verifier.rules import rule_faults


class Ledger:
    """Books channels one at a time, so that a live allocator can check each change by itself.

    ``nodes`` and ``links`` may be changed between calls.
    """

    def __init__(self, nodes: Iterable[Node], links: Iterable[Link]) -> None:
        self.nodes = {node.id: node for node in nodes}
        self.links = {link.id: link for link in links}
        self.holders: dict[tuple[str, str], dict[int, str]] = {}  # (link, node left) -> slot -> channel

    def book(self, request: Request, channel: Channel) -> list[str]:
        """Enter a channel's slots, and return its faults. ``release`` undoes this, faults or not."""
        faults = []
        for route in channel.routes:
            if fault := self._book_route(request, route):
                faults.append(f"its {route.direction} {route.role} route {fault}")
        faults = faults or rule_faults(self.nodes, self.links, request, channel.routes)
        return [f'channel "{channel.id}": {fault}.' for fault in faults]

    def release(self, channel: Channel) -> None:
        for route in channel.routes:
            for hop, tail in zip(route.hops, route.nodes, strict=False):
                holders = self.holders.get((hop.link, tail), {})
                for slot in hop.slots:
                    if holders.get(slot) == channel.id:
                        del holders[slot]

    def _book_route(self, request: Request, route: Route) -> str | None:
        nodes, size = route.nodes, request.down if route.direction == "down" else request.up
        if not route.hops or len(nodes) != len(route.hops) + 1 or len(set(nodes)) != len(nodes):
            return "is not a simple path"
        for (link_id, slots), tail, head in zip(route.hops, nodes, nodes[1:], strict=False):
            link = self.links.get(link_id)
            if link is None:
                return f'uses the unknown link "{link_id}"'
            if (link.source, link.target) == (tail, head):
                capacity = link.down
            elif (link.source, link.target) == (head, tail):
                capacity = link.up
            else:
                return f'goes from "{tail}" to "{head}" over "{link_id}", which does not join them'
            if not (link.in_service and self.nodes[tail].in_service and self.nodes[head].in_service):
                return f'uses "{link_id}", which is out of service or ends at a node that is'
            if len(slots) != size:
                return f'holds {len(slots)} slots on "{link_id}" and needs {size}'
            holders = self.holders.setdefault((link_id, tail), {})
            for slot in slots:
                if slot in holders:
                    return f'holds slot {slot} on "{link_id}", and so does "{holders[slot]}"'
                if not 0 <= slot < capacity:
                    return f'holds slot {slot} on "{link_id}", which has only {capacity} slots that way'
                if slot in link.reserved:
                    return f'holds slot {slot} on "{link_id}", which is reserved'
                holders[slot] = request.id
        return None


def channel_faults(
    nodes: Iterable[Node], links: Iterable[Link], requests: Mapping[str, Request], channels: Iterable[Channel]
) -> list[str]:
    """The faults of channels that are up together."""
    ledger = Ledger(nodes, links)
    return [fault for channel in channels for fault in ledger.book(requests[channel.id], channel)]
