"""The cheapest path within a request's limits on hops and delay.

Like all searches for requests with rules, it runs from the controller outwards on ``scratch.arc_cost``.
"""

from portfolio.kernels.arrays import INFINITE, NO_HOP_LIMIT, NONE, Graph, Record
from portfolio.kernels.compiler import inline, inner, wide
from portfolio.kernels.heap import pop, push
from portfolio.kernels.paths import LENGTH
from portfolio.kernels.scratch import Scratch

GAVE_UP = -1.0  # in place of a cost, when the labels ran out


@inner
def limited_path(
    graph: Graph, scratch: Scratch, demand: Record, start: int, role: int, limited: bool
) -> float:
    """Label setting (Desrochers and Soumis, 1988). Exact; without limits it is Dijkstra's algorithm."""
    tally, marks, labels, heap = scratch.tally[0], scratch.marks, scratch.labels, scratch.heap
    tally.visit += 1
    # A resource that is not limited is not counted, so that it keeps no extra labels alive.
    per_hop = 1 if limited and demand.max_hops < NO_HOP_LIMIT else 0
    per_delay = 1.0 if limited and demand.max_delay < INFINITE else 0.0
    root = labels[0]
    root.delay, root.hops, root.node, root.arc, root.before = 0.0, 0, start, NONE, NONE
    count, size = 1, push(heap, wide(0), 0.0, wide(0))
    while size:
        cost, index = heap[0].key, heap[0].item
        size = pop(heap, size)
        label = labels[index]
        node = wide(label.node)
        if node == demand.target:
            _write_path(scratch, index, role)
            return float(cost)
        if _dominated(scratch, node, wide(label.hops), label.delay):
            continue
        label.rival = marks[node].before if marks[node].visit == tally.visit else NONE
        marks[node].visit, marks[node].before = tally.visit, index
        tally.work += graph.first_exit[node + 1] - graph.first_exit[node]
        for place in range(graph.first_exit[node], graph.first_exit[node + 1]):
            arc, head = graph.exits[place].arc, wide(graph.exits[place].head)
            hops, delay = label.hops + per_hop, label.delay + per_delay * graph.arcs[arc].delay
            if scratch.arc_cost[arc] == INFINITE or hops > demand.max_hops or delay > demand.max_delay:
                continue
            if _dominated(scratch, head, hops, delay):
                continue
            if count == len(labels):
                return GAVE_UP
            child = labels[count]
            child.delay, child.hops, child.node, child.arc, child.before = delay, hops, head, arc, index
            size = push(heap, size, cost + scratch.arc_cost[arc], count)
            count += 1
    return INFINITE


@inline
def _dominated(scratch: Scratch, node: int, hops: int, delay: float) -> bool:
    index = scratch.marks[node].before if scratch.marks[node].visit == scratch.tally[0].visit else NONE
    while index != NONE:
        if scratch.labels[index].hops <= hops and scratch.labels[index].delay <= delay:
            return True
        index = scratch.labels[index].rival
    return False


@inline
def _write_path(scratch: Scratch, last: int, role: int) -> None:
    length, index = 0, last
    while scratch.labels[index].before != NONE:
        length += 1
        index = scratch.labels[index].before
    scratch.paths[role, LENGTH], index = length, last
    for hop in range(length - 1, -1, -1):
        scratch.paths[role, hop] = scratch.labels[index].arc
        index = scratch.labels[index].before


@inner
def within_limits(graph: Graph, scratch: Scratch, demand: Record) -> bool:
    """Whether both paths in ``scratch.paths`` keep the request's limits."""
    for role in range(2):
        delay = 0.0
        for hop in range(scratch.paths[role, LENGTH]):
            delay += graph.arcs[scratch.paths[role, hop]].delay
        if scratch.paths[role, LENGTH] > demand.max_hops or delay > demand.max_delay:
            return False
    return True
