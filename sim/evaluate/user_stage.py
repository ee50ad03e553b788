"""A user's own stage, named by import path or entry point, packed with its source for the workers."""

import ast
import importlib
import re
import site
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import reduce
from hashlib import sha256
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from portfolio.model.errors import InputError
from sim.runner.worker import describe_error

ENTRY_POINT_GROUP = "portfolio.stages"

_IMPORT_PATH = re.compile(r"(?P<module>.+\.py|[\w.]+):(?P<name>[\w.]+)|(?P<package>[\w.]+)\.(?P<last>\w+)")
_OWN_PACKAGES = ("portfolio", "sim")
_MOST_PACKED_BYTES = 5 * 2**20

_active: dict[str, Any] = {}  # whose source this worker has on its path


@dataclass(frozen=True)
class UserStage:
    """``files`` holds the source by its path under ``root``; none if it can only be installed."""

    module: str
    attribute: str
    options: Mapping[str, Any] = field(default_factory=dict)
    root: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)
    digest: str = ""  # changes with the source, so that an edited stage runs again

    @property
    def name(self) -> str:
        return f"{self.module}:{self.attribute}"

    def create(self) -> Any:
        """A new stage object. In a worker, the source is unpacked first if it is not there as packed."""
        if self.root and _active.get("digest") != self.digest:
            if _active:  # another stage's modules may have the same names
                sys.path.remove(_active["folder"])
                _forget_modules_in([_active["folder"]], keep=_active["modules"])
            folder = self.root if self._is_in_place() else self._unpack()
            _active.update(digest=self.digest, folder=folder, modules=set(sys.modules))
            sys.path.insert(0, folder)
        return self._instantiate()

    def _instantiate(self) -> Any:
        found: Any = reduce(getattr, self.attribute.split("."), importlib.import_module(self.module))
        if isinstance(found, type):
            found = found(**self.options)
        elif not hasattr(found, "run") and callable(found):
            found = _FunctionStage(self.attribute, found, self.options)
        elif self.options:
            raise TypeError("only a class or a function takes options")
        if not callable(getattr(found, "run", None)):
            raise TypeError("it has no method run(search)")
        return found

    def _is_in_place(self) -> bool:
        with suppress(OSError):
            return all(Path(self.root, name).read_bytes() == content for name, content in self.files.items())
        return False

    def _unpack(self) -> str:
        folder = tempfile.mkdtemp()  # the runner removes a worker's temporary files
        for name, content in self.files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        return folder


@dataclass(frozen=True)
class _FunctionStage:
    name: str
    function: Callable[..., None]
    options: Mapping[str, Any]

    def run(self, search: object) -> None:
        self.function(search, **self.options)


def installed_stages() -> dict[str, str]:
    """The import path of each stage that an installed package offers, by name."""
    return {entry.name: f"{entry.module}:{entry.attr}" for entry in entry_points(group=ENTRY_POINT_GROUP)}


def find_user_stage(text: str, folders: Sequence[Path], options: Mapping[str, Any]) -> UserStage | None:
    """The stage that ``text`` names, tried once; None if it is no entry point and no import path."""
    match = _IMPORT_PATH.fullmatch(installed_stages().get(text, text))
    if match is None:
        return None
    module, attribute = match["module"] or match["package"], match["name"] or match["last"]
    if attribute == "py" and match["last"]:
        raise InputError(f'stage "{text}": name what to take from the file, as in "{text}:MyStage".')
    if module.endswith(".py"):
        folders, module = [(folder / module).parent for folder in folders], Path(module).stem
    try:
        with _importing_from(folders):
            stage = _pack(module, attribute, options)
            stage._instantiate()
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, ImportError | AttributeError) else describe_error(error)
        raise InputError(
            f'stage "{text}" cannot be loaded: {cause}. '
            'Write "module:Class", with the module installed or beside the experiment file.'
        ) from error
    return stage


@contextmanager
def _importing_from(folders: Sequence[Path]) -> Iterator[None]:
    """Leave no trace of the user's modules, so that a later experiment in this process reads them anew."""
    roots = [str(folder.resolve()) for folder in folders]
    path, modules, stdout, no_bytecode = list(sys.path), set(sys.modules), sys.stdout, sys.dont_write_bytecode
    sys.path[:0], sys.stdout, sys.dont_write_bytecode = roots, sys.stderr, True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        _forget_modules_in(roots, keep=modules)
        sys.path[:], sys.stdout, sys.dont_write_bytecode = path, stdout, no_bytecode


def _forget_modules_in(folders: Sequence[str], keep: set[str]) -> None:
    forgotten = []
    for name in set(sys.modules) - keep:
        top = name.partition(".")[0]
        place = _place_of(getattr(sys.modules.get(top), "__spec__", None))
        if top not in _OWN_PACKAGES and place and str(place.parent) in folders and not _is_site(place.parent):
            forgotten.append(name)
    for name in forgotten:
        del sys.modules[name]


def _place_of(spec: ModuleSpec | None) -> Path | None:
    """The file of a module, or the folder of a package."""
    place = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place) if place and Path(place).exists() else None


def _pack(module: str, attribute: str, options: Mapping[str, Any]) -> UserStage:
    top = module.partition(".")[0]
    place = None if top in _OWN_PACKAGES else _place_of(find_spec(top))
    if place is None:
        return UserStage(module, attribute, options)
    root = place.parent
    paths = sorted(_source_files(root, top))
    files = {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}
    digest = sha256(b"".join(files.values())).hexdigest()
    is_compiled = any(name.endswith(tuple(EXTENSION_SUFFIXES)) for name in files)
    travels = not is_compiled and sum(map(len, files.values())) <= _MOST_PACKED_BYTES
    return UserStage(module, attribute, options, str(root), files if travels else {}, digest)


def _source_files(root: Path, top: str) -> set[Path]:
    """The code of one module or package, and of its neighbours that it imports, unless they are installed."""
    found: set[Path] = set()
    names, seen = [top], {top, *_OWN_PACKAGES}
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
