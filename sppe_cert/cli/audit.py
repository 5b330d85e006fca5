"""`sppe-cert audit`."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click
from flint import fmpq

from sppe_cert.api.checking import summary
from sppe_cert.cli import options, outputs, terminal
from sppe_cert.cli.display import MOST_ROWS
from sppe_cert.cli.reading import Reader, reading
from sppe_cert.core.rationals import fraction, rational, rounded, shown
from sppe_cert.present.highlights import largest
from sppe_cert.support import watch
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.core.market import Market
    from sppe_cert.validate.audit import Audit


def _tolerance(_context: click.Context, _option: click.Parameter, text: str) -> Fraction:
    try:
        if (tolerance := rational(text)) >= 1:
            raise InputError("it must be below 1")
    except InputError as error:
        raise click.BadParameter(str(error)) from None
    return fraction(tolerance)


@click.command("audit")
@click.argument("market")
@click.argument("multipliers")
@click.option(
    "--tolerance",
    metavar="T",
    default="0",
    callback=_tolerance,
    help="Accept as approximate: bids from 1 - T of the top may win, and a paced buyer spends "
    "at least 1 - T of its budget.",
)
@click.option("-o", "--output", metavar="CERT", help="Store a certificate, if they hold exactly.")
@options.certificate_format
@options.time_limit("Stop after this long.")
@options.as_json
@reading
def command(
    *,
    market: str,
    multipliers: str,
    tolerance: Fraction,
    output: str | None,
    format: int | None,
    time_limit: float | None,
    as_json: bool,
    reader: Reader,
) -> int:
    """Judge somebody else's multipliers.

    MULTIPLIERS is a table buyer,multiplier.
    """
    from sppe_cert.validate.audit import audit

    output = outputs.vet(output, [market, multipliers, *reader.side_files])
    with watch.time_limit(time_limit):
        both = reader.read(market, multipliers)
        read, given = both.market, both.multipliers
        if output:
            outputs.advise(read, format)
        result = audit(read, given, tolerance, format, stores=bool(output))
    if output and result.certificate:
        outputs.store(output, bytes(result.certificate), "Certificate")
    elif output:
        terminal.note("No certificate written: only exact equilibria get one.")
    if output != "-" or not result.certificate:
        if as_json:
            terminal.say_json(_document(read, result, tolerance))
        else:
            _show(read, result, tolerance)
    return 1 if result.verdict == "fails" else 0


def _exact(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def _show(market: "Market", result: "Audit", tolerance: Fraction) -> None:
    from sppe_cert.validate.obstacles import in_words

    if result.certificate:
        terminal.say(f"VERIFIED: these multipliers are exact: {summary(result.certificate)}")
        return
    within = f"within a tolerance of {shown(tolerance)}"
    if result.verdict == "approximate":
        terminal.say(f"APPROXIMATE: an approximate equilibrium {within}, but not an exact one.")
    else:
        terminal.say(f"FAILS: not an equilibrium{f', not even {within}' if tolerance else ''}.")
    worst = largest([_exact(o.needed) - _exact(o.available) for o in result.obstacles], MOST_ROWS)
    terminal.say(*(f"- {in_words(market, result.obstacles[k])}" for k in worst))
    if len(result.obstacles) > MOST_ROWS:
        terminal.say(f"- and {len(result.obstacles) - MOST_ROWS:,} smaller ones; --json gives all")
    if distance := result.distance:
        terminal.say(
            f"Distance to the nearest exact equilibrium found: {rounded(distance.gap)}, at "
            f"{market.buyers[distance.buyer]}, whose multiplier there is "
            f"{shown(distance.exact_multiplier)}."
        )
    else:
        terminal.note("No distance is given: no exact equilibrium was found in time.")
    if result.obstacles and not tolerance:
        terminal.note("If the multipliers are rounded, try --tolerance.")
    elif result.obstacles and all(
        o.kind == "overspend" and o.needed * (1 - tolerance) <= o.available
        for o in result.obstacles
    ):
        terminal.note("The tolerance never lets a budget be exceeded; round multipliers down.")


def _document(market: "Market", result: "Audit", tolerance: Fraction) -> dict[str, Any]:
    def text(number: Fraction) -> str:
        return str(_exact(number))

    return {
        "verdict": result.verdict,
        "tolerance": text(tolerance),
        "obstacles": [
            {
                "kind": obstacle.kind,
                "buyers": [market.buyers[i] for i in obstacle.buyers],
                "goods": [market.goods[j] for j in obstacle.goods],
                "needed": text(obstacle.needed),
                "available": text(obstacle.available),
            }
            for obstacle in result.obstacles
        ],
        "distance": "0" if result.certificate else result.distance and text(result.distance.gap),
    }
