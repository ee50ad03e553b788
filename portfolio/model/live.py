"""What a live allocator reports, and what it must remember."""

from dataclasses import dataclass, field
from typing import NamedTuple

from portfolio.model.channel import Channel
from portfolio.model.checks.values import Id
from portfolio.model.events import Part
from portfolio.model.policy import Policy
from portfolio.model.result import Change, Rejection
from portfolio.model.topology import Request, Topology

Ids = tuple[str, ...]


class Update(NamedTuple):
    """What one call did. Carry out ``changes`` in order; the other fields sum them up."""

    changes: tuple[Change, ...] = ()
    accepted: Ids = ()
    rejected: tuple[Rejection, ...] = ()
    hit: Ids = ()  # had a route, working or backup, on what went out of service
    switched: Ids = ()  # lost a working route, and run on the backup
    broken: Ids = ()  # lost service
    restored: Ids = ()  # got service back, lost in this call or before
    waiting: Ids = ()  # lost service in this call, and are still without
    preempted: Ids = ()
    moved: Ids = ()  # were rerouted without a break
    protected: Ids = ()  # got a new backup
    ignored: bool = False  # there was nothing to release, resize, repair or put back
    work: int = 0  # counted, so the same on any machine


class Outages(NamedTuple):
    """What keeps parts from use. A part is listed once for each cause, so causes may overlap."""

    failed: tuple[Part, ...] = ()
    draining: tuple[Part, ...] = ()
    taken_out: tuple[Part, ...] = ()
    removed: tuple[Part, ...] = ()  # links and risks that are gone, and that callers may still name


@dataclass(frozen=True)
class Snapshot:
    """All of a live allocator. ``requests`` are those that are up or waiting; the topology has none."""

    topology: Topology
    policy: Policy
    repeatable: bool = False
    requests: tuple[Request, ...] = ()
    channels: tuple[Channel, ...] = ()
    waiting: tuple[Id, ...] = ()
    outages: Outages = field(default_factory=Outages)
