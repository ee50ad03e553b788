"""Loading the compiled kernels, which happens before any clock starts."""

from functools import cache

from portfolio.engine.turn import Listener
from portfolio.kernels.compiler import cache_folder
from portfolio.kernels.signatures import load_all


def warm_up(listener: Listener | None = None) -> None:
    """Load every kernel, compiling it on first use; then the listener gets ``compiling``."""
    if listener and not (cache_folder() / "complete").exists():
        listener("compiling", {})
    _load()


@cache
def _load() -> None:
    load_all()
    (cache_folder() / "complete").touch()
