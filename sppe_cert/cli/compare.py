"""`sppe-cert compare`."""

import click

from sppe_cert.api.comparing import compare, compared
from sppe_cert.api.results import contents
from sppe_cert.api.sources import NotVerified
from sppe_cert.cli import options
from sppe_cert.cli.check import tell_faults, verified
from sppe_cert.cli.terminal import say, say_json
from sppe_cert.core.rationals import with_decimals
from sppe_cert.present import comparisons, differences, documents
from sppe_cert.present.verdicts import summary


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
    options.note_unused_decimals(decimals, as_json)
    try:
        comparison = compare(*verified(before, after))
    except NotVerified as error:
        return tell_faults(error, as_json)
    sides = {"before": (before, comparison.before), "after": (after, comparison.after)}
    if as_json:
        document: dict[str, object] = {"verdict": "VERIFIED"}
        for key, (path, side) in sides.items():
            document[key] = documents.of_side(contents(side), side.digest, path)
        document["differences"] = list(map(differences.document, comparison.differences))
        say_json(document | documents.of_comparison(compared(comparison), top))
        return 0
    say(*(f"VERIFIED {path}: {summary(contents(side))}" for path, side in sides.values()))
    with with_decimals(decimals):
        say(*comparisons.overview(compared(comparison), comparison.differences, top, decimals))
    return 0
