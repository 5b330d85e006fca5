"""The command `sppe-cert audit`, which tests whether given multipliers are an equilibrium."""

from collections.abc import Iterator

import click
from flint import fmpq

from sppe_cert.api.request import Request
from sppe_cert.cli import options, outputs, terminal
from sppe_cert.cli.delivery import Delivery
from sppe_cert.cli.reading import Reader, market_argument, reading
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.rationals import fraction
from sppe_cert.present import audits, documents
from sppe_cert.present.blocks import Block
from sppe_cert.runtime import watch
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.validate.audit import auditing
from sppe_cert.validate.audit_result import ROUNDING, Audit, Leeway

_JSON_KEYS = (
    *("verdict", "tolerance", "overspend", "obstacles", "misses", "distance", "far"),
    *("revenue", "nearest_revenue", "least_tolerance", "strict_misses"),
)


@click.command("audit")
@market_argument
@click.argument("multipliers")
@click.option(
    "--tolerance",
    metavar="T",
    help="Accept an approximate equilibrium: a bid of at least 1 - T times the top bid may win, a "
    "paced buyer need spend only 1 - T of its budget, and a multiplier within T of 1 is unpaced.",
)
@click.option(
    "--overspend", metavar="T", help="With --tolerance: a buyer may spend 1 + T times its budget."
)
@options.auction
@options.cap
@click.option("-o", "--output", metavar="CERT", help="Save a certificate if they are exact.")
@options.certificate_format
@options.time_limit("Stop after this long.")
@options.as_json
@reading
def command(
    *,
    market: str,
    multipliers: str,
    tolerance: str | None,
    overspend: str | None,
    auction: str,
    slots: str | None,
    cap: str | None,
    output: str | None,
    format: int | None,
    time_limit: float | None,
    as_json: bool,
    reader: Reader,
) -> int:
    """Test whether given multipliers are an equilibrium.

    MULTIPLIERS is a table with the columns buyer and multiplier, such as a production pacer's.
    """
    leeway = Leeway.of(tolerance, overspend)
    request = Request(format=format, auction=auction, slots=slots, cap=cap).with_default_format()
    output = outputs.vet(output, [multipliers, *reader.inputs(market)])

    def work(keep: Keep[Delivery]) -> Delivery:
        read = reader.read(market, multipliers)
        has_targets = data_of(read.market).has_targets
        keys = (*_JSON_KEYS, "cap", "may_be_exact") if has_targets else _JSON_KEYS
        if output and not has_targets:
            outputs.advise(read.market, request.format)

        def delivery(result: Audit) -> Delivery:
            if as_json:
                fields = {key: audits.plain(getattr(result, key)) for key in keys}
                text = terminal.json_line({**fields, **documents.of_rule(request.rule)})
            else:
                text = terminal.laid_out(*_blocks(result, read.market, read.multipliers))
            if output and result.certificate:
                text = "" if output == "-" else text
                return Delivery(0, text, certificate=(output, bytes(result.certificate)))
            notes = []
            if output and has_targets:
                notes.append("No certificate written: with targets, only solve writes one.")
            elif output:
                notes.append("No certificate written: only exact equilibria get one.")
            if cap is not None and not has_targets:
                notes.append("The cap changes nothing, because no buyer has a return target.")
            if not as_json:
                notes += audits.advice(
                    result.obstacles, result.tolerance, result.overspend, result.least_tolerance
                )
            return Delivery(0 if result else 1, text, tuple(notes))

        job = auditing(read.market, read.multipliers, leeway, request, bool(output))
        result = job.attempt(lambda so_far: keep(delivery(so_far)))
        with watch.overtime():
            return delivery(result)

    return Job(work, Delivery.after_validation).serve(watch.after_start_up(time_limit)).write()


def _blocks(result: Audit, market: Market, multipliers: list[fmpq]) -> Iterator[Block]:
    yield str(result)
    if result.verdict == "exact":
        return
    has_targets = result.cap is not None
    given = dict(zip(market.buyers, map(fraction, multipliers)))
    yield from audits.obstacle_lines(result.obstacles, result.misses)
    if has_targets:
        yield "No distance is given, because no exact equilibrium is computed with targets."
    else:
        yield audits.distance_line(given, result.nearest)
    if result.revenue is not None:
        yield audits.revenue_line(result.revenue, result.nearest_revenue)
    yield audits.tolerance_line(result.least_tolerance)
    if missed := [miss for miss in result.misses if miss.share > ROUNDING]:
        yield audits.misses_listing(missed, given, has_targets)
    if result.strict_misses:
        yield from ["", "If each good goes to its top bid, the misses are these:"]
        yield audits.misses_listing(result.strict_misses, given, has_targets)
