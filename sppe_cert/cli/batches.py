"""Choose the files that `solve FOLDER` solves, and print the summary for it and for `sweep`."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sppe_cert.analysis.ranking import Ranking
from sppe_cert.batch import runs
from sppe_cert.batch.batches import Batch, Outcome
from sppe_cert.batch.folder import BASELINE, EXACT_SUMMARY, SUMMARY
from sppe_cert.batch.summary import Result, summary
from sppe_cert.cli import outputs, terminal
from sppe_cert.cli.reading import Reader
from sppe_cert.present import documents, sweeps
from sppe_cert.present.numbers import Style
from sppe_cert.read.containers.sources import read_bytes
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed

_SUFFIXES = (".json", ".csv", ".tsv", ".txt", ".xlsx", ".gz", ".parquet", ".jsonl", ".ndjson")
_COMPRESSED = re.compile(r"\.(?:gz|bz2|xz|zst|zip)$", re.IGNORECASE)


def solve_folder(folder: Path, batch: Batch, reader: Reader, as_json: bool) -> int:
    """Solve each market file in the folder, ignoring subfolders, and return the exit code."""
    try:
        entries = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    files = [path for path in entries if _is_market(path, reader.side_files)]
    if not files:
        raise InputError(
            f"{folder} holds no market file ({', '.join(_SUFFIXES)}); if its files and those of "
            "its subfolders are one table, use --parts"
        )
    if others := [path.name for path in sorted(set(entries) - set(files))]:
        terminal.note(f"Skipped {counted(len(others), 'file')}: {listed(others)}")
    stems = [Path(_COMPRESSED.sub("", path.name)).stem for path in files]
    uses = Counter(map(str.casefold, stems))
    names = [stem if uses[stem.casefold()] == 1 else path.name for stem, path in zip(stems, files)]
    if len(set(names)) < len(names):
        names = [path.name for path in files]
    goods, budgets = (
        runs.Upload(path, read_bytes(path)) if path else None
        for path in (reader.goods, reader.budgets)
    )
    certificates = [f"{name}.cert.json" for name in names]
    stored = certificates if batch.output else [""] * len(files)
    with batch.exclusive():
        outcome = replace(batch, inputs=[*files, *reader.side_files]).solve(
            runs.FileMarkets(reader.options, goods, budgets),
            map(_upload, files),
            certificates,
            lambda results: summary({"market": [path.name for path in files]}, results, stored),
        )
    return show_summary(outcome, batch.decimals, as_json)


def _is_market(path: Path, side_files: list[str]) -> bool:
    name = path.name.lower()
    is_certificate = name == BASELINE or name.endswith((".cert.json", ".cert.json.gz"))
    is_table = name.endswith(_SUFFIXES) or _COMPRESSED.sub("", name).endswith(_SUFFIXES)
    if name.startswith((".", "~$")) or is_certificate or not is_table:
        return False
    if any(os.path.exists(side) and path.samefile(side) for side in side_files):
        return False
    try:
        with path.open("rb") as stream:
            start = stream.read(200)
    except OSError:
        return True  # the error is then reported in the file's row of the summary
    is_summary = name in (SUMMARY, EXACT_SUMMARY) and b",verdict," in start
    return not (is_summary or b'"sppe-cert/' in start)


def _upload(path: Path) -> runs.Upload | InputError:
    try:
        return runs.Upload(str(path), read_bytes(path))
    except InputError as error:
        return error


def show_summary(
    outcome: Outcome,
    decimals: int | None,
    as_json: bool,
    ranking: Ranking | None = None,
    conclusion: Sequence[str] = (),
    given: Sequence[str] = (),
) -> int:
    """Print a batch's summary and notes, and return the exit code.

    Only a sweep passes the last three arguments: its ranked points, its concluding sentences, and
    the baseline's value on each axis.
    """
    data = outcome.table.data
    results = outcome.results[: len(data["verdict"])]  # a sweep's baseline has no row
    if outcome.folder:
        note_folder(outcome.folder, results, outcome.files)
    if as_json:
        terminal.say_json(documents.of_summary(outcome.table, decimals))
    else:
        terminal.say(sweeps.summary_listing(outcome.table, ranking, Style(decimals), given))
        tally = sweeps.tally(result.verdict for result in results)
        terminal.say(*(["", *conclusion] if conclusion else []), "", tally)
    return finish(outcome, results)


def finish(outcome: Outcome, results: list[Result]) -> int:
    """Print each market's note and why a batch stopped. Return the exit code for `results`."""
    for file, result in zip(outcome.files, outcome.results):
        if result.note and result.is_reached:
            name = "baseline" if file == BASELINE else file.removesuffix(".cert.json")
            terminal.note(f"{name}: {result.verdict}: {result.note}")
    codes = {runs.EXIT_CODES[result.verdict] for result in results}
    if outcome.stop:
        left = sum(not result.is_reached for result in outcome.results)
        rest = f"{counted(left, 'market')} not solved" if left else "nothing further was started"
        terminal.note(f"stopped: {outcome.stop}; {rest}")
        codes.add(3)
    codes.add(outputs.note_draws(next(filter(None, outcome.samplings), None)))
    return min(codes - {0}, default=0)


def note_folder(folder: Path, results: list[Result], files: list[str]) -> None:
    """Tell the user what a batch wrote to its folder, and what else is left there."""
    ours = {file for file, result in zip(files, results) if result.figures}
    reused = sum(result.reused for result in results)
    terminal.note(
        f"{counted(len(ours), 'certificate')} ({reused:,} reused) and {SUMMARY} in {folder}"
    )
    if stale := sorted({path.name for path in folder.glob("*.cert.json")} - ours):
        terminal.note(f"note: left from another run, and not in the summary: {listed(stale)}")
