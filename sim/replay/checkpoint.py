"""Save a replay between two events, and carry on from there."""

import hashlib
import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

from cattrs import BaseValidationError

from portfolio.formats.atomic import StrPath, write_text
from portfolio.formats.document import read_json
from portfolio.formats.events import event_to_dict
from portfolio.formats.json_text import json_text
from portfolio.formats.policy import policy_to_dict
from portfolio.formats.source import name_of
from portfolio.formats.topology import topology_to_dict
from portfolio.live import Allocator
from portfolio.model.errors import InputError
from portfolio.model.events import Event
from portfolio.model.policy import Policy
from portfolio.model.topology import Topology
from sim.replay.records import EventLog
from sim.replay.replay import Replay
from sim.replay.state_data import state_from_data, state_to_data

_FORMAT = 1
_KIND = "checkpoint"
_START_AGAIN = "Leave out --resume to start again."


class Checkpoints:
    """Ties checkpoints to the topology, the policy and the events played, so that none meets other input."""

    def __init__(self, topology: Topology, policy: Policy) -> None:
        self._topology = _digest(topology_to_dict(topology))
        self._policy = policy
        self._played = hashlib.sha256()

    def played(self, event: Event) -> None:
        self._played.update(_canonical(event_to_dict(event)))

    def save(self, replay: Replay, path: StrPath) -> None:
        content = {
            "topology": self._topology,
            "trace": self._played.hexdigest(),
            "allocator": replay.allocator.to_dict(),
            "state": state_to_data(replay.state),
        }
        header = {"format": _FORMAT, "kind": _KIND, "checksum": _digest(content)}
        write_text(path, json_text(header | content))

    def resume(self, path: StrPath, events: Iterator[Event], event_log: EventLog | None) -> Replay:
        """The saved replay. The events that it has played are read from ``events``, and checked."""
        name, content = name_of(path), _read(path)
        try:
            allocator = Allocator.from_dict(content["allocator"])
            state = state_from_data(content["state"])
        except (BaseValidationError, InputError, KeyError):
            raise InputError(
                f"{name}: was not written by this version of portfolio. {_START_AGAIN}"
            ) from None
        if content["topology"] != self._topology:
            raise InputError(f"{name}: was made with another topology. Give the same one. {_START_AGAIN}")
        if allocator.policy != self._policy:
            saved, given = policy_to_dict(allocator.policy), policy_to_dict(self._policy)
            keys = ", ".join(key for key in saved | given if saved.get(key) != given.get(key))
            raise InputError(
                f"{name}: was made with another policy (see {keys}). Give the same one. {_START_AGAIN}"
            )
        for event in islice(events, state.counts.events):
            self.played(event)
        if content["trace"] != self._played.hexdigest():
            raise InputError(
                f"{name}: the trace does not start with the {state.counts.events:,} events that were played. "
                f"Give the same one. {_START_AGAIN}"
            )
        return Replay(state, allocator, event_log)


def _read(path: StrPath) -> dict[str, Any]:
    name, document = name_of(path), read_json(path).data
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise InputError(f"{name}: is not a checkpoint. Give a file that --checkpoint wrote.")
    if document.get("format") != _FORMAT:
        raise InputError(
            f"{name}: is not in format {_FORMAT}, the one this version reads. Upgrade portfolio."
        )
    content = {key: document.get(key) for key in ("topology", "trace", "allocator", "state")}
    if document.get("checksum") != _digest(content):
        raise InputError(f"{name}: was changed after it was written. Use an unchanged copy. {_START_AGAIN}")
    return content


def _canonical(data: object) -> bytes:
    return json.dumps(data, sort_keys=True).encode()


def _digest(data: object) -> str:
    return hashlib.sha256(_canonical(data)).hexdigest()
