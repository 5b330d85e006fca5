"""The command `sppe-cert sweep`, which solves a grid of variations on a market."""

from functools import partial

import click

from sppe_cert.api.draws import Draws
from sppe_cert.api.request import Request
from sppe_cert.batch import sweeps, vary
from sppe_cert.batch.batches import Batch
from sppe_cert.batch.sweep_results import Sweep, conclusion, ranking_of
from sppe_cert.cli import options, outputs, solve_options, terminal
from sppe_cert.cli.batches import show_summary
from sppe_cert.cli.reading import Reader, market_argument, reading
from sppe_cert.core.market import data_of
from sppe_cert.present.numbers import Style
from sppe_cert.present.sweeps import figure_text, given_text


@click.command("sweep")
@market_argument
@click.option(
    "--vary",
    "specs",
    metavar="WHAT=VALUES",
    multiple=True,
    required=True,
    help="WHAT is floor, one reserve for every good; budget:NAME, target:NAME, reserve:GOOD or "
    "supply:GOOD; budgets, targets or reserves, a factor on all of them; or slots, how many of "
    "--slots are sold. VALUES is LO:HI:POINTS, a list such as 0,0.5,2, "
    "or one number; with an x, as in 2x, a value is a factor on the market's own. Repeat it for "
    "a grid.",
)
@click.option("-o", "--output", metavar="DIR", required=True, help="The folder for the results.")
@solve_options.solving("Give up on a point after this long.")
@options.drawing
@options.decimals
@options.as_json
@options.parallel
@reading
def command(
    *,
    market: str,
    specs: tuple[str, ...],
    output: str,
    request: Request,
    draws: int | None,
    seed: int | None,
    decimals: int | None,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    reader: Reader,
) -> int:
    """Solve a grid of what-if markets, and find the one that earns the most.

    Each point gets a certificate in DIR and a row in DIR/summary.csv, with its change from the
    market as given. A rerun reuses the certificates that verify and match their market.
    """
    plan = Draws.asked(draws, seed, jobs, scheduler)
    grid = vary.grid(specs, data_of(read := reader.market(market)), request.rule)
    outputs.advise(read, request.for_market(grid.first_market).format)
    batch = Batch(request, output, decimals, jobs, scheduler, reader.inputs(market))
    outcome = sweeps.solve_grid(grid, batch, plan, lambda words: terminal.note(f"note: {words}"))
    found = Sweep(grid, outcome, request)
    style = Style(decimals)
    lines = conclusion(found, style)
    write = partial(figure_text, "", style=style)
    given = [given_text(axis.field, own, write) for axis, own in zip(grid.axes, grid.given)]
    return show_summary(outcome, decimals, as_json, ranking_of(found), lines, given)
