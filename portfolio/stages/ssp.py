"""Successive shortest paths."""

from dataclasses import dataclass

from portfolio.engine.turn import Turn


@dataclass(frozen=True)
class ShortestPaths:
    """Give each request its route of fewest hops, in the order given (SSP). One search a route."""

    def run(self, turn: Turn) -> None:
        draft = turn.draft()
        draft.fill(turn.problem.open_requests)
        turn.offer(draft.plan())
