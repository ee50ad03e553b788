"""An explanation in the terminal: the verdict, the causes and the upgrade."""

from rich.console import Console

from portfolio.analysis.findings import Explanation, Upgrade
from portfolio.analysis.wording import listed
from portfolio.report.allocation_summary import verdict
from portfolio.report.causes import print_causes
from portfolio.report.terminal import SHORT_LIST, counted, heading, percent, print_table, say


def print_explanation(console: Console, explanation: Explanation, *, show_all: bool = False) -> None:
    result = explanation.result
    say(console, verdict(result), "bold yellow" if result.rejected else "bold green")
    if explanation.interrupted:
        say(console, "Interrupted: this is what was found until then.", "yellow")
    if result.rejected:
        say(console, explanation.message)
        print_causes(console, explanation.causes, everything=show_all)
        _print_upgrade(console, explanation.upgrade, len(result.rejected), show_all)


def _print_upgrade(console: Console, upgrade: Upgrade, rejected: int, show_all: bool) -> None:
    if len(upgrade.unfixable) == rejected:
        heading(console, "No upgrade helps: more slots would not give any of these a route.")
        return
    if upgrade.links:
        size = f"{counted(upgrade.added_slots, 'slot')} on {counted(len(upgrade.links), 'link')}"
        heading(console, f"Upgrade: add {size}, counting each direction")
        _print_links(console, upgrade, show_all)
        _print_quality(console, upgrade)
    else:
        heading(console, "No upgrade is needed.")
    fitting = len(upgrade.topology.requests) - len(upgrade.unfixable)
    if upgrade.unfixable:
        names = listed(upgrade.unfixable, rejected if show_all else SHORT_LIST)
        say(console, f"That leaves room for {counted(fitting, 'request')}. More slots cannot help {names}.")
    else:
        say(console, "That leaves room for every request.")
    if not upgrade.confirmed:
        say(console, "The routes exist, but the allocator has not been seen to find them.", "yellow")


def _print_links(console: Console, upgrade: Upgrade, show_all: bool) -> None:
    links = sorted(upgrade.links, key=lambda link: -link.added_down - link.added_up)
    shown, ends = links if show_all else links[:SHORT_LIST], upgrade.topology.link_by_id
    rows = [
        (
            link.id,
            ends[link.id].source,
            ends[link.id].target,
            _growth(link.down, link.added_down),
            _growth(link.up, link.added_up),
        )
        for link in shown
    ]
    print_table(console, ("link", "from", "to", ">down", ">up"), rows)
    if len(shown) < len(links):
        say(console, f"And {counted(len(links) - len(shown), 'more link')}. --all lists them.", "dim")


def _print_quality(console: Console, upgrade: Upgrade) -> None:
    if not upgrade.gap:
        say(console, "No smaller upgrade will do.")
        return
    say(
        console,
        f"No upgrade below {counted(upgrade.bound, 'slot')} will do: the gap is {percent(upgrade.gap)}.",
    )
    if upgrade.margin:
        say(
            console,
            f"It includes {counted(upgrade.margin, 'slot')} of margin, for the allocator to finish in time.",
        )


def _growth(size: int, added: int) -> str:
    return f"{size - added:,} + {added:,}" if added else f"{size:,}"
