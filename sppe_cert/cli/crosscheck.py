"""`sppe-cert crosscheck`."""

from dataclasses import asdict

import click

from sppe_cert.cli import options, terminal
from sppe_cert.cli.reading import Reader, reading
from sppe_cert.support import watch

_EXIT_CODES = {"agree": 0, "disagree": 1, "inconclusive": 3}


@click.command("crosscheck")
@click.argument("market")
@options.time_limit("Whatever is not settled by then is inconclusive.", default=60)
@options.as_json
@reading
def command(*, market: str, time_limit: float, as_json: bool, reader: Reader) -> int:
    """Compare the solver with a MILP and a flow check.

    The verdict is agree (exit 0), disagree (1) or inconclusive (3).
    """
    from sppe_cert.validate.crosscheck import crosscheck, overall

    with watch.time_limit(time_limit):
        read, left = reader.market(market), watch.remaining()
    findings = crosscheck(read, min(left, 1e6))
    verdict = overall(findings)
    if as_json:
        terminal.say_json({"verdict": verdict, "findings": list(map(asdict, findings))})
    else:
        rows = ([finding.check, finding.verdict, finding.detail] for finding in findings)
        terminal.table(["Check", "Verdict", "Detail"], rows)
        terminal.say("", verdict.upper())
    return _EXIT_CODES[verdict]
