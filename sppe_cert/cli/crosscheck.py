"""The command `sppe-cert crosscheck`, which compares the solver with two independent methods."""

from dataclasses import asdict, astuple
from functools import partial

import click

from sppe_cert.api.request import Request
from sppe_cert.cli import options, terminal
from sppe_cert.cli.delivery import Delivery
from sppe_cert.cli.reading import Reader, market_argument, reading
from sppe_cert.present.blocks import Listing
from sppe_cert.runtime import watch
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.support.errors import LimitReached
from sppe_cert.validate.crosscheck import Crosscheck, crosschecking

_EXIT_CODES = {"agree": 0, "disagree": 1, "inconclusive": 3}


@click.command("crosscheck")
@market_argument
@options.auction
@click.option(
    "--tolerance",
    metavar="T",
    help="Solve to this tolerance, and test only that the answer is an approximate equilibrium.",
)
@options.cap
@options.time_limit("Stop after this long; unfinished checks are inconclusive.", default=60)
@options.as_json
@reading
def command(
    *,
    market: str,
    auction: str,
    slots: str | None,
    tolerance: str | None,
    cap: str | None,
    time_limit: float,
    as_json: bool,
    reader: Reader,
) -> int:
    """Compare the solver with two independent methods.

    These are a mixed-integer program and a network flow check. The verdict is agree (exit code 0),
    disagree (1) or inconclusive (3).
    """
    request = Request(format=2, auction=auction, slots=slots, tolerance=tolerance, cap=cap)
    work = partial(_crosscheck, market, request, as_json, reader)
    return Job(work, Delivery.after_validation).serve(watch.after_start_up(time_limit)).write()


def _crosscheck(
    path: str, request: Request, as_json: bool, reader: Reader, keep: Keep[Delivery]
) -> Delivery:
    job, stop = crosschecking(reader.market(path), request), LimitReached("the work was stopped")
    result = job.attempt(lambda so_far: keep(_shown(job.stopped(so_far, stop), as_json)))
    with watch.overtime():
        return _shown(result, as_json)


def _shown(result: Crosscheck, as_json: bool) -> Delivery:
    if as_json:
        fields = {"findings": list(map(asdict, result.findings)), "complete": result.complete}
        if result.approximate:
            fields["approximate"] = True
        text = terminal.json_line({"verdict": result.verdict, **fields})
    else:
        findings = Listing(["Check", "Verdict", "Detail"], list(map(astuple, result.findings)))
        text = terminal.laid_out(findings, "", str(result))
    return Delivery(_EXIT_CODES[result.verdict], text)
