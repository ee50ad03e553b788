"""An allocator's copies and its saved form, and starting one from a result."""

from collections.abc import Mapping
from typing import Any, Self

from portfolio.formats.atomic import StrPath
from portfolio.formats.snapshot import load_snapshot, save_snapshot, snapshot_from_dict, snapshot_to_dict
from portfolio.formats.source import name_of
from portfolio.live.running import Running
from portfolio.model.checks.faults import quoted
from portfolio.model.errors import InputError, InvalidAllocation
from portfolio.model.limits import MAX_PROBLEMS
from portfolio.model.live import Outages, Snapshot
from portfolio.model.policy import Policy
from portfolio.model.result import Result
from portfolio.model.topology import Topology
from portfolio.verifier import verify


class Saving(Running):
    """The part of ``Allocator`` that makes and stores whole states."""

    @classmethod
    def from_result(
        cls,
        topology: Topology,
        result: Result,
        policy: Policy | StrPath | None = None,
        *,
        repeatable: bool = False,
    ) -> Self:
        """An allocator with a result's channels up. Raises InputError unless the result passes ``verify``."""
        allocator = cls(topology, policy, repeatable=repeatable)
        if not isinstance(result, Result):
            raise InputError(
                f"from_result takes a Result, not {quoted(result)}. Use load_result to read one."
            )
        if faults := verify(topology, result):
            way_out = "The result does not hold for this topology; allocate(previous=result) adapts it."
            raise InputError([*faults[:MAX_PROBLEMS], way_out])
        requests = [topology.request_by_id[channel.id] for channel in result.allocated]
        allocator._books.load(requests, result.allocated, (), Outages())
        return allocator

    def copy(self) -> Self:
        """An independent allocator in the same state, to try things on."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._open(self._books.copy())
        return twin

    __copy__ = copy

    def save(self, path: StrPath) -> None:
        """Write the whole state as JSON, whole or not at all."""
        save_snapshot(self._snapshot(), path)

    @classmethod
    def restore(cls, path: StrPath) -> Self:
        """An allocator that goes on as the saved one would have. Raises InputError."""
        return cls._of(load_snapshot(path), name_of(path))

    def to_dict(self) -> dict[str, Any]:
        """What ``save`` writes, as plain data."""
        return snapshot_to_dict(self._snapshot())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], name: str = "allocator") -> Self:
        return cls._of(snapshot_from_dict(data, name), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_dict, (self.to_dict(),)

    @classmethod
    def _of(cls, snapshot: Snapshot, name: str) -> Self:
        allocator = cls(snapshot.topology, snapshot.policy, repeatable=snapshot.repeatable)
        try:
            allocator._books.load(snapshot.requests, snapshot.channels, snapshot.waiting, snapshot.outages)
        except InvalidAllocation as error:
            raise InputError(
                f"{name}: {problem} Restore a file as it was saved." for problem in error.problems
            ) from None
        return allocator

    def _snapshot(self) -> Snapshot:
        books = self._books
        return Snapshot(
            topology=Topology._of_checked_parts(books.network.nodes, books.network.links, (), self._name),
            policy=self.policy,
            repeatable=self._repeatable,
            requests=tuple(request for _, request in sorted(books.requests.items())),
            channels=tuple(channel for _, channel in sorted(books.channels.items())),
            waiting=tuple(books.waiting),
            outages=books.outages,
        )
