"""Change the sizes of links in a user's own file, and nothing else in it.

The text is edited in place. A round trip through tomlkit would regroup tables that the user has
interleaved, and cannot put two keys where one stood.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from portfolio.formats.atomic import StrPath, write_text
from portfolio.formats.locate import toml_offsets
from portfolio.formats.shipped import find
from portfolio.formats.source import open_source
from portfolio.formats.text import decode
from portfolio.formats.topology import parse_topology
from portfolio.model.checks.faults import KeyPath
from portfolio.model.errors import InputError
from portfolio.model.topology import Link, Topology

_VALUE = re.compile(r"""=[ \t]*(\"{3}.*?\"{3}|'{3}.*?'{3}|"[^"]*"|'[^']*'|[^\s,}#]+)""", re.DOTALL)
_KEY = re.compile(r"""([ \t]*)("[^"]*"|'[^']*'|[\w-]+)([ \t]*)$""")
_LONGEST_KEY = 200  # with the spaces around it


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


@dataclass(frozen=True)
class TopologyText:
    """A topology, and the text that it was read from."""

    topology: Topology
    name: str
    text: str
    newline: str

    @classmethod
    def load(cls, path: StrPath, *, encoding: str | None = None) -> Self:
        with open_source(find("topology", path)) as source:
            name, content = source.name, source.read()
        text = decode(content, name, encoding)
        newline = "\r\n" if 2 * content.count(b"\r") > text.count("\n") else "\n"
        return cls(parse_topology(text, name), name, text, newline)

    def save_resized(self, resized: Topology, path: StrPath) -> None:
        """Write the text as UTF-8, with the link sizes of ``resized``, which must differ in nothing else."""
        offsets, pieces, done = toml_offsets(self.text), [], 0
        edits = [
            edit
            for position, (old, new) in enumerate(zip(self.topology.links, resized.links, strict=True))
            if old != new
            for edit in self._edits(offsets, ("link", position), old, new)
        ]
        for start, end, replacement in sorted(edits):
            pieces += [self.text[done:start], replacement]
            done = end
        text = "".join([*pieces, self.text[done:]])
        if parse_topology(text, self.name) != resized:
            raise InputError(f"{self.name}: cannot edit its sizes. Spell link, slots, down and up plainly.")
        write_text(path, text.replace("\n", self.newline))

    def _edits(self, offsets: Mapping[KeyPath, int], row: KeyPath, old: Link, new: Link) -> Iterator[_Edit]:
        for key, before, after in (("down", old.down, new.down), ("up", old.up, new.up)):
            if before != after and (*row, key) in offsets:
                yield self._set(offsets[*row, key], str(after))
        if (equals := offsets.get((*row, "slots"))) is None:
            return
        if new.down == new.up:
            yield self._set(equals, str(new.down))
        elif spelled := _KEY.search(self.text, max(equals - _LONGEST_KEY, 0), equals):
            indent, _, spacing = spelled.groups()
            value = self._set(equals, "")
            separator = ", " if self.text[offsets[row]] == "{" else f"\n{indent}"
            yield _Edit(*spelled.span(2), "down")
            yield value._replace(
                text=f"{new.down}{separator}up{spacing}{self.text[equals : value.start]}{new.up}"
            )

    def _set(self, equals: int, value: str) -> _Edit:
        old = _VALUE.match(self.text, equals)
        assert old, "the text has parsed"
        return _Edit(*old.span(1), value)
