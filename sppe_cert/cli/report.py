"""`sppe-cert report`."""

import os
from pathlib import Path

import click

from sppe_cert.api.comparing import compare
from sppe_cert.api.sources import NotVerified
from sppe_cert.cli import outputs
from sppe_cert.cli.check import tell_faults, verified
from sppe_cert.pages.reporting import files_of, load_libraries, report
from sppe_cert.support.errors import InputError


@click.command("report")
@click.argument("path")
@click.argument("after", required=False)
@click.option("-o", "--output", metavar="PAGE.html", required=True, help="The page to write.")
@click.option("--title", metavar="TEXT", help="The page's heading; by default, the files' names.")
def command(*, path: str, after: str | None, output: str, title: str | None) -> int:
    """Show a certificate, a sweep's folder or a comparison as one HTML page.

    Two certificates are compared, PATH before and AFTER after. The certificates are checked first.
    If one does not verify, no page is written.
    """
    load_libraries()
    paths = [path] if after is None else [path, after]
    outputs.vet(output, [*paths, *files_of(path)])
    try:
        page = _page(paths, title)
    except NotVerified as error:
        return tell_faults(error)
    outputs.store(output, page.encode(), "Page")
    return 0


def _page(paths: list[str], title: str | None) -> str:
    if any(map(os.path.isdir, paths)):
        if len(paths) > 1:
            raise InputError("a comparison is of two certificates; give a folder by itself")
        return report(paths[0], title=title)
    found = verified(*paths)
    names = ["standard input" if name == "-" else Path(name).name for name in paths]
    title = title or " → ".join(names if len(set(names)) == len(names) else paths)
    return report(compare(*found) if len(found) > 1 else found[0], title=title)
