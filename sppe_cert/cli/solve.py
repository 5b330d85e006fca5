"""`sppe-cert solve`."""

import gc
import os
from dataclasses import replace
from pathlib import Path

import click

from sppe_cert.api.checking import summary
from sppe_cert.api.request import Request
from sppe_cert.cli import display, options, outputs, terminal
from sppe_cert.cli.reading import Reader, reading
from sppe_cert.core.rationals import with_decimals
from sppe_cert.support import watch
from sppe_cert.support.errors import InputError

_ROUTES = {
    "first-price": "the first-price start",
    "walk": "the walk from cell to cell",
    "exact-walk": "the walk in exact arithmetic",
    "smoothing": "smoothed auctions with an exact finish",
    "cells": "enumerating cells",
    "paper": "the paper's algorithm, with no shortcut",
    "search": "a search of all cells",
    "boxes": "shrinking a box around every equilibrium",
    "parts": "each independent part by itself",
}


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
    output = outputs.vet(output, [market, *reader.side_files])
    outputs.vet_tables(tables, [market, *reader.side_files])
    with watch.collector_paused():
        return _solve_one(market, output, request, tables, decimals, as_json, reader)


def _solve_one(
    path: str,
    output: str | None,
    request: Request,
    tables: str | None,
    decimals: int | None,
    as_json: bool,
    reader: Reader,
) -> int:
    from sppe_cert.api.solving import answer

    with watch.time_limit(request.time_limit):
        market = reader.market(path)
        if output:
            outputs.advise(market, 2 if request.bounds else request.format)
        left = None if request.time_limit is None else watch.remaining()
    request = replace(request, time_limit=left)
    solution = answer(market, request, bool(output), lambda words: terminal.note(f"note: {words}"))
    certificate = solution.certificate
    if output:
        outputs.store(output, bytes(certificate), "Certificate")
    outputs.store_tables(tables, certificate, decimals)
    if as_json and output != "-":
        extra = {"route": solution.route, "complete": solution.complete}
        terminal.say_json({**display.document(certificate), **extra})
    elif output != "-":
        with with_decimals(decimals):
            display.show(certificate)
        terminal.say(
            f"Route: {solution.route} ({_ROUTES[solution.route]}). {display.rounding(decimals)}.",
            f"VERIFIED: {summary(certificate)}",
        )
    if solution.shortfall:
        less = "Only the plain claim 'equilibrium' is made"
        if certificate.claim == "bounds":
            less = "These bounds are proved, but are wider than was asked for"
        terminal.note(f"{less}: {solution.shortfall}.")
    if (leftovers := click.get_current_context().obj) is not None:
        leftovers += market, solution
        gc.freeze()
    return 0 if solution.complete else 3
