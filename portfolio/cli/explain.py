"""``portfolio explain``."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from portfolio.cli.analysis import AllOption, SavedResultOption, read_settings, report_progress
from portfolio.cli.failures import ExitStatus
from portfolio.cli.options import (
    EncodingOption,
    JsonOption,
    LogFormat,
    LogFormatOption,
    OutOption,
    PolicyOption,
    QuietOption,
    SeedOption,
    TopologyFile,
)
from portfolio.cli.output import deliver
from portfolio.cli.progress import Progress


def explain(
    topo: TopologyFile,
    fix: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the upgraded topology, comments and all.")
    ] = None,
    saved: SavedResultOption = None,
    policy: PolicyOption = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="Time for all of the work; 7 by default.")
    ] = None,
    seed: SeedOption = None,
    show_all: AllOption = False,
    as_json: JsonOption = False,
    out: OutOption = None,
    encoding: EncodingOption = None,
    quiet: QuietOption = False,
    log_format: LogFormatOption = LogFormat.text,
) -> None:
    """Say why requests are rejected, and find the smallest upgrade that fits them.

    The upgrade adds slots to existing links. One slot in one direction counts as one.

    \b
    Examples:
      portfolio explain topo.toml
      portfolio explain topo.toml --from result.json --fix upgraded.toml
    """
    from portfolio.formats.resize import TopologyText

    settings = read_settings(topo, saved, policy, time_limit, seed, encoding, outputs=(out, fix))
    source = TopologyText.load(topo, encoding=encoding)

    from portfolio.analysis.documents import explanation_to_dict
    from portfolio.analysis.explain import explain as analyse
    from portfolio.report.explanation import print_explanation

    with Progress(quiet=quiet, log_format=log_format) as progress:
        explanation = analyse(source.topology, **settings, on_event=partial(report_progress, progress))
    summarise = partial(print_explanation, explanation=explanation, show_all=show_all)
    try:
        if fix:
            source.save_resized(explanation.upgrade.topology, fix)
    finally:
        deliver(explanation_to_dict(explanation), summarise, as_json=as_json, out=out)
    if fix:
        progress.note(
            "written", f"Wrote {fix}{'' if explanation.upgrade.links else ', with no link changed'}."
        )
    if explanation.interrupted:
        raise typer.Exit(ExitStatus.INTERRUPTED)
