from portfolio import Link, Node, Request, Topology, allocate
from portfolio.engine.network import Network
from portfolio.engine.slots import SlotMap

NODES = [Node("a"), Node("b")]


def test_slots_are_adjacent_where_they_can_be_and_scattered_where_not():
    slots = SlotMap(Network(NODES, [Link("l", "a", "b", 8, reserved=(1, 5))]))
    assert [slots.take(0, 3), slots.take(0, 3), slots.take(1, 2)] == [(2, 3, 4), (0, 6, 7), (2, 3)]
    slots.give_back([0], [(2, 3, 4)])
    assert slots.take(0, 2) == (2, 3)


def test_large_channels_choose_first_around_reserved_slots():
    requests = [Request("small", "a", "b", down=1), Request("large", "a", "b", down=3)]
    result = allocate(Topology(NODES, [Link("l", "a", "b", 5, reserved=(3,))], requests))
    assert [channel.routes[0].hops[0].slots for channel in result.allocated] == [(4,), (0, 1, 2)]
