"""Loading the compiled kernels, which happens before any clock starts."""

import subprocess
from collections.abc import Callable
from functools import cache

from portfolio.engine.machine import available_cores, python_command
from portfolio.engine.turn import Listener
from portfolio.kernels.compiler import cache_folder
from portfolio.kernels.signatures import load_placing, load_pricing, load_router, load_routerless

Group = Callable[[], None]
# The two groups of a round need nothing of each other, and take about as long to compile.
_ROUNDS = ((load_router, load_routerless), (load_placing, load_pricing))


def warm_up(listener: Listener | None = None) -> None:
    """Load every kernel, compiling it on first use; then the listener gets ``compiling``."""
    if listener and not _compiled():
        listener("compiling", {})
    _load()


def _compiled() -> bool:
    return (cache_folder() / "complete").exists()


@cache
def _load() -> None:
    shared = not _compiled() and available_cores() > 1
    for own, other in _ROUNDS:
        if shared:
            _beside(own, other)
        own()
        other()
    (cache_folder() / "complete").touch()


def _beside(own: Group, other: Group) -> None:
    """Compile one group while another process puts the other in the cache. It is no loss if that fails."""
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(
            python_command(other.__module__, other.__name__), stdin=quiet, stdout=quiet, stderr=quiet
        )
    except OSError:
        return
    with process:
        try:
            own()
            process.wait()
        finally:
            process.kill()
