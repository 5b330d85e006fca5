"""`sppe-cert explain`."""

import click

from sppe_cert.api.results import contents, document
from sppe_cert.api.sources import NotVerified
from sppe_cert.cli import options, outputs
from sppe_cert.cli.check import tell_faults, verified
from sppe_cert.cli.terminal import say, say_json
from sppe_cert.core.rationals import with_decimals
from sppe_cert.present import explanation
from sppe_cert.present.numbers import rounding
from sppe_cert.present.verdicts import summary
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted, suggestion


@click.command("explain")
@click.argument("path", metavar="CERT")
@click.option("--buyer", metavar="NAME", help="Tell this buyer's story.")
@options.tables
@options.decimals
@options.as_json
def command(
    *, path: str, buyer: str | None, tables: str | None, decimals: int | None, as_json: bool
) -> int:
    """Put a certificate's evidence in words and tables."""
    if buyer is not None and as_json:
        raise InputError("--json gives every buyer; leave out --buyer")
    options.note_unused_decimals(decimals, as_json, tables)
    outputs.vet_tables(tables, [path])
    try:
        [certificate] = verified(path)
    except NotVerified as error:
        return tell_faults(error)
    record = contents(certificate)
    buyers = record.market.buyers
    if buyer is not None and buyer not in buyers:
        hint = suggestion(buyer, buyers) or f"its buyers are {listed(buyers)}"
        raise InputError(f"the market has no buyer {quoted(buyer)}; {hint}")
    outputs.vet_tables(tables, [path], record.rule.has_slots)
    outputs.store_tables(tables, certificate, decimals)
    if as_json:
        say_json(document(certificate))
        return 0
    say(f"VERIFIED: {summary(record)}", f"Market digest: {certificate.digest}")
    with with_decimals(decimals):
        if buyer is None:
            say(*explanation.of_market(record))
        else:
            say(*explanation.of_buyer(record, buyers.index(buyer)))
    say("", f"{rounding(decimals)}; the certificate holds the exact ones.")
    return 0
