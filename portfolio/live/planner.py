"""From requests to the safe steps that admit them."""

from collections.abc import Sequence

from portfolio.live.batch import seat_batch
from portfolio.live.books import Books
from portfolio.live.finder import Finder
from portfolio.live.seats import Step
from portfolio.model.topology import Request


def plan_admission(
    books: Books, finder: Finder, requests: Sequence[Request], max_moves: int, most_seconds: float
) -> list[Step]:
    requests = sorted(requests, key=lambda request: -request.priority)
    return [Step("add", seat, "") for seat in seat_batch(finder, requests, books.free, most_seconds).values()]
