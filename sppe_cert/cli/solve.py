"""`sppe-cert solve`."""

import gc
import os
import time
from dataclasses import replace
from pathlib import Path

import click

from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate
from sppe_cert.cli import options, outputs, terminal
from sppe_cert.cli.delivery import Delivery, Form
from sppe_cert.cli.reading import Reader, reading
from sppe_cert.runtime import supervision, watch
from sppe_cert.support.errors import InputError


@click.command("solve")
@click.argument("market")
@click.option("-o", "--output", metavar="CERT", help="Store the certificate (for a folder: DIR).")
@options.solving("Stop after this long (for a folder: for each market).")
@options.tables
@options.decimals
@options.as_json
@options.parallel
@reading
def command(
    *,
    market: str,
    output: str | None,
    request: Request,
    tables: str | None,
    decimals: int | None,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    reader: Reader,
) -> int:
    """Find an exact equilibrium and have it checked.

    MARKET is a JSON, CSV, TSV, gzip, Parquet or .xlsx file, - for standard input, or a folder.
    """
    if os.path.isdir(market):
        from sppe_cert.batch.batches import Batch
        from sppe_cert.cli.batches import solve_folder

        if tables:
            raise InputError("--tables is for one market; use explain --tables on a certificate")
        batch = Batch(request, output, decimals, jobs, scheduler)
        return solve_folder(Path(market), batch, reader, as_json)
    if scheduler:
        raise InputError("--scheduler is for a folder of markets; leave it out for one market")
    options.note_unused_decimals(decimals, as_json, tables)
    output = outputs.vet(output, [market, *reader.side_files])
    outputs.vet_tables(tables, [market, *reader.side_files])
    with watch.collector_paused():
        return _solve_one(market, request, reader, Form(output, tables, decimals, as_json))


def _solve_one(path: str, request: Request, reader: Reader, form: Form) -> int:
    from sppe_cert.api.solving import answer
    from sppe_cert.api.stopping import SoFar

    offered: tuple[Certificate, Delivery] | None = None

    def keep(so_far: SoFar) -> None:
        nonlocal offered
        brief = form.brief(so_far.solution)
        if not offered:
            supervision.offer(brief.after_search)
        full = form.full(so_far.solution, brief)
        supervision.offer(full.after_search)
        offered = so_far.solution.certificate, full

    def note(words: str) -> None:
        terminal.note(f"note: {words}")

    seconds, started = watch.after_start_up(request.time_limit), time.monotonic()
    with supervision.hard_limit(seconds):
        with watch.time_limit(seconds):
            market = reader.market(path)
            if form.output:
                outputs.advise(market, 2 if request.bounds else request.format)
            request = replace(request, time_limit=None if seconds is None else watch.remaining())
        solution = answer(market, request, bool(form.output), note, keep)
    if (leftovers := click.get_current_context().obj) is not None:
        leftovers += market, solution
        gc.freeze()
    if offered and offered[0] is solution.certificate:
        return offered[1]._replace(shortfall=solution.shortfall)()
    supervision.offer(delivery := form.brief(solution).store())
    with supervision.hard_limit(seconds, spent=time.monotonic() - started):
        delivery = form.full(solution, delivery)
    return delivery()
