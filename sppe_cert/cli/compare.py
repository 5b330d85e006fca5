"""`sppe-cert compare`."""

from typing import TYPE_CHECKING, Any

import click
from flint import fmpq

from sppe_cert.api.checking import summary
from sppe_cert.api.sources import NotVerified
from sppe_cert.cli import display, options
from sppe_cert.cli.check import tell_faults, verified
from sppe_cert.cli.terminal import say, say_json, table
from sppe_cert.core.rationals import with_decimals

if TYPE_CHECKING:
    from sppe_cert.analysis.changes import Changes
    from sppe_cert.api.comparing import Comparison


@click.command("compare")
@click.argument("before")
@click.argument("after")
@click.option(
    "--top",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    metavar="N",
    help="How many of those that gain, and of those that lose, to show.",
)
@options.decimals
@options.as_json
def command(*, before: str, after: str, top: int, decimals: int | None, as_json: bool) -> int:
    """Say what differs between two certificates, and who gains.

    Both are checked first. Buyers and goods are matched by name.
    """
    from sppe_cert.api.comparing import compare

    options.note_unused_decimals(decimals, as_json)
    try:
        comparison = compare(*verified(before, after))
    except NotVerified as error:
        return tell_faults(error, as_json)
    if as_json:
        say_json(_document(comparison, (before, after), top))
    else:
        for path, side in (before, comparison.before), (after, comparison.after):
            say(f"VERIFIED {path}: {summary(side)}")
        with with_decimals(decimals):
            _show(comparison, top, display.rounding(decimals))
    return 0


def _show(comparison: "Comparison", top: int, rounding: str) -> None:
    from sppe_cert.present import comparisons

    say("", *comparisons.differences(comparison))
    table(*comparisons.totals_listing(comparison))
    for changes, role, listing, meaning in (
        (comparison.buyers, "buyer", comparisons.buyers_listing, f" {comparisons.SURPLUS}"),
        (comparison.goods, "good", comparisons.goods_listing, ""),
    ):
        say("", f"{comparisons.tally(changes, role)}.{meaning}")
        if changes.gains or changes.losses:
            table(*listing(comparison, top))
    say(
        "",
        f"{comparisons.choice(comparison)} {rounding}.",
        f"Revenue {comparisons.movement(*comparisons.totals(comparison)['Revenue'])}.",
        comparisons.in_every_equilibrium(comparison),
    )


def _document(comparison: "Comparison", paths: tuple[str, str], top: int) -> dict[str, Any]:
    from sppe_cert.api.comparing import change_limits
    from sppe_cert.api.results import contents
    from sppe_cert.present import comparisons

    found: dict[str, Any] = {"verdict": "VERIFIED"}
    for key, path in zip(("before", "after"), paths):
        side = getattr(comparison, key)
        ranges = contents(side).ranges
        found[key] = {
            "path": path,
            "auction": side.auction,
            "claim": side.claim,
            "digest": side.digest,
            "revenue_range": ranges and list(map(str, ranges.revenue)),
        }
    found["differences"] = [
        {
            "what": difference.what,
            "count": difference.count,
            "examples": [
                {key: str(value) for key, value in example._asdict().items() if value is not None}
                for example in difference.examples
            ],
        }
        for difference in comparison.differences
    ]
    keys = "revenue", "surplus", "welfare", "paced_welfare"
    found |= {
        key: _change(*ends) for key, ends in zip(keys, comparisons.totals(comparison).values())
    }
    limits = change_limits(comparison)
    return found | {
        "revenue_change_range": limits and list(map(str, limits)),
        "direction": comparison.direction,
        "holds": comparison.holds,
        "buyers": _movers(comparison.buyers, top),
        "goods": _movers(comparison.goods, top),
    }


def _change(before: fmpq, after: fmpq) -> dict[str, str]:
    return {"before": str(before), "after": str(after), "change": str(after - before)}


def _movers(changes: "Changes", top: int) -> dict[str, Any]:
    from sppe_cert.analysis.changes import movers

    found: dict[str, Any] = {
        "count": len(changes),
        "gains": changes.gains,
        "losses": changes.losses,
    }
    for key, sign in ("gainers", 1), ("losers", -1):
        ranked = movers(changes, sign, top)
        found[key] = [{"name": one.name, **_change(one.before, one.after)} for one in ranked]
    return found
