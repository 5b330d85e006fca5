"""`sppe-cert crosscheck`."""

from dataclasses import asdict, astuple
from typing import TYPE_CHECKING

import click

from sppe_cert.cli import fallback, options, terminal
from sppe_cert.cli.reading import Reader, reading
from sppe_cert.runtime import supervision, watch
from sppe_cert.support.errors import LimitReached

if TYPE_CHECKING:
    from sppe_cert.validate.crosscheck import Crosscheck

_EXIT_CODES = {"agree": 0, "disagree": 1, "inconclusive": 3}


@click.command("crosscheck")
@click.argument("market")
@options.auction
@options.time_limit("Whatever is not settled by then is inconclusive.", default=60)
@options.as_json
@reading
def command(*, market: str, auction: str, time_limit: float, as_json: bool, reader: Reader) -> int:
    """Compare the solver with a MILP and a flow check.

    The verdict is agree (exit 0), disagree (1) or inconclusive (3).
    """
    from sppe_cert.validate.crosscheck import cut_short, examine

    def keep(so_far: "Crosscheck") -> None:
        offer(lambda: _show(cut_short(so_far, LimitReached("the work was stopped")), as_json))

    seconds = watch.after_start_up(time_limit)
    with fallback.offers() as offer, supervision.hard_limit(seconds), watch.time_limit(seconds):
        result = examine(reader.market(market), auction, keep)
    return _show(result, as_json)


def _show(result: "Crosscheck", as_json: bool) -> int:
    if as_json:
        terminal.say_json({"verdict": result.verdict, **asdict(result)})
    else:
        terminal.table(["Check", "Verdict", "Detail"], map(astuple, result.findings))
        terminal.say("", str(result))
    return _EXIT_CODES[result.verdict]
