"""`sppe-cert audit`."""

from fractions import Fraction
from typing import Any

import click
from flint import fmpq

from sppe_cert.api.request import Request
from sppe_cert.cli import options, outputs, terminal
from sppe_cert.cli.delivery import Delivery
from sppe_cert.cli.display import MOST_ROWS
from sppe_cert.cli.reading import Reader, reading
from sppe_cert.core.market import Market
from sppe_cert.core.rationals import fraction, rounded, shown
from sppe_cert.runtime import watch
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.validate.audit import ROUNDING, Audit, Leeway, Miss, auditing

_MOST_OBSTACLES = 10
_MISSES = {"overspend": "over budget", "underspend": "paced, but under budget"}


@click.command("audit")
@click.argument("market")
@click.argument("multipliers")
@click.option(
    "--tolerance",
    metavar="T",
    help="Accept as approximate: bids from 1 - T of the top may win, a paced buyer spends at "
    "least 1 - T of its budget, and a multiplier within T of 1 is not paced.",
)
@click.option(
    "--overspend", metavar="T", help="With --tolerance: a buyer may spend 1 + T times its budget."
)
@options.auction
@click.option("-o", "--output", metavar="CERT", help="Store a certificate, if they hold exactly.")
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
    output: str | None,
    format: int | None,
    time_limit: float | None,
    as_json: bool,
    reader: Reader,
) -> int:
    """Judge somebody else's multipliers.

    MULTIPLIERS is a table buyer,multiplier.
    """
    leeway, request = Leeway.of(tolerance, overspend), Request(format=format, auction=auction)
    output = outputs.vet(output, [market, multipliers, *reader.side_files])

    def work(keep: Keep[Delivery]) -> Delivery:
        read = reader.read(market, multipliers)
        if output:
            outputs.advise(read.market, request.format)

        def delivery(result: Audit) -> Delivery:
            with terminal.recorded() as texts:
                if as_json:
                    terminal.say_json({**_document(result), "auction": auction})
                else:
                    _show(result, read.market, read.multipliers)
            if output and result.certificate:
                text = "" if output == "-" else "".join(texts)
                return Delivery(0, text, certificate=(output, bytes(result.certificate)))
            notes = ["No certificate written: only exact equilibria get one."] if output else []
            notes += [] if as_json else _advice(result)
            return Delivery(0 if result else 1, "".join(texts), tuple(notes))

        job = auditing(read.market, read.multipliers, leeway, request, bool(output))
        result = job.attempt(lambda so_far: keep(delivery(so_far)))
        with watch.overtime():
            return delivery(result)

    return Job(work, Delivery.after_validation).serve(watch.after_start_up(time_limit)).write()


def _show(result: Audit, market: Market, multipliers: list[fmpq]) -> None:
    terminal.say(str(result))
    if result.certificate:
        return
    _show_obstacles(result)
    given = dict(zip(market.buyers, map(fraction, multipliers)))
    if nearest := result.nearest:
        buyer = max(reversed(given), key=lambda name: abs(nearest[name] - given[name]))
        terminal.say(
            f"Distance to the nearest exact equilibrium found: "
            f"{rounded(abs(nearest[buyer] - given[buyer]))}, at {buyer}, whose multiplier there is "
            f"{shown(nearest[buyer])}."
        )
    else:
        terminal.say("No distance is given: no exact equilibrium was found in time.")
    if missed := [miss for miss in result.misses if miss.share > ROUNDING]:
        _show_misses(missed, given, dict(zip(market.buyers, market.budgets)))


def _advice(result: Audit) -> list[str]:
    if result.obstacles and not (result.tolerance or result.overspend):
        return ["If the multipliers are rounded, try --tolerance."]
    if not result.overspend and {o.kind for o in result.obstacles} == {"overspend"}:
        return ["Budgets are hard limits; --overspend T lets them be passed by the part T."]
    return []


def _show_obstacles(result: Audit) -> None:
    rank = {miss.buyer: k for k, miss in enumerate(result.misses)}
    worst = sorted(result.obstacles, key=lambda o: min(rank.get(name, 0) for name in o.buyers))
    terminal.say(*(f"- {obstacle}" for obstacle in worst[:_MOST_OBSTACLES]))
    if len(worst) > _MOST_OBSTACLES:
        terminal.say(f"- and {len(worst) - _MOST_OBSTACLES:,} more; --json gives all")


def _show_misses(
    missed: list[Miss], given: dict[str, Fraction], budgets: dict[str, Fraction | float]
) -> None:
    def row(miss: Miss) -> list[str]:
        start = [miss.buyer, rounded(given[miss.buyer])]
        if miss.kind == "unlimited":
            return [*start, "inf", "", "", "paced, with no limit"]
        sizes = [rounded(Fraction(x)) for x in (budgets[miss.buyer], miss.amount, 100 * miss.share)]
        return [*start, *sizes, _MISSES[miss.kind]]

    more = len(missed) - MOST_ROWS
    terminal.table(
        ["Buyer", ">Multiplier", ">Budget", ">Miss", ">% of budget", "Kind"],
        map(row, missed[:MOST_ROWS]),
        f"... and {more:,} smaller ones; --json gives all" if more > 0 else "",
    )


def _text(number: Fraction | float) -> str:
    """FLINT prints numbers that are too long for Python."""
    return "inf" if isinstance(number, float) else str(fmpq(number.numerator, number.denominator))


def _document(result: Audit) -> dict[str, Any]:
    return {
        "verdict": result.verdict,
        "tolerance": _text(result.tolerance),
        "overspend": _text(result.overspend),
        "obstacles": [
            {**vars(o), "needed": _text(o.needed), "available": _text(o.available)}
            for o in result.obstacles
        ],
        "misses": [
            {**vars(miss), "share": _text(miss.share), "amount": _text(miss.amount)}
            for miss in result.misses
        ],
        "distance": None if result.distance is None else _text(result.distance),
        "far": result.far,
    }
