"""`sppe-cert report`."""

import os
from pathlib import Path

import click

from sppe_cert.api.checking import REJECTED, find_certificates
from sppe_cert.cli import outputs, terminal
from sppe_cert.cli.check import telling_faults, verified
from sppe_cert.support.extras import require


@click.command("report")
@click.argument("path")
@click.option("-o", "--output", metavar="PAGE.html", required=True, help="The page to write.")
@telling_faults
def command(*, path: str, output: str) -> int:
    """Show a certificate, or a sweep's folder, as one HTML page.

    The certificates are checked first. If one does not verify, no page is written.
    """
    for module in ("jinja2", "matplotlib"):
        require(module, "report", "report")
    from sppe_cert.batch.folder import SUMMARY
    from sppe_cert.present.html import folders, pages

    if not os.path.isdir(path):
        outputs.vet(output, [path])
        [certificate] = verified(path)
        outputs.store(output, pages.certificate_page(certificate, Path(path).name), "Page")
        return 0
    outputs.vet(output, [*find_certificates([path])[0], Path(path, SUMMARY)])
    found = folders.check_folder(Path(path))
    for name, verdict in found.faults:
        terminal.say(f"{verdict.status} {name}: {verdict.message}")
    if found.faults:
        return 1 if any(verdict.status == REJECTED for _, verdict in found.faults) else 2
    outputs.store(output, pages.folder_page(found, Path(path).resolve().name), "Page")
    return 0
