"""A stage of your own. ordering.toml compares it with the built-in ones."""

from portfolio import Search


class SmallestFirst:
    """Shortest paths, with the requests in order of size."""

    def run(self, search: Search) -> None:
        routing = search.empty_routing()
        for request in sorted(search.requests, key=lambda request: request.down + request.up):
            routing.add(request)
        search.offer(routing)
