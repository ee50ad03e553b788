"""Find the lines of keys in TOML or JSON that has parsed. The parsers keep no positions."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from portfolio.model.checks.faults import KeyPath
from portfolio.model.checks.values import fold

_TOKEN = re.compile(
    r"""
      \#[^\n]*
    | \"\"\"(?:[^\\]|\\.)*?\"{3,5} | '''.*?'{3,5} | "(?:[^"\\]|\\.)*+" | '[^']*'
    | [][{},=:.\n]
    | [^][{},=:.\s\#"']+
    """,
    re.VERBOSE | re.DOTALL,
)


def lines_of(text: str, paths: Iterable[KeyPath], *, is_json: bool) -> dict[KeyPath, int]:
    """The line of each path, or of the nearest table around it. A path that has neither is left out."""
    paths = set(paths)
    prefixes = {path: [path[:length] for length in range(len(path), 0, -1)] for path in paths}
    missing = {prefix for each in prefixes.values() for prefix in each}
    offsets: dict[KeyPath, int] = {}
    for path, offset in _Walk(is_json).places(text):
        if path in missing:
            missing.remove(path)
            offsets[path] = offset
        if not missing:
            break
    line_at, line, previous = {}, 1, 0
    for offset in sorted(offsets.values()):
        line += text.count("\n", previous, offset)
        line_at[offset], previous = line, offset
    nearest = {path: next((prefix for prefix in prefixes[path] if prefix in offsets), None) for path in paths}
    return {path: line_at[offsets[prefix]] for path, prefix in nearest.items() if prefix}


def toml_offsets(text: str) -> dict[KeyPath, int]:
    """Where each key has its equals sign, and where each table of a list opens."""
    return dict(_Walk(is_json=False).places(text))


class _Walk:
    """Follows the brackets of a document, and knows the path that each token is at."""

    def __init__(self, is_json: bool) -> None:
        self._is_json = is_json
        self._heading: KeyPath = ()
        self._entries: Counter[KeyPath] = Counter()  # of each [[heading]], so far
        self._open: list[tuple[KeyPath, int | None]] = []  # lists with their next position, and tables
        self._value: KeyPath | None = () if is_json else None  # None while a key is being read
        self._key: list[str] = []

    def places(self, text: str) -> Iterator[tuple[KeyPath, int]]:
        tokens = (match for match in _TOKEN.finditer(text) if not match[0].startswith("#"))
        for match in tokens:
            if match[0] == "[" and self._value is None and not self._open:
                yield from ((path, match.start()) for path in self._enter_heading(tokens))
            else:
                yield from ((path, match.start()) for path in self._step(match[0]))

    def _enter_heading(self, tokens: Iterator[re.Match[str]]) -> Iterator[KeyPath]:
        words = []
        for match in tokens:
            if match[0] == "\n":
                break
            words.append(match[0])
        names = [_key_name(word) for word in words if word not in "[]."]
        path: KeyPath = ()
        for depth, name in enumerate(names, 1):
            yield (path := (*path, name))
            if depth == len(names) and words[0] == "[":
                self._entries[path] += 1
            if self._entries[path]:
                yield (path := (*path, self._entries[path] - 1))
        self._heading = path

    def _step(self, token: str) -> Iterator[KeyPath]:
        container, position = self._open[-1] if self._open else (self._heading, None)
        if token == "\n":
            if not self._open and not self._is_json:
                self._value = None
        elif token in "]}" and self._open:
            self._value = self._open.pop()[0]
        elif token == "," and self._open:
            self._open[-1] = (container, None if position is None else position + 1)
            self._value = None if position is None else (*container, position + 1)
        elif self._value is not None:
            if position is not None:
                yield self._value
            if token in "[{":
                self._open.append((self._value, 0 if token == "[" else None))
                self._value = (*self._value, 0) if token == "[" else None
        elif token in "=:":
            self._value, self._key = (*container, *self._key), []
            yield self._value
        elif token != ".":
            self._key.append(_key_name(token))


def _key_name(token: str) -> str:
    return fold(token.strip("\"'"))
