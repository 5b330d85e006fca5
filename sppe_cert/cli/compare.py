"""The command `sppe-cert compare`, which compares the outcomes in two certificates."""

from dataclasses import replace

import click

from sppe_cert.api.comparing import compared, comparison_of
from sppe_cert.api.results import contents
from sppe_cert.api.sources import NotVerified
from sppe_cert.cli import options, outputs
from sppe_cert.cli.check import tell_faults, verified
from sppe_cert.cli.terminal import say, say_json
from sppe_cert.present import change_tables, comparisons, differences, documents, estimates, export
from sppe_cert.present.numbers import PLAIN, Style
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
    help="Show the N biggest gainers and the N biggest losers.",
)
@click.option(
    "--buyer",
    metavar="NAME",
    help="Show this buyer's outcome first. The default is the buyer whose budget changes.",
)
@click.option(
    "--tables", metavar="DIR", help="Write each buyer's and good's change to CSV files in DIR."
)
@options.drawing
@options.decimals
@options.as_json
@options.parallel
def command(
    *,
    before: str,
    after: str,
    top: int,
    buyer: str | None,
    tables: str | None,
    draws: int | None,
    seed: int | None,
    decimals: int | None,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Show what differs between two certificates, and who gains.

    Both are checked first. Buyers and goods are matched by name.
    """
    options.note_unused_decimals(decimals, as_json, tables)
    plan = options.asked_draws(draws, seed, jobs, scheduler)
    outputs.vet_tables(tables, [before, after], True, bool(plan))
    try:
        first, second = verified(before, after)
    except NotVerified as error:
        return tell_faults(error, as_json)
    comparison = comparison_of(first, second)
    own = (
        compared(comparison).rebudgeted if buyer is None else compared(comparison).own_change(buyer)
    )
    if plan:
        comparison = replace(comparison, sampling=plan.of_change(first, second))
    record, sampling = compared(comparison), comparison.sampling
    if tables is not None:
        found = change_tables.tables(record).items()
        files = {f"{name}.csv": export.csv_bytes(table, decimals) for name, table in found}
        files |= outputs.sampling_files(sampling, decimals, record.has_targets)
        outputs.store_files(tables, files)
    sides = {"before": (before, first), "after": (after, second)}
    if as_json:
        document: dict[str, object] = {"verdict": "VERIFIED"}
        for key, (path, side) in sides.items():
            document[key] = documents.of_side(contents(side), side.digest, path)
        document["differences"] = list(map(differences.document, comparison.differences))
        document |= {"buyer": documents.of_own_change(own)} if own else {}
        document |= documents.of_comparison(record, top)
        document["caveats"] = comparisons.caveats(record, PLAIN)
        if sampling:
            document["sampling"] = estimates.document(sampling, record.has_targets)
        say_json(document)
    else:
        say(*(f"VERIFIED {path}: {summary(contents(side))}" for path, side in sides.values()))
        say(*comparisons.overview(record, comparison.differences, own, top, Style(decimals)))
    return outputs.note_draws(sampling)
