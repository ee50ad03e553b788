import pytest

from portfolio import InvalidAllocation, Link, Node, Request, Topology, allocate

LINKS = [Link("direct", "a", "b", 4), Link("ac", "a", "c", 2), Link("bc", "b", "c", 2)]
BIG, SMALL = Request("big", "a", "b", 4), Request("small", "a", "b", 2, max_hops=2)
TOPOLOGY = Topology([Node(name) for name in "abc"], LINKS, [SMALL, BIG])


class Scripted:
    name = "scripted"

    def __init__(self, script):
        self.script = script

    def run(self, search):
        routing = search.empty_routing()
        self.script(search, routing)
        search.offer(routing)


def test_a_users_order_is_used_and_named_in_the_result():
    def largest_first(search, routing):
        for request in sorted(search.requests, key=lambda request: -request.down):
            assert routing.add(request)
        assert (routing.value, routing.free("ac", leaving="c"), BIG in routing) == (2, 0, True)

    result = allocate(TOPOLOGY, stages=["ssp", Scripted(largest_first)])
    assert [(stage.name, stage.value) for stage in result.stages] == [("ssp", 1), ("scripted", 2)]


def test_a_stage_can_improve_on_the_best_with_costs_of_its_own():
    class Detour:
        def run(self, search):
            routing = search.best_routing()
            routing.remove(SMALL)
            routing.add(SMALL, costs={"direct": 9})
            routing.add(BIG)
            assert search.offer(routing)
            assert search.should_stop()

    assert allocate(TOPOLOGY, stages=["ssp", Detour()]).stages[-1].name == "Detour"


def test_routes_of_its_own_are_kept():
    def place(search, routing):
        routing.place(SMALL, down=["ac", "bc"], up=["bc", "ac"])
        routing.place(BIG, down=["direct"], up=["direct"])

    assert allocate(TOPOLOGY, stages=[Scripted(place)]).allocated[0].routes[1].nodes == ("b", "c", "a")


@pytest.mark.parametrize(
    ("down", "up", "message"),
    [
        (["ac", "bc"], ["direct"], "has only 2 slots"),
        (["direct"], [], "needs exactly these routes"),
        (["bc"], ["direct"], "not a path"),
        (["nowhere"], ["direct"], "not a path"),
    ],
)
def test_an_invalid_offer_fails_with_the_verifiers_message(down, up, message):
    with pytest.raises(InvalidAllocation, match=message):
        allocate(TOPOLOGY, stages=[Scripted(lambda search, routing: routing.place(BIG, down, up))])
