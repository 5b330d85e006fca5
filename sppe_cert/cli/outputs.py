"""Write a command's output files, and test their paths before the work starts."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.results import Certificate, contents, is_vast
from sppe_cert.cli import terminal
from sppe_cert.present import estimates, export
from sppe_cert.present.estimates import SAMPLING_TABLE
from sppe_cert.runtime.files import check_writable, descriptor_of, make_folder, write_atomically
from sppe_cert.support.text import listed

if TYPE_CHECKING:
    from sppe_cert.core.market import Market


def vet(output: str | None, inputs: Iterable[str | Path | None]) -> str | None:
    """Raise `InputError` if the output path cannot be written or is one of the input files.

    This also catches standard output that is redirected to an input. Return the path, or "-" if it
    is another name for standard output.
    """
    if output is None:
        return None
    if output == "-":
        if os.path.exists("/dev/stdout"):
            check_writable("/dev/stdout", inputs)
        return output
    check_writable(output, inputs)
    return "-" if descriptor_of(output) == 1 else output


def advise(market: "Market", format: int | None) -> None:
    """Print a note if certificate format 2 would be much better for this market, or is required."""
    from sppe_cert.certificate.choice import FormatChoice  # a late import: it loads the solver
    from sppe_cert.core.market import data_of

    if words := FormatChoice(data_of(market), format).advice:
        terminal.note(f"note: {words}")


def store(output: str, data: bytes, what: str) -> None:
    """Write `data` to a path, or to standard output for "-".

    `what` names it in the confirmation.
    """
    if output == "-" or descriptor_of(output) == 1:
        terminal.write(data)
    else:
        write_atomically(output, data)
        terminal.note(f"{what} written to {output}")


def vet_tables(
    folder: str | None, inputs: list[str | None], has_slots: bool = False, has_draws: bool = False
) -> None:
    """Create the folder for `--tables`, and refuse if a table is unwritable or is an input file."""
    if folder is not None:
        names = [f"{name}.csv" for name in export.table_names(has_slots)]
        for name in [*names, SAMPLING_TABLE] if has_draws else names:
            check_writable(make_folder(folder) / name, inputs)


def store_tables(folder: str | None, certificate: Certificate, decimals: int | None) -> None:
    """Write a certificate's tables as CSV files in `folder`, unless that is None."""
    if folder is not None:
        store_files(folder, table_files(certificate, decimals))


def table_files(certificate: Certificate, decimals: int | None) -> dict[str, bytes]:
    """Return a certificate's tables as CSV bytes, by file name."""
    verified = contents(certificate)
    stacked = export.stacked_tables(verified.equilibria, is_vast(certificate), verified.limits)
    return {f"{name}.csv": export.csv_bytes(table, decimals) for name, table in stacked.items()}


def sampling_files(
    sampling: Sampling | None, decimals: int | None, has_targets: bool = False
) -> dict[str, bytes]:
    """Return sampling.csv as bytes by file name, or nothing if no resample was solved."""
    if not (sampling and sampling.draws):
        return {}
    markets: list[tuple[dict[str, str], Sampling]] = [({}, sampling)]
    if sampling.before:
        markets = [({"market": "before"}, sampling.before), ({"market": "after"}, sampling)]
    return {SAMPLING_TABLE: export.csv_bytes(estimates.table(markets, has_targets), decimals)}


def note_draws(sampling: Sampling | None) -> int:
    """Print a note and return exit code 3 if some resamples were not solved; else return 0."""
    if not sampling or sampling.complete:
        return 0
    terminal.note(estimates.unfinished(sampling))
    return 3


def store_files(folder: str, files: dict[str, bytes]) -> None:
    """Write CSV files, given as bytes by name, and name any outdated tables left in the folder."""
    for name, data in files.items():
        write_atomically(Path(folder, name), data)
    terminal.note(f"Tables written to {folder}")
    known = [*(f"{name}.csv" for name in export.table_names(has_slots=True)), SAMPLING_TABLE]
    if stale := [name for name in known if name not in files and Path(folder, name).is_file()]:
        terminal.note(f"note: left from another run, and not part of this result: {listed(stale)}")
