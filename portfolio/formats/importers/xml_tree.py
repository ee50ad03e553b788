"""XML as a small tree that knows its lines, and that no entity can blow up."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from portfolio.model.errors import InputError
from portfolio.model.limits import MAX_NESTING

ENTITIES_REFUSED = "declares XML entities, which can expand past any limit. Save it without its DOCTYPE."

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']((?!(?i:utf))[\w.-]+)""")


@dataclass(slots=True)
class Element:
    tag: str  # in lower case, without its prefix
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: "list[Element]" = field(default_factory=list)

    def each(self, *tags: str) -> "Iterator[Element]":
        """The elements that ``tags`` lead to, from child to grandchild."""
        for child in self.children:
            if child.tag == tags[0]:
                yield from child.each(*tags[1:]) if tags[1:] else (child,)

    def text_at(self, *tags: str) -> str:
        return next((element.text for element in self.each(*tags)), "")

    def descendants(self) -> "Iterator[Element]":
        for child in self.children:
            yield child
            yield from child.descendants()


def declared_encoding(head: bytes) -> str | None:
    """The code page that an XML declaration names, if it is not Unicode."""
    match = _DECLARED_ENCODING.match(head)
    return match[1].decode() if match else None


def parse_xml(text: str, name: str) -> Element:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    # A declaration must come first, and people leave blank lines above it.
    body = text.lstrip()
    lines_above = text.count("\n", 0, len(text) - len(body))
    path: list[tuple[Element, list[str]]] = [(Element("", {}, 0), [])]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2].lower(), attributes, parser.CurrentLineNumber + lines_above)
        if len(path) > MAX_NESTING:
            raise InputError(f"{name}:{element.line}: is nested past the limit of {MAX_NESTING} levels.")
        path[-1][0].children.append(element)
        path.append((element, []))

    def end(_tag: str) -> None:
        element, texts = path.pop()
        element.text = "".join(texts).strip()

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{name}:{parser.CurrentLineNumber + lines_above}: {ENTITIES_REFUSED}")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = lambda data: path[-1][1].append(data)
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        way_out = "Check that the file is whole, and that each & is written &amp;."
        problem = f"not valid XML: {expat.ErrorString(error.code)}. {way_out}"
        raise InputError(f"{name}:{error.lineno + lines_above}: {problem}") from None
    return path[0][0].children[0]
