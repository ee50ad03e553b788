"""The router's working memory: one a thread."""

import math
from typing import NamedTuple

import numpy as np

from portfolio.kernels.arrays import LEGS, Floats, Graph, Ints, Record, Records, record
from portfolio.kernels.compiler import inline

TALLY = record(
    work=np.int64,  # arcs scanned, and the like
    calls=np.int64,
    visit=np.int64,  # marks of earlier searches are stale, so nothing needs clearing
    random=np.uint64,
    length=np.int64,  # of the bundle last found
    doubtful=np.bool_,  # the last call found nothing, but did not prove that nothing fits
)
MARK = record(visit=np.int64, cost=np.float64, arc=np.int32, before=np.int32, queued=np.bool_)
ENTRY = record(key=np.float64, item=np.int64)
LABEL = record(delay=np.float64, hops=np.int32, node=np.int32, arc=np.int32, before=np.int32, rival=np.int32)
TOLL = record(alone=np.float64, shared=np.float64, bias=np.float64, flow=np.int32)

_LABELS_PER_ARC = 8
_MIN_LABELS = 1024
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
_MULTIPLIER = np.uint64(6364136223846793005)  # Knuth's MMIX generator
_INCREMENT = np.uint64(1442695040888963407)
_SPARE_BITS = np.uint64(11)
_UNIT = math.ldexp(1.0, -53)


class Scratch(NamedTuple):
    tally: Records
    marks: Records  # two a node
    heap: Records
    queue: Ints
    bundle: Ints  # the router's answer
    trial: Ints
    paths: Ints  # [role, hop] -> arc, from the controller outwards
    labels: Records
    tolls: Records  # arc -> what it costs the request in hand
    arc_cost: Floats


def new_scratch(graph: Graph, seed: int = 0) -> Scratch:
    nodes, arcs = len(graph.transit), len(graph.arcs)
    labels = _LABELS_PER_ARC * arcs + _MIN_LABELS
    tally = np.zeros(1, TALLY)
    tally["random"] = (seed + 1) * _GOLDEN_GAMMA % (1 << 64)
    return Scratch(
        tally=tally,
        marks=np.zeros(2 * nodes, MARK),
        heap=np.empty(labels, ENTRY),
        queue=np.empty(2 * nodes + 1, np.int32),
        bundle=np.empty(LEGS * nodes, np.int32),
        trial=np.empty(LEGS * nodes, np.int32),
        paths=np.empty((2, nodes + 1), np.int32),
        labels=np.empty(labels, LABEL),
        tolls=np.zeros(arcs, TOLL),
        arc_cost=np.empty(arcs, np.float64),
    )


@inline
def uniform(tally: Record) -> float:
    """A random number from 0 up to 1."""
    tally.random = tally.random * _MULTIPLIER + _INCREMENT
    return float(np.int64(tally.random >> _SPARE_BITS)) * _UNIT


@inline
def pick(tally: Record, count: int) -> int:
    return int(uniform(tally) * count)
