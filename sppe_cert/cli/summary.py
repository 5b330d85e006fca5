"""What `sweep` and `solve FOLDER` print, and their exit code."""

from collections.abc import Sequence
from pathlib import Path

from flint import fmpq

from sppe_cert.batch import runs
from sppe_cert.batch.batches import Outcome
from sppe_cert.batch.folder import BASELINE, SUMMARY
from sppe_cert.batch.sweep_results import spread, tally
from sppe_cert.cli import terminal
from sppe_cert.core.rationals import with_decimals
from sppe_cert.present.summaries import MAIN_FIGURES, cut_note, figure_text
from sppe_cert.present.tables import Value, plain_text
from sppe_cert.support.text import counted, listed

_MOST_ROWS = 40


def show_summary(
    outcome: Outcome,
    decimals: int | None,
    as_json: bool,
    more: dict[str, Sequence[Value]] | None = None,
    conclusion: Sequence[str] = (),
) -> int:
    """Print the summary, for people with `more` columns and a conclusion; give the exit code."""
    data = outcome.table.data
    results = outcome.results[: len(data["verdict"])]  # a sweep's baseline has no row
    if outcome.folder:
        _note_folder(outcome.folder, results, outcome.files)
    if as_json:
        columns = ([_json_value(key, decimals, x) for x in data[key]] for key in data)
        terminal.say_json([dict(zip(data, row)) for row in zip(*columns)])
    else:
        with with_decimals(decimals):
            _show_table(data, more or {})
        terminal.say(*(["", *conclusion] if conclusion else []), "", tally(results))
    for file, result in zip(outcome.files, outcome.results):
        if result.note and result.is_reached:
            name = "baseline" if file == BASELINE else file.removesuffix(".cert.json")
            terminal.note(f"{name}: {result.verdict}: {result.note}")
    codes = {runs.EXIT_CODES[result.verdict] for result in results}
    if left := [result for result in outcome.results if not result.is_reached]:
        terminal.note(f"stopped: {left[0].note}; {counted(len(left), 'market')} not solved")
        codes.add(3)
    return min(codes - {0}, default=0)


def _note_folder(folder: Path, results: list[runs.Result], files: list[str]) -> None:
    ours = {file for file, result in zip(files, results) if result.figures}
    reused = sum(result.reused for result in results)
    terminal.note(
        f"{counted(len(ours), 'certificate')} ({reused:,} reused) and {SUMMARY} in {folder}"
    )
    if stale := sorted({path.name for path in folder.glob("*.cert.json")} - ours):
        terminal.note(f"note: left from another run, and not in the summary: {listed(stale)}")


def _show_table(data: dict[str, Sequence[Value]], more: dict[str, Sequence[Value]]) -> None:
    keys = list(data)[: list(data).index("verdict") + 1]
    shown = {key: data[key] for key in (*keys, *MAIN_FIGURES) if key in data} | more
    count, best = len(data["verdict"]), data.get("best", ())
    picked = spread(count, _MOST_ROWS, best.index(True) if True in best else None)
    terminal.table(
        [key if key in ("market", "verdict") else f">{key}" for key in shown],
        ([figure_text(key, column[r]) for key, column in shown.items()] for r in picked),
        cut_note(len(picked), count, "evenly spaced, and the best" if best else "evenly spaced"),
    )


def _json_value(key: str, decimals: int | None, value: Value) -> object:
    if not isinstance(value, fmpq):
        return "inf" if value is None else value
    return str(value) if decimals is None else plain_text(key, decimals, value)
