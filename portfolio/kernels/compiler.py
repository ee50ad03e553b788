"""How kernels are compiled, and where the compiled code is kept."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (_nrt) would only slow them and their compiling down.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Numba compiles a function again for each integer width and each literal that it is called with.
wide = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    locators = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{CacheLocator.__name__}"
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = locators
    # Before it reads the cache, Numba imports all that it needs to compile. That takes longer than the
    # reading, and kernels use none of it. With a Numba that is laid out otherwise, they only load slower.
    stored = getattr(dispatcher, "_cache", None)
    if stored is not None and hasattr(stored, "_load_overload"):
        stored.load_overload = stored._load_overload
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small function of an inner loop into its callers."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


class CacheLocator:
    """Keys the cache by the text of all kernels.

    Numba's own locators look at one file, and so miss a change to a kernel that is called from another.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> "CacheLocator":
        return cls(function)

    def ensure_cache_path(self) -> None:
        cache_folder().mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return _fingerprint()

    def get_disambiguator(self) -> str:
        return self._name


@cache
def cache_folder() -> Path:
    """The first place that can be written to; never the install, which may be read-only."""
    for home in _cache_homes():
        folder = home / f"kernels-{_fingerprint()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    folder = Path(tempfile.mkdtemp(prefix="portfolio-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _cache_homes() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "portfolio"
    try:
        yield Path.home() / ".cache" / "portfolio"
    except RuntimeError:  # a service account may have no home
        return


@cache
def _fingerprint() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
