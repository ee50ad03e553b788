"""An allocator whose every update is carried out on switches, step by step."""

from portfolio import Allocator, Link, Part, Policy, Reconfiguration, Request, Update
from tests.support.sites import site
from tests.support.switches import Switches

TRIANGLE = ["a-b", "a-c", "c-b"]
THREE_WAYS = [*TRIANGLE, "a-d", "d-e", "e-b"]


class Watched:
    """Stands in for the allocator, and fails an assertion on any unsafe step."""

    def __init__(self, links, *up, prefer=("hops",), objective="count", **reconfiguration):
        policy = Policy(
            objective=objective, prefer=prefer, reconfiguration=Reconfiguration(**reconfiguration)
        )
        self.allocator, self.switches = Allocator(site(links, ()), policy, repeatable=True), Switches()
        for request in up:
            assert self.admit(request).accepted

    def __getattr__(self, name):
        def call(*arguments, **keywords):
            answer = member(*arguments, **keywords)
            if isinstance(answer, Update):
                assert self.switches.carry_out(answer.changes).holds(self.allocator.channels.values())
            return answer

        member = getattr(self.allocator, name)
        return call if callable(member) else member

    def paths(self, name):
        """The nodes of each of a channel's routes, as in ``["acb"]``."""
        return ["".join(route.nodes) for route in self.channels[name].routes]


def down(name, ends="ab", size=1, **keys):
    return Request(name, *ends, down=size, **keys)


def fibre(name, slots=4, **keys):
    """A link named after its ends, as in ``"a-b"`` or ``"a-b-2"``."""
    return Link(name, *name.split("-")[:2], slots, **keys)


def link(name):
    return Part("link", name)


def log(update):
    return [f"{change.action} {change.id}: {change.reason}" for change in update.changes]
