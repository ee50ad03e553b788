"""Keeps the garbage collector's long pauses away from a deadline."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEVER = 1 << 30


@contextmanager
def no_full_collections() -> Iterator[None]:
    """With Numba loaded a full collection takes about 100 ms. Young garbage is still collected."""
    young, middle, full = gc.get_threshold()
    gc.set_threshold(young, middle, _NEVER)
    try:
        yield
    finally:
        if full != _NEVER:  # else an outer call, or another thread's, knows what to restore
            gc.set_threshold(young, middle, full)
