"""The command `sppe-cert solve`, which finds an equilibrium and has the checker verify it."""

import gc
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from sppe_cert.api.request import Request
from sppe_cert.api.results import contents, document
from sppe_cert.api.solutions import Solution, shortfall_of
from sppe_cert.api.solving import solving
from sppe_cert.cli import options, outputs, solve_options, terminal
from sppe_cert.cli.delivery import Delivery
from sppe_cert.cli.reading import Reader, market_argument, reading
from sppe_cert.core.market import data_of
from sppe_cert.present import estimates, summaries
from sppe_cert.present.conclusions import in_place_of_the_request
from sppe_cert.present.numbers import Style
from sppe_cert.present.verdicts import route_text, summary
from sppe_cert.read.containers.folders import holds_markets
from sppe_cert.runtime import supervision, watch
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.api.draws import Draws


@click.command("solve")
@market_argument
@click.option("-o", "--output", metavar="CERT", help="Store the certificate (for a folder: DIR).")
@solve_options.solving("Stop after this long (for a folder: for each market).")
@options.drawing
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
    draws: int | None,
    seed: int | None,
    tables: str | None,
    decimals: int | None,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    reader: Reader,
) -> int:
    """Find an equilibrium and have it checked.

    It is exact, unless you give --tolerance or the market has return targets.

    MARKET is a JSON, CSV, JSON Lines, Parquet or .xlsx file, which may be compressed, or - for
    standard input. It can also be a folder that holds several markets, or the parts of one log.
    """
    if holds_markets(market, reader.options.parts):
        from sppe_cert.batch.batches import Batch
        from sppe_cert.cli.batches import solve_folder

        if tables:
            raise InputError("--tables is for one market; use explain --tables on a certificate")
        if draws or seed is not None:
            raise InputError("--draws is for one market; for one log in several files, use --parts")
        batch = Batch(request, output, decimals, jobs, scheduler)
        return solve_folder(Path(market), batch, reader, as_json)
    plan = options.asked_draws(draws, seed, jobs, scheduler)
    options.note_unused_decimals(decimals, as_json, tables)
    output = outputs.vet(output, reader.inputs(market))
    outputs.vet_tables(tables, reader.inputs(market), request.rule.has_slots, bool(plan))
    if plan and output == "-" and not tables:
        raise InputError("certificates do not store draws; give -o a file, or add --tables")
    work = partial(
        _solve_one, market, request, plan, reader, _OutputOptions(output, tables, decimals, as_json)
    )
    with watch.collector_paused():
        job = Job(work, Delivery.after_search)
        return job.serve(watch.after_start_up(request.time_limit)).write()


def _solve_one(
    path: str,
    request: Request,
    plan: "Draws | None",
    reader: Reader,
    form: "_OutputOptions",
    keep: Keep[Delivery],
) -> Delivery:
    is_first = True

    def keep_shown(so_far: Solution) -> None:
        nonlocal is_first
        brief = form.brief(so_far)
        if is_first:
            keep(brief)
        keep(form.full(so_far, brief))
        is_first = False

    market = reader.market(path)
    if form.output:
        outputs.advise(market, request.for_market(data_of(market)).format)
    job = solving(market, request, bool(form.output), lambda words: terminal.note(f"note: {words}"))
    solution = job.work(keep_shown)
    deadline = time.monotonic() + watch.remaining()
    with watch.overtime():
        if (leftovers := click.get_current_context().obj) is not None:
            leftovers += market, solution
            gc.freeze()
        if not is_first:  # no earlier result may replace the one that is stored now
            keep(Delivery(code=3, is_brief=True))
        with supervision.hard_limit_suspended():
            keep(brief := form.brief(solution).store())
        start, full = time.monotonic(), form.full(solution, brief)
        if not plan:
            return full
        from sppe_cert.api.draws import Subject

        keep(full._replace(code=3, is_brief=True))
        deadline -= time.monotonic() - start  # leave time to format the result again
        sampling = plan.of_market(Subject.of(solution.certificate, data_of(market)), deadline)
        return form.full(replace(solution, sampling=sampling), brief)


class _OutputOptions(NamedTuple):
    """The options that say what to write, and where."""

    output: str | None
    tables: str | None
    decimals: int | None
    as_json: bool

    def brief(self, solution: Solution) -> Delivery:
        """Return a minimal output, only the certificate and verdict, which is fast to build."""
        less = in_place_of_the_request(contents(solution.certificate).claim)
        shortfall = shortfall_of(solution)
        delivery = Delivery(
            code=0 if solution.complete else 3,
            certificate=(self.output, bytes(solution.certificate)) if self.output else None,
            shortfall=(less, shortfall) if shortfall else None,
        )
        if self.output == "-" and not self.tables:
            return delivery
        verdict = f"VERIFIED: {summary(contents(solution.certificate))}"
        if self.as_json or self.output == "-":
            return delivery._replace(code=3, notes=(verdict,), is_brief=True)
        return delivery._replace(code=3, text=f"{verdict}\n", is_brief=True)

    def full(self, solution: Solution, brief: Delivery) -> Delivery:
        """Return the complete output: the certificate from `brief`, the CSV tables and the text."""
        tables, sampling = None, solution.sampling
        if self.tables:
            files = outputs.table_files(solution.certificate, self.decimals)
            tables = self.tables, files | outputs.sampling_files(sampling, self.decimals)
        text = "" if self.output == "-" else self._text(solution)
        notes = (estimates.unfinished(sampling),) if sampling and not sampling.complete else ()
        code = 0 if solution.complete and not notes else 3
        return Delivery(code, text, notes, brief.certificate, tables, brief.shortfall)

    def _text(self, solution: Solution) -> str:
        record, route = contents(solution.certificate), solution.route
        if self.as_json:
            extra: dict[str, object] = {"route": route, "complete": solution.complete}
            if solution.sampling:
                extra["sampling"] = estimates.document(solution.sampling)
            return terminal.json_line({**document(solution.certificate), **extra})
        style = Style(self.decimals)
        result = list(summaries.result(record, style))
        estimate = list(estimates.of_market(solution.sampling, record.best, style))
        how = f"{route_text(record, route)}. {style.note}."
        return terminal.laid_out(*result, how, f"VERIFIED: {summary(record)}", *estimate)
