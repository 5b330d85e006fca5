"""The command `sppe-cert explain`, which describes a certificate in words and tables."""

import click

from sppe_cert.api.results import contents, document
from sppe_cert.api.sources import NotVerified
from sppe_cert.cli import options, outputs
from sppe_cert.cli.check import tell_faults, verified
from sppe_cert.cli.terminal import say, say_json
from sppe_cert.present import explanation
from sppe_cert.present.numbers import Style
from sppe_cert.support.errors import InputError


@click.command("explain")
@click.argument("path", metavar="CERT")
@click.option("--buyer", metavar="NAME", help="Show what this buyer bids, wins and pays.")
@options.tables
@options.decimals
@options.as_json
def command(
    *, path: str, buyer: str | None, tables: str | None, decimals: int | None, as_json: bool
) -> int:
    """Explain a certificate in words and tables."""
    if buyer is not None and as_json:
        raise InputError("--json gives every buyer; leave out --buyer")
    options.note_unused_decimals(decimals, as_json, tables)
    outputs.vet_tables(tables, [path])
    try:
        [certificate] = verified(path)
    except NotVerified as error:
        return tell_faults(error)
    record = contents(certificate)
    style = Style(decimals)
    blocks = [] if as_json else explanation.in_full(record, certificate.digest, buyer, style)
    outputs.vet_tables(tables, [path], record.rule.has_slots)
    outputs.store_tables(tables, certificate, decimals)
    if as_json:
        say_json(document(certificate))
    else:
        say(*blocks)
    return 0
