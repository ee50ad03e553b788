"""The state of a live network: what is up, on which slots, and what is out."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import chain
from operator import and_

import numpy as np

from portfolio.engine.channels import LEG_NAMES, channel_of, steps_of
from portfolio.engine.network import Network
from portfolio.engine.slots import SlotMap, Slots
from portfolio.kernels.arrays import LEG_BITS, LEG_MASK, UP, Ints
from portfolio.live.outages import among, links_by_part
from portfolio.live.seats import Seat, inherited, unprotected
from portfolio.model.channel import Channel
from portfolio.model.errors import InvalidAllocation
from portfolio.model.events import Part
from portfolio.model.live import Outages
from portfolio.model.topology import Link, Node, Request
from portfolio.verifier import Ledger

_LEG_OF = partial(and_, LEG_MASK)


class Books:
    """Counted slots for planning, numbered slots for the switches, and the verifier's own ledger.

    An arc that is closed has no capacity, so ``free`` is below 0 while channels are still on it.
    """

    def __init__(self, nodes: Sequence[Node], links: Sequence[Link]) -> None:
        self.network = Network(nodes, links)
        self.links_of = links_by_part(nodes, links)
        self.requests: dict[str, Request] = {}  # up or waiting
        self.channels: dict[str, Channel] = {}
        self.seats: dict[str, Seat] = {}
        self.waiting: list[str] = []  # in the order that they lost service
        self.unprotected: set[str] = set()
        self.outages = Outages()
        self.down: frozenset[int] = frozenset()  # links that have failed or are taken out
        self.closed: frozenset[int] = frozenset()  # those, and links that drain
        self.installed = self.network.graph.capacity
        self.free = self.installed.copy()
        self._slot_map, self._ledger = SlotMap(self.network), Ledger(nodes, links)

    @property
    def loads(self) -> Ints:
        return self.network.graph.capacity - self.free

    @property
    def draining(self) -> bool:
        return len(self.closed) > len(self.down)

    def copy(self) -> "Books":
        twin = copy(self)
        for name in ("network", "requests", "channels", "seats", "waiting", "unprotected", "free"):
            setattr(twin, name, copy(getattr(self, name)))
        twin._slot_map, twin._ledger = copy(self._slot_map), copy(self._ledger)
        twin._slot_map.taken = self._slot_map.taken.copy()
        twin._ledger.links = self._ledger.links.copy()
        twin._ledger.holders = {arc: holders.copy() for arc, holders in self._ledger.holders.items()}
        return twin

    def with_links(self, links: Sequence[Link]) -> "Books":
        """The same requests, channels and outages, entered anew."""
        books = Books(self.network.nodes, links)
        outages = self.outages._replace(removed=(*self.outages.removed, *self.links_of))
        books.load(
            self.requests.values(), self.channels.values(), self.waiting, among(outages, books.links_of)
        )
        return books

    def load(
        self,
        requests: Iterable[Request],
        channels: Iterable[Channel],
        waiting: Iterable[str],
        outages: Outages,
    ) -> None:
        """Fill empty books. Raises InvalidAllocation."""
        self.set_outages(outages)
        self.requests, self.waiting = {request.id: request for request in requests}, list(waiting)
        for channel in channels:
            request = self.requests[channel.id]
            if all(route.role == "working" for route in channel.routes):
                request = unprotected(request)
            if faults := self.adopt(request, channel):
                raise InvalidAllocation(faults)

    def adopt(self, request: Request, channel: Channel) -> list[str]:
        """Enter a channel that has its slots already, unless it has faults; return those."""
        if faults := self._ledger.book(request, channel):
            self._ledger.release(channel)
            return faults
        channel = Channel(
            channel.id, tuple(sorted(channel.routes, key=lambda route: LEG_NAMES.index(route[:2])))
        )
        seat = Seat(request, steps_of(self.network, channel))
        for step, slots in zip(seat.steps, _slots_of(channel), strict=True):
            self._slot_map.hold(step >> LEG_BITS, slots)
        self._enter(seat, channel)
        return []

    def put(self, seat: Seat) -> Channel:
        """Give a seat its slots, and only then free those that its channel had. Raises InvalidAllocation."""
        name, take = seat.request.id, self._slot_map.take
        seat = Seat(seat.request, sorted(seat.steps, key=_LEG_OF))
        if name in self.seats:
            slots = self._slots_for_move(self.seats[name], seat)
            self.drop(name)
            for step, held in zip(seat.steps, slots, strict=True):
                self._slot_map.hold(step >> LEG_BITS, held)
        else:
            down, up = seat.request.down, seat.request.up
            slots = [take(step >> LEG_BITS, up if step & UP else down) for step in seat.steps]
        channel = channel_of(self.network, name, seat.steps, slots)
        if faults := self._ledger.book(seat.request, channel):
            raise InvalidAllocation(faults)
        self._enter(seat, channel)
        return channel

    def drop(self, name: str) -> None:
        seat, channel = self.seats.pop(name), self.channels.pop(name)
        for step, slots in zip(seat.steps, _slots_of(channel), strict=True):
            self._slot_map.give_back(step >> LEG_BITS, slots)
        seat.give_back(self.free)
        self._ledger.release(channel)
        self.unprotected.discard(name)

    def set_outages(self, outages: Outages) -> None:
        """Close and open links. Channels on links that go down are the caller's to take off."""
        network, loads, was_down = self.network, self.loads, self.down
        self.outages = outages
        self.down = self._links_in(outages.failed + outages.taken_out)
        self.closed = self.down | self._links_in(outages.draining)
        capacity = self.installed.copy()
        capacity.reshape(-1, 2)[list(self.closed)] = 0
        network.graph = network.graph._replace(capacity=capacity)
        self.free = np.subtract(capacity, loads)
        for index in self.down ^ was_down:
            link = network.links[index]
            self._ledger.links[link.id] = replace(link, in_service=False) if index in self.down else link

    def channels_on(self, links: Iterable[int]) -> list[str]:
        """The channels with a route over any of these links, the most important first."""
        holders, names = self._ledger.holders, set[str]()
        for link in (self.network.links[index] for index in links):
            for tail in (link.source, link.target):
                names.update(holders.get((link.id, tail), {}).values())
        return self.by_priority(sorted(names))

    def by_priority(self, names: Iterable[str]) -> list[str]:
        return sorted(names, key=lambda name: -self.requests[name].priority)

    def _links_in(self, parts: Iterable[Part]) -> frozenset[int]:
        return frozenset(chain.from_iterable(self.links_of.get(part, ()) for part in parts))

    def _slots_for_move(self, old: Seat, new: Seat) -> list[Slots]:
        held = dict(zip(old.steps, _slots_of(self.channels[old.request.id]), strict=True))
        kept = {step: held[source][: new.size(step)] for step, source in inherited(old, new).items()}
        return [
            self._slot_map.extend(step >> LEG_BITS, kept.get(step, ()), new.size(step)) for step in new.steps
        ]

    def _enter(self, seat: Seat, channel: Channel) -> None:
        self.seats[channel.id], self.channels[channel.id] = seat, channel
        seat.take_from(self.free)
        if self.requests[channel.id].protect and not seat.request.protect:
            self.unprotected.add(channel.id)


def _slots_of(channel: Channel) -> list[Slots]:
    return [hop.slots for route in channel.routes for hop in route.hops]
