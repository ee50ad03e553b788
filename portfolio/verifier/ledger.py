"""Which channel holds each slot."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass

from portfolio.model.channel import Channel, Route
from portfolio.model.masks import MASKS, barred_slots
from portfolio.model.topology import Link, Node, Request, is_plain
from portfolio.verifier.rules import rule_faults

Slots = tuple[int, ...]


@dataclass(slots=True)
class _Arc:
    head: str | None  # out of service, it leads nowhere
    closed: int  # a bit for each slot that is held, reserved or past the end
    holders: dict[Slots, str]


class Ledger:
    """Books channels one at a time, so that a live allocator can check each change by itself."""

    def __init__(self, nodes: Iterable[Node], links: Iterable[Link]) -> None:
        self.nodes = {node.id: node for node in nodes}
        self.links = {link.id: link for link in links}
        self._no_transit = {node.id for node in self.nodes.values() if not node.transit}
        self._leaving: dict[str, dict[str, _Arc]] = defaultdict(dict)  # by node and link, from first use
        self._booked: dict[str, list[tuple[_Arc, Slots]]] = {}

    def copy(self) -> "Ledger":
        twin = copy(self)
        twin.links, twin._leaving, twin._booked = self.links.copy(), defaultdict(dict), {}
        for tail, arcs in self._leaving.items():
            for link_id, old in arcs.items():
                arc = twin._leaving[tail][link_id] = _Arc(old.head, old.closed, old.holders.copy())
                for slots, name in arc.holders.items():
                    twin._booked.setdefault(name, []).append((arc, slots))
        return twin

    def set_service(self, link: Link) -> None:
        """Put in a form of a link that differs only in whether it is in service."""
        self.links[link.id] = link
        for tail in (link.source, link.target):
            self._arc(link, tail).head = self._head(link, tail)

    def holders(self, link_id: str, tail: str) -> Mapping[Slots, str]:
        """The channels on the arc that leaves ``tail`` over a link, by the slots that they hold."""
        arc = self._leaving[tail].get(link_id)
        return arc.holders if arc else {}

    def book(self, request: Request, channel: Channel) -> list[str]:
        """Enter a channel's slots, and return its faults. ``release`` undoes this, faults or not."""
        name, routes = channel
        faults, booked = [], self._booked.setdefault(name, [])
        for route in routes:
            size = request.down if route.direction == "down" else request.up
            if size and (fault := self._book_route(name, route, size, booked)):
                faults.append(f"its {route.direction} {route.role} route {fault}")
        if not faults and self._is_plain_pair(request, routes):
            return faults
        faults = faults or rule_faults(self.nodes, self.links, request, routes)
        return [f'channel "{name}": {fault}.' for fault in faults]

    def release(self, channel: Channel) -> None:
        for arc, slots in self._booked.pop(channel.id, ()):
            arc.closed ^= MASKS[slots]
            del arc.holders[slots]

    def _book_route(self, name: str, route: Route, size: int, booked: list[tuple[_Arc, Slots]]) -> str | None:
        nodes, hops, leaving = route.nodes, route.hops, self._leaving
        if not hops or not len(set(nodes)) == len(nodes) == len(hops) + 1:
            return "is not a simple path"
        for (link_id, given), tail, head in zip(hops, nodes, nodes[1:]):  # noqa: B905 (the keyword is slow)
            mask = MASKS[slots := tuple(given)]
            try:
                arc = leaving[tail][link_id]
            except KeyError:
                link = self.links.get(link_id)
                if link is None or tail not in (link.source, link.target):
                    return self._hop_fault(name, link_id, slots, (tail, head), size)
                arc = self._arc(link, tail)
            if arc.head != head or arc.closed & mask or mask.bit_count() != size:
                return self._hop_fault(name, link_id, slots, (tail, head), size)
            arc.closed |= mask
            arc.holders[slots] = name
            booked.append((arc, slots))
        return None

    def _is_plain_pair(self, request: Request, routes: Sequence[Route]) -> bool:
        """The usual channel, at a glance: there and back for a request without rules."""
        if len(routes) != 2 or not (is_plain(request) and request.down and request.up):
            return False
        down, up = routes
        return (
            down[:2] == ("down", "working")
            and up[:2] == ("up", "working")
            and down.nodes[0] == request.source == up.nodes[-1]
            and down.nodes[-1] == request.target == up.nodes[0]
            and self._no_transit.isdisjoint(down.nodes[1:-1])
            and self._no_transit.isdisjoint(up.nodes[1:-1])
        )

    def _arc(self, link: Link, tail: str) -> _Arc:
        barred = barred_slots(link.down if tail == link.source else link.up, link.reserved)
        return self._leaving[tail].setdefault(link.id, _Arc(self._head(link, tail), barred, {}))

    def _head(self, link: Link, tail: str) -> str | None:
        if link.in_service and self.nodes[link.source].in_service and self.nodes[link.target].in_service:
            return link.target if tail == link.source else link.source
        return None

    def _hop_fault(self, name: str, link_id: str, slots: Slots, ends: tuple[str, str], size: int) -> str:
        """Why a hop cannot be booked."""
        (tail, head), link = ends, self.links.get(link_id)
        if link is None:
            return f'uses the unknown link "{link_id}"'
        if {tail, head} != {link.source, link.target}:
            return f'goes from "{tail}" to "{head}" over "{link_id}", which does not join them'
        if self._head(link, tail) is None:
            return f'uses "{link_id}", which is out of service or ends at a node that is'
        if len(slots) != size:
            return f'holds {len(slots)} slots on "{link_id}" and needs {size}'
        capacity = link.down if tail == link.source else link.up
        holder_of = {slot: holder for held, holder in self.holders(link_id, tail).items() for slot in held}
        for slot in slots:
            if slot in holder_of:
                return f'holds slot {slot} on "{link_id}", and so does "{holder_of[slot]}"'
            if not 0 <= slot < capacity:
                return f'holds slot {slot} on "{link_id}", which has only {capacity} slots that way'
            if slot in link.reserved:
                return f'holds slot {slot} on "{link_id}", which is reserved'
            holder_of[slot] = name
        return f'holds slots on "{link_id}" that are not whole numbers'


def channel_faults(
    nodes: Iterable[Node], links: Iterable[Link], requests: Mapping[str, Request], channels: Iterable[Channel]
) -> list[str]:
    """The faults of channels that are up together."""
    ledger = Ledger(nodes, links)
    return [fault for channel in channels for fault in ledger.book(requests[channel.id], channel)]
