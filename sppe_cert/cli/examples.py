"""The command `sppe-cert examples`, which writes the files that the manual uses."""

import os
from pathlib import Path

import click

from sppe_cert.api.samples import example_files
from sppe_cert.cli import terminal
from sppe_cert.runtime.files import make_folder, write_atomically
from sppe_cert.support.errors import InputError


@click.command("examples")
@click.argument("folder", metavar="[DIR]", default="certificates")
def command(*, folder: str) -> int:
    """Write the manual's example markets and certificates.

    DIR defaults to "certificates", the folder that the manual uses. No existing file is replaced.
    """
    files = {Path(folder, file.name): file.read_bytes() for file in example_files()}
    missing = [path for path in files if not os.path.lexists(path)]
    for path, data in files.items():
        if path not in missing and not _holds(path, data):
            raise InputError(
                f"{path} differs from the example and would be lost; choose another folder"
            )
    for path in missing:
        write_atomically(make_folder(folder) / path.name, files[path])
    terminal.say(*map(str, files))
    return 0


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False
