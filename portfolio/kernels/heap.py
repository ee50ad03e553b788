"""A binary min-heap in an array of entries. The caller keeps its size."""

from portfolio.kernels.arrays import Records
from portfolio.kernels.compiler import inline


@inline
def push(heap: Records, size: int, key: float, item: int) -> int:
    """Add an entry, and return the new size."""
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if heap[parent].key <= key:
            break
        heap[place].key, heap[place].item = heap[parent].key, heap[parent].item
        place = parent
    heap[place].key, heap[place].item = key, item
    return size + 1


@inline
def pop(heap: Records, size: int) -> int:
    """Drop ``heap[0]``, and return the new size."""
    size -= 1
    key, item = heap[size].key, heap[size].item
    place, child = 0, 1
    while child < size:
        child += heap[child + 1].key < heap[child].key
        if key <= heap[child].key:
            break
        heap[place].key, heap[place].item = heap[child].key, heap[child].item
        place, child = child, 2 * child + 1
    heap[place].key, heap[place].item = key, item
    return size
