"""The files that a command writes, each vetted before the work starts."""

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

if TYPE_CHECKING:
    from sppe_cert.core.market import Market


def vet(output: str | None, inputs: Iterable[str | Path | None]) -> str | None:
    """Refuse an output that cannot be written or is an input, even a redirected one.

    Gives the output back, as "-" if it is standard output under any name.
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
    """Before the work for a stored certificate, say if format 2 is better or is forced."""
    from sppe_cert.certificate.choice import FormatChoice  # which loads the solver
    from sppe_cert.core.market import data_of

    if words := FormatChoice(data_of(market), format).advice:
        terminal.note(f"note: {words}")


def store(output: str, data: bytes, what: str) -> None:
    """Write to a path, or to standard output for "-"."""
    if output == "-" or descriptor_of(output) == 1:
        terminal.write(data)
    else:
        write_atomically(output, data)
        terminal.note(f"{what} written to {output}")


def vet_tables(
    folder: str | None, inputs: list[str | None], has_slots: bool = False, has_draws: bool = False
) -> None:
    """As `vet`, for the tables."""
    if folder is not None:
        names = [f"{name}.csv" for name in export.table_names(has_slots)]
        for name in [*names, SAMPLING_TABLE] if has_draws else names:
            check_writable(make_folder(folder) / name, inputs)


def store_tables(folder: str | None, certificate: Certificate, decimals: int | None) -> None:
    """Write the tables."""
    if folder is not None:
        store_files(folder, table_files(certificate, decimals))


def table_files(certificate: Certificate, decimals: int | None) -> dict[str, bytes]:
    """The tables, by the names of their files."""
    verified = contents(certificate)
    stacked = export.stacked_tables(verified.equilibria, is_vast(certificate), verified.limits)
    return {f"{name}.csv": export.csv_bytes(table, decimals) for name, table in stacked.items()}


def sampling_files(sampling: Sampling | None, decimals: int | None) -> dict[str, bytes]:
    """The table of each buyer's ranges, if a draw was finished."""
    if not (sampling and sampling.draws):
        return {}
    markets: list[tuple[dict[str, str], Sampling]] = [({}, sampling)]
    if sampling.before:
        markets = [({"market": "before"}, sampling.before), ({"market": "after"}, sampling)]
    return {SAMPLING_TABLE: export.csv_bytes(estimates.table(markets), decimals)}


def note_draws(sampling: Sampling | None) -> int:
    """Say so if some draws were not finished, and give the exit code."""
    if not sampling or sampling.complete:
        return 0
    terminal.note(estimates.unfinished(sampling))
    return 3


def store_files(folder: str, files: dict[str, bytes]) -> None:
    """Write what `table_files` gave."""
    for name, data in files.items():
        write_atomically(Path(folder, name), data)
    terminal.note(f"Tables written to {folder}")
