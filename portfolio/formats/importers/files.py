"""Tell each file's format from what is in it, and import several as one topology."""

import re
from collections.abc import Sequence
from pathlib import Path

from portfolio.formats.atomic import StrPath
from portfolio.formats.importers.disjoint_paths import STARTS_AS_INSTANCE, read_disjoint_paths
from portfolio.formats.importers.finish import finish
from portfolio.formats.importers.gml import read_gml
from portfolio.formats.importers.graphml import read_graphml
from portfolio.formats.importers.settings import ImportSettings, PartKind
from portfolio.formats.importers.sketch import Entry, Sketch, check_counts
from portfolio.formats.importers.sndlib import read_sndlib_native, read_sndlib_xml
from portfolio.formats.importers.tables import read_csv
from portfolio.formats.importers.workbook import read_workbook
from portfolio.formats.importers.xml_tree import declared_encoding, parse_xml
from portfolio.formats.source import name_of, open_source
from portfolio.formats.text import decode
from portfolio.formats.topology import parse_topology, topology_to_dict
from portfolio.model.errors import InputError
from portfolio.model.topology import Topology

_ZIP_MAGIC = b"PK\x03\x04"
_START_LENGTH = 2**16
_SNDLIB = re.compile(r"^[ \t]*(\?SNDlib|NODES[ \t]*\([ \t]*$)", re.MULTILINE | re.IGNORECASE)
_GML = re.compile(r"(?:^|[ \t])graph\s*\[", re.MULTILINE | re.IGNORECASE)
_TOML = re.compile(r"^[ \t]*(\[\[\s*node\s*\]\]|node[ \t]*=[ \t]*\[)", re.MULTILINE | re.IGNORECASE)


def import_files(
    files: Sequence[tuple[StrPath, PartKind | None]], settings: ImportSettings
) -> tuple[Topology, Sketch]:
    """One topology from all ``files``, and the sketch that tells what was read, assumed and skipped.

    With each file goes the kind of table that it is, if the user has said so.
    """
    sketch = Sketch(settings)
    for path, kind in files:
        with open_source(path) as source:
            content = source.read()
        if content.startswith(_ZIP_MAGIC):
            read_workbook(sketch, content, source.name, kind)
        else:
            text = decode(content, source.name, settings.encoding or declared_encoding(source.head))
            del content
            _read_text(sketch, text, source.name, kind)
    return finish(sketch, ", ".join(name_of(path) for path, _ in files)), sketch


def _read_text(sketch: Sketch, text: str, name: str, kind: PartKind | None) -> None:
    start = text[:_START_LENGTH].lstrip()
    if re.match(r"<[?!]|<[\w:]+[\s>]", start) and Path(name).suffix.lower() != ".csv":
        _read_xml(sketch, text, name)
    elif _SNDLIB.search(start):
        read_sndlib_native(sketch, text, name)
    elif _GML.search(start):
        check_counts(name, {"node": text.count("node ["), "link": text.count("edge [")})
        read_gml(sketch, text, name)
    elif _TOML.search(start) or Path(name).suffix.lower() == ".toml":
        _add_topology(sketch, parse_topology(text, name), name)
    elif STARTS_AS_INSTANCE.match(start):
        read_disjoint_paths(sketch, text, name)
    elif not start:
        raise InputError(f"{name}: is empty.")
    else:
        read_csv(sketch, text, name, kind)


def _read_xml(sketch: Sketch, text: str, name: str) -> None:
    links = text.count("<edge ") + text.count("<link ")
    check_counts(name, {"node": text.count("<node "), "link": links, "request": text.count("<demand ")})
    root = parse_xml(text, name)
    if root.tag == "graphml":
        read_graphml(sketch, root, name)
    elif root.tag == "network":
        read_sndlib_xml(sketch, root, name)
    else:
        raise InputError(f"{name}: is XML with the root <{root.tag}>. Give GraphML, or an SNDlib network.")


def _add_topology(sketch: Sketch, topology: Topology, name: str) -> None:
    """A topology of our own, which the other files add to."""
    data = topology_to_dict(topology)
    sketch.name = topology.name
    for kind, entries in sketch.entries.items():
        entries += (Entry(name, {}, row=row) for row in data.get(kind, ()))
    sketch.read.append(
        f"{name}: a topology with {len(topology.nodes):,} nodes and {len(topology.links):,} links"
    )
