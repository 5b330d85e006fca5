"""`sppe-cert report`."""

import os
from pathlib import Path

import click

from sppe_cert.cli import outputs
from sppe_cert.cli.check import telling_faults, verified
from sppe_cert.support.errors import InputError


@click.command("report")
@click.argument("path")
@click.argument("after", required=False)
@click.option("-o", "--output", metavar="PAGE.html", required=True, help="The page to write.")
@click.option("--title", metavar="TEXT", help="The page's heading; by default, the files' names.")
@telling_faults
def command(*, path: str, after: str | None, output: str, title: str | None) -> int:
    """Show a certificate, a sweep's folder or a comparison as one HTML page.

    Two certificates are compared, PATH before and AFTER after. The certificates are checked first.
    If one does not verify, no page is written.
    """
    from sppe_cert.api.comparing import compare
    from sppe_cert.present.reporting import files_of, load_libraries, report

    load_libraries()
    paths = [path] if after is None else [path, after]
    outputs.vet(output, [*paths, *files_of(path)])
    if after is None and os.path.isdir(path):
        page = report(path, title=title)
    elif any(map(os.path.isdir, paths)):
        raise InputError("a comparison is of two certificates; give a folder by itself")
    else:
        found = verified(*paths)
        names = ["standard input" if name == "-" else Path(name).name for name in paths]
        title = title or " → ".join(names if len(set(names)) == len(names) else paths)
        page = report(found[0] if after is None else compare(*found), title=title)
    outputs.store(output, page.encode(), "Page")
    return 0
