"""A slot table that carries out changes one by one, and shares no code with the allocator."""


def slots_of(route):
    return {
        (hop.link, tail, slot)
        for hop, tail in zip(route.hops, route.nodes, strict=False)
        for slot in hop.slots
    }


class Switches:
    """Fails an assertion on any step that is unsafe at the moment that it is taken."""

    def __init__(self, channels=()):
        self.routes = {channel.id: channel.routes for channel in channels}
        self.holder = {
            slot: name for name, routes in self.routes.items() for route in routes for slot in slots_of(route)
        }

    def carry_out(self, changes):
        for change in changes:
            assert (change.id in self.routes) == (change.action != "add"), change
            old = self.routes.pop(change.id, ())
            for route in change.routes:
                self._check_free(route, old)
            for slot in (slot for route in old for slot in slots_of(route)):
                del self.holder[slot]
            for slot in (slot for route in change.routes for slot in slots_of(route)):
                assert slot not in self.holder, (change, slot)
                self.holder[slot] = change.id
            if change.action in ("add", "move"):
                self.routes[change.id] = change.routes
        return self

    def _check_free(self, route, old):
        """While the old routes still run, a new one may share slots only with the one that it replaces."""
        taken = slots_of(route) & self.holder.keys()
        replaced = [slots_of(other) for other in old if other.direction == route.direction]
        assert not taken or any(taken <= slots for slots in replaced), (route, taken)

    def holds(self, channels):
        return {name: set(routes) for name, routes in self.routes.items()} == {
            channel.id: set(channel.routes) for channel in channels
        }
