"""The arrays that describe a problem.

Link ``i`` is arc ``2i`` (down) and arc ``2i + 1`` (up), so ``arc ^ 1`` is an arc's reverse.
A request's *bundle* is all of its routes. Each route is a *leg*, and a bundle is stored as *steps*:
``arc << LEG_BITS | leg``, each leg's steps together and in the order travelled.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any

NONE = -1
INFINITE = np.inf

# A leg is a set of these bits; the working downlink is leg 0.
UP = 1
BACKUP = 2
LEG_BITS = 2
LEGS = 1 << LEG_BITS
LEG_MASK = LEGS - 1

UNPROTECTED, PROTECT_LINK, PROTECT_NODE, PROTECT_RISK, PROTECT_BEST_EFFORT = range(5)
NO_HOP_LIMIT = np.iinfo(np.int32).max


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


ARC = record(tail=np.int32, head=np.int32, delay=np.float64)
EXIT = record(arc=np.int32, head=np.int32)
DEMAND = record(
    target=np.int32,
    down=np.int32,
    up=np.int32,
    first_source=np.int32,  # into Demands.lists, as is first_avoided
    sources=np.int32,
    first_avoided=np.int32,
    avoided=np.int32,
    max_hops=np.int32,
    max_delay=np.float64,
    protect=np.int8,
    same_path=np.bool_,
    has_rules=np.bool_,  # protection, limits or parts to avoid: too much for the fast path
)


class Graph(NamedTuple):
    first_exit: Ints  # node -> where its arcs start in exits
    exits: Records
    arcs: Records
    capacity: Ints  # arc -> slots that may be given out
    transit: Flags
    first_risk: Ints  # link -> where its risks start in risks
    risks: Ints


class Demands(NamedTuple):
    rows: Records
    lists: Ints  # sources, and parts to avoid: a link as its index, a node as ~index


class Plan(NamedTuple):
    """An allocation without slot numbers: request ``i`` takes ``steps[offsets[i]:offsets[i + 1]]``."""

    offsets: Ints
    steps: Ints


class Costs(NamedTuple):
    price: Floats  # arc -> cost of a slot, above 0
    penalty: Floats  # arc -> cost of a slot that is not free, above 0
    ahead: Floats  # [goal, node] -> a lower bound on the price of getting there; may be empty


class Terms(NamedTuple):
    """How one call of the router reads the costs."""

    strain: float = INFINITE  # multiplies penalties; infinite keeps to free slots
    noise: float = 0.0  # raises each arc's cost by a random share of up to this
    ceiling: float = INFINITE  # dearer bundles are of no interest
    by_hops: bool = False  # all prices are 1 and strain is infinite, so a breadth-first search will do
    relaxed: bool = False  # drop what is hard to enforce, so that the cost is a true lower bound
