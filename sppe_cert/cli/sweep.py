"""`sppe-cert sweep`."""

import click

from sppe_cert.api.request import Request
from sppe_cert.cli import options, outputs
from sppe_cert.cli.reading import Reader, reading


@click.command("sweep")
@click.argument("market")
@click.option(
    "--vary",
    "specs",
    metavar="WHAT=LO:HI:POINTS",
    multiple=True,
    required=True,
    help="WHAT is budget:NAME, reserve:GOOD or supply:GOOD; or budgets or reserves, for a factor "
    "on all of them. Repeat it for a grid.",
)
@click.option("-o", "--output", metavar="DIR", required=True, help="The folder for the results.")
@options.solving("Give up on a point after this long.")
@options.as_json
@options.parallel
@reading
def command(
    *,
    market: str,
    specs: tuple[str, ...],
    output: str,
    request: Request,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    reader: Reader,
) -> int:
    """Solve a grid of what-if markets.

    Each point gets a certificate in DIR and a row in DIR/summary.csv. A rerun reuses the
    certificates that verify and match their market.
    """
    from sppe_cert.api.storing import check_format
    from sppe_cert.batch import axes, executors, runs
    from sppe_cert.cli.batches import run_batch
    from sppe_cert.core.market import data_of

    base = data_of(read := reader.market(market))
    varied, points = axes.grid(specs, base)
    check_format(base, request.format)
    outputs.advise(read, 2 if request.bounds else request.format)
    return run_batch(
        runs.SweepMarkets(base, varied),
        points,
        {axis.label: column for axis, column in zip(varied, zip(*points))},
        [f"point-{number:05}.cert.json" for number in range(len(points))],
        output=output,
        inputs=[market, *reader.side_files],
        request=request,
        workers=executors.executor(jobs, scheduler, len(points)),
        as_json=as_json,
    )
