"""The command `sppe-cert report`, which writes a result as an HTML page."""

import os
from dataclasses import replace
from pathlib import Path

import click

from sppe_cert.api.comparing import Comparison, comparison_of
from sppe_cert.api.draws import Draws, Subject
from sppe_cert.api.solutions import Solution
from sppe_cert.api.sources import NotVerified
from sppe_cert.cli import options, outputs
from sppe_cert.cli.check import tell_faults, verified
from sppe_cert.pages.reporting import files_of, load_libraries, report
from sppe_cert.support.errors import InputError


@click.command("report")
@click.argument("path")
@click.argument("after", required=False)
@click.option("-o", "--output", metavar="PAGE.html", required=True, help="The page to write.")
@click.option("--title", metavar="TEXT", help="The page's heading; by default, the files' names.")
@options.drawing
@options.parallel
def command(
    *,
    path: str,
    after: str | None,
    output: str,
    title: str | None,
    draws: int | None,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Show a certificate, a sweep's folder or a comparison as one HTML page.

    Give two certificates to compare them: PATH is the market before a change, and AFTER the market
    after it. Certificates are checked first, and no page is written if one does not verify.
    """
    load_libraries()
    paths = [path] if after is None else [path, after]
    plan = options.asked_draws(draws, seed, jobs, scheduler)
    outputs.vet(output, [*paths, *files_of(path)])
    try:
        subject = _subject(paths, plan)
        page = report(subject, title=title or (None if subject is path else _title(paths)))
    except NotVerified as error:
        return tell_faults(error)
    outputs.store(output, page.encode(), "Page")
    return outputs.note_draws(getattr(subject, "sampling", None))


def _subject(paths: list[str], plan: Draws | None) -> str | Solution | Comparison:
    if any(map(os.path.isdir, paths)):
        if len(paths) > 1:
            raise InputError("a comparison is of two certificates; give a folder by itself")
        if plan:
            raise InputError("a folder's page shows the draws of its sweep; give --draws to sweep")
        return paths[0]
    first, *others = verified(*paths)
    if others:
        sampling = plan.of_change(first, *others) if plan else None
        return replace(comparison_of(first, *others), sampling=sampling)
    return Solution(first, "given", sampling=plan.of_market(Subject.of(first)) if plan else None)


def _title(paths: list[str]) -> str:
    names = ["standard input" if name == "-" else Path(name).name for name in paths]
    return " → ".join(names if len(set(names)) == len(names) else paths)
