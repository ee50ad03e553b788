"""Where a user's modules lie, which files they need, and how to import them without a lasting trace."""

import ast
import importlib
import site
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path

OWN_PACKAGES = ("portfolio", "sim")


@contextmanager
def importing_from(folders: Sequence[Path]) -> Iterator[None]:
    """Leave no trace of the user's modules, so that a later experiment in this process reads them anew."""
    roots = [str(folder.resolve()) for folder in folders]
    path, modules, stdout, no_bytecode = list(sys.path), set(sys.modules), sys.stdout, sys.dont_write_bytecode
    sys.path[:0], sys.stdout, sys.dont_write_bytecode = roots, sys.stderr, True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        forget_modules_in(roots, keep=modules)
        sys.path[:], sys.stdout, sys.dont_write_bytecode = path, stdout, no_bytecode


def forget_modules_in(folders: Sequence[str], keep: set[str]) -> None:
    forgotten = []
    for name in set(sys.modules) - keep:
        top = name.partition(".")[0]
        place = place_of(getattr(sys.modules.get(top), "__spec__", None))
        if top not in OWN_PACKAGES and place and str(place.parent) in folders and not _is_site(place.parent):
            forgotten.append(name)
    for name in forgotten:
        del sys.modules[name]


def place_of(spec: ModuleSpec | None) -> Path | None:
    """The file of a module, or the folder of a package."""
    place = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place) if place and Path(place).is_absolute() else None


def source_files(root: Path, top: str) -> set[Path]:
    """The code of one module or package, and of its neighbours that it imports, unless they are installed."""
    found: set[Path] = set()
    names, seen = [top], {top, *OWN_PACKAGES}
    while names:
        name = names.pop()
        for suffix in (".py", *EXTENSION_SUFFIXES):
            found.update(root.glob(f"{name}{suffix}"), (root / name).rglob(f"*{suffix}"))
        if not names and not _is_site(root):
            names = sorted({name for path in found if path.suffix == ".py" for name in _imports(path)} - seen)
            seen.update(names)
    return found


def _is_site(folder: Path) -> bool:
    return str(folder) in (*site.getsitepackages(), site.getusersitepackages())


def _imports(path: Path) -> Iterator[str]:
    with suppress(SyntaxError):  # importing it says so better, if it is ever imported
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
