"""What `sweep` and `solve FOLDER` share: the output folder, the summary and the exit code."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from flint import fmpq

from sppe_cert.api.request import Request
from sppe_cert.batch import runs
from sppe_cert.batch.executors import Executor, executor
from sppe_cert.batch.summary import SUMMARY, store_summary, summary
from sppe_cert.cli import outputs, terminal
from sppe_cert.cli.reading import Reader
from sppe_cert.formats.read.reading import read_bytes
from sppe_cert.formats.write.tables import Value
from sppe_cert.present.summaries import MAIN_FIGURES, cut_note, figure_text
from sppe_cert.support.errors import InputError
from sppe_cert.support.files import make_folder
from sppe_cert.support.text import counted, listed

_MOST_ROWS = 40
_SUFFIXES = (".json", ".csv", ".tsv", ".txt", ".xlsx", ".gz", ".parquet")


def run_batch(
    build: runs.Builder[Any],
    items: Iterable[Any],
    labels: dict[str, Sequence[Value]],
    names: list[str],
    *,
    output: str | None,
    inputs: list[str | None],
    request: Request,
    workers: Executor,
    as_json: bool,
) -> int:
    """Solve the items, storing certificates under `names` if there is an output folder."""
    folder = make_folder(output) if output else None
    targets = [folder / name if folder else None for name in names]
    if folder:
        outputs.vet(folder / SUMMARY, inputs)
        for target in filter(os.path.lexists, filter(None, targets)):
            outputs.vet(target, inputs)
    results = runs.run(build, items, targets, request, workers)
    table = summary(labels, results, targets)
    if folder:
        store_summary(folder, table)
        _note_folder(folder, results, names)
    _show(table.data, list(labels), as_json)
    for name, result in zip(names, results):
        if result.note:
            terminal.note(f"{name.removesuffix('.cert.json')}: {result.verdict}: {result.note}")
    codes = {runs.EXIT_CODES[result.verdict] for result in results}
    return min(codes - {0}, default=0)


def _note_folder(folder: Path, results: list[runs.Result], names: list[str]) -> None:
    ours = {name for name, result in zip(names, results) if result.figures}
    reused = sum(result.reused for result in results)
    terminal.note(
        f"{counted(len(ours), 'certificate')} ({reused:,} reused) and {SUMMARY} in {folder}"
    )
    if stale := sorted({path.name for path in folder.glob("*.cert.json")} - ours):
        terminal.note(f"note: left from another run, and not in the summary: {listed(stale)}")


def _show(data: dict[str, Sequence[Value]], labels: list[str], as_json: bool) -> None:
    if as_json:
        rows = zip(*data.values())
        terminal.say_json([dict(zip(data, map(_json_value, row))) for row in rows])
        return
    keys = [*labels, "verdict", *(key for key in MAIN_FIGURES if key in data)]
    count = len(data["verdict"])
    picked = sorted({k * (count - 1) // (_MOST_ROWS - 1) for k in range(_MOST_ROWS)})
    terminal.table(
        [key if key in ("market", "verdict") else f">{key}" for key in keys],
        ([figure_text(key, data[key][r]) for key in keys] for r in picked),
        cut_note(len(picked), count, "evenly spaced"),
    )
    tally = Counter(map(str, data["verdict"]))
    terminal.say("", ", ".join(f"{n:,} {verdict.lower()}" for verdict, n in tally.items()))


def _json_value(value: Value) -> object:
    return "inf" if value is None else str(value) if isinstance(value, fmpq) else value


def solve_folder(
    folder: Path,
    output: str | None,
    request: Request,
    reader: Reader,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> int:
    """Solve each market file that lies directly in the folder."""
    try:
        entries = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    files = [path for path in entries if _is_market(path, reader.side_files)]
    if not files:
        raise InputError(f"{folder} holds no market file ({', '.join(_SUFFIXES)})")
    if others := [path.name for path in sorted(set(entries) - set(files))]:
        terminal.note(f"Passed over {counted(len(others), 'file')}: {listed(others)}")
    stems = [Path(path.name.removesuffix(".gz")).stem for path in files]
    uses = Counter(map(str.casefold, stems))
    names = [stem if uses[stem.casefold()] == 1 else path.name for stem, path in zip(stems, files)]
    if len(set(names)) < len(names):
        names = [path.name for path in files]
    goods, budgets = (
        runs.Upload(path, read_bytes(path)) if path else None
        for path in (reader.goods, reader.budgets)
    )
    return run_batch(
        runs.FileMarkets(reader.options, goods, budgets),
        map(_upload, files),
        {"market": [path.name for path in files]},
        [f"{name}.cert.json" for name in names],
        output=output,
        inputs=[*map(str, files), *reader.side_files],
        request=request,
        workers=executor(jobs, scheduler, len(files)),
        as_json=as_json,
    )


def _is_market(path: Path, side_files: list[str]) -> bool:
    name = path.name.lower()
    if name.startswith((".", "~$")) or name.endswith(".cert.json") or not name.endswith(_SUFFIXES):
        return False
    if any(os.path.exists(side) and path.samefile(side) for side in side_files):
        return False
    try:
        with path.open("rb") as stream:
            start = stream.read(200)
    except OSError:
        return True  # to be reported in its row
    is_summary = name == SUMMARY and b",verdict," in start
    return not (is_summary or b'"sppe-cert/' in start)


def _upload(path: Path) -> runs.Upload | InputError:
    try:
        return runs.Upload(str(path), read_bytes(path))
    except InputError as error:
        return error
