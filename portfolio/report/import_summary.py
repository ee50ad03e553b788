"""What an import read, assumed and skipped."""

from pathlib import Path
from typing import Any

from rich.console import Console

from portfolio.formats.importers.sketch import Notes, Sketch
from portfolio.model.topology import Topology
from portfolio.report.terminal import counted, heading, say, some_of


def import_summary(topology: Topology, sketch: Sketch, out: Path | None) -> dict[str, Any]:
    return {
        "format": 1,
        "out": out and str(out),
        "nodes": len(topology.nodes),
        "links": len(topology.links),
        "requests": len(topology.requests),
        "read": sketch.read,
        "assumed": _listed(sketch.assumed),
        "skipped": _listed(sketch.skipped),
    }


def _listed(notes: Notes) -> list[dict[str, Any]]:
    return [{"what": remark, "which": things} for remark, things in notes.things.items()]


def print_import(console: Console, summary: dict[str, Any]) -> None:
    parts = ", ".join(counted(summary[f"{kind}s"], kind) for kind in ("node", "link", "request"))
    say(
        console, f"Wrote {summary['out']}: {parts}." if summary["out"] else f"Imported {parts}.", "bold green"
    )
    heading(console, "Read")
    for line in summary["read"]:
        say(console, f"  {line}")
    for part in ("assumed", "skipped"):
        if summary[part]:
            heading(console, part.capitalize())
        for note in summary[part]:
            which = f" ({len(note['which']):,}): {some_of(note['which'])}" if note["which"] else ""
            say(console, f"  {note['what']}{which}")
