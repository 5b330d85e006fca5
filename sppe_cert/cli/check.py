"""The command `sppe-cert check`, which verifies stored certificates."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from sppe_cert.api import sources
from sppe_cert.api.checking import (
    MANIFEST,
    REJECTED,
    UNREADABLE,
    Verdict,
    check,
    find_certificates,
    load,
    read_at_most,
)
from sppe_cert.api.demands import Demands
from sppe_cert.api.results import Certificate, contents
from sppe_cert.cli import options, terminal
from sppe_cert.cli.reading import Reader, reading
from sppe_cert.core.approximation import DEFAULT_CAP
from sppe_cert.core.rule import NAMES, SECOND_PRICE
from sppe_cert.present import documents, sweeps, verdicts
from sppe_cert.read.options import is_study_file
from sppe_cert.runtime import watch
from sppe_cert.runtime.executors import executor
from sppe_cert.runtime.outcomes import Lost
from sppe_cert.studies.file_names import is_of_a_study
from sppe_cert.support.errors import InputError, cause
from sppe_cert.support.text import counted, listed

if TYPE_CHECKING:
    from sppe_cert.core.market import Market

_FILES_PER_WORKER = 50
_UNCHECKED = "UNCHECKED"
"""The status when the checker did not finish, for example because memory ran out."""


_Check = Callable[[bytes], Verdict]
"""The function `check`, with the market and the other requirements already filled in."""


class _Report(NamedTuple):
    """What is printed for one file. Unlike a whole certificate, a worker can send it cheaply."""

    line: str
    """The verdict's text, which follows the status and the path."""
    fields: dict[str, Any]
    """The keys of the verdict's JSON, other than the path."""

    @staticmethod
    def of(verdict: Verdict) -> "_Report":
        """Return the report of a verdict, which for a verified one says all that it depends on."""
        fields = {"verdict": verdict.status, "message": verdict.message, "rule": verdict.rule}
        if not (certificate := verdict.certificate):
            return _Report(verdict.message, fields)
        scope = contents(certificate), certificate.digest, verdict.market_checked
        line = f"{verdict.message}. {verdicts.scope(*scope)}"
        return _Report(line, fields | documents.of_scope(*scope))


_Reports = Callable[[list[Path], _Check], Iterator[_Report]]
"""The function `_reports`, with the workers already chosen."""


@click.command("check")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--market", metavar="MARKET", help="Also require that they are for this market.")
@click.option(
    "--any-order", is_flag=True, help="With --market: allow another order of buyers and goods."
)
@click.option("--auction", type=click.Choice(NAMES), help="Also require this pricing rule.")
@click.option(
    "--slots", metavar="W1,W2,...", help="Also require these slot weights; 1 is one slot."
)
@click.option("--cap", metavar="A", help="Also require this cap on buyers with return targets.")
@options.as_json
@options.parallel
@reading
def command(
    *,
    paths: tuple[str, ...],
    market: str | None,
    any_order: bool,
    auction: str | None,
    slots: str | None,
    cap: str | None,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    reader: Reader,
) -> int:
    """Verify stored certificates, without the solver.

    Each PATH is a certificate, a folder to search, or - for standard input. With a study's file
    as the market, each certificate in the study's folder is checked against its own scenario.
    """
    if reader.side_files and not market:
        raise InputError("--goods and --budgets add to a market; give --market too")
    if any_order and not market:
        raise InputError("--any-order is for comparing a market; give --market too")
    demands = Demands.of(auction, slots, cap)  # refuses invalid options before any file is read
    if "-" in paths and Path("-").is_dir():
        raise InputError("- is both standard input and a folder here; rename the folder")
    files, passed_over = find_certificates(paths)
    _note_passed_over(passed_over)
    if not files:
        raise InputError(f"no certificate in {listed(paths)}")
    reports = partial(_reports, jobs=jobs, scheduler=scheduler)
    if market and is_study_file(market) and any(is_of_a_study(file.name) for file in files):
        checked = _in_study(paths, files, reader, market, any_order, demands, reports)
    else:
        checked = _in_market(files, reader, market, any_order, (auction, slots, cap), reports)
    tally: Counter[str] = Counter()
    records = []
    for file, report in checked:
        tally[status := report.fields["verdict"]] += 1
        if as_json:
            records.append({"path": str(file), **report.fields})
        else:
            terminal.say(f"{status} {file}: {report.line}")
    if as_json:
        terminal.say_json(records)
    if tally.total() > 1:
        terminal.note(sweeps.tally(tally.elements()))
    return 1 if tally[REJECTED] else 2 if tally[UNREADABLE] else 3 if tally[_UNCHECKED] else 0


def _in_market(
    files: list[Path],
    reader: Reader,
    market: str | None,
    any_order: bool,
    given: tuple[str | None, str | None, str | None],
    reports: _Reports,
) -> Iterator[tuple[Path, _Report]]:
    """Check every file against the same market, if any, and the `given` rule, slots and cap."""
    wanted, refusal = _wanted_market(reader, market) if market else (None, None)
    if market and wanted is not None and is_study_file(market):
        given = _demands_with_study(market, wanted, *given)
    auction, slots, cap = given
    run = partial(check, market=wanted, auction=auction, slots=slots, cap=cap, any_order=any_order)
    for file, report in zip(files, reports(files, run)):
        if wanted is not None and report.fields["rule"] == "market":
            report = _judged_by_earlier_spellings(report, file, run, wanted, refusal)
        yield file, report


def _in_study(
    paths: Sequence[str],
    files: list[Path],
    reader: Reader,
    market: str,
    any_order: bool,
    demands: Demands,
    reports: _Reports,
) -> Iterator[tuple[Path, _Report]]:
    """Check each file against the scenario that it is named after, or else against the baseline.

    A study's folder must have all of the study's certificates, and a manifest of the same data.
    """
    from sppe_cert.read.study_file import load_study
    from sppe_cert.studies import manifest
    from sppe_cert.studies.checking import StudyCheck
    from sppe_cert.studies.plan import Plan

    plan = Plan.of(load_study(market), reader.read(market))
    numbers = {variant.file: k for k, variant in enumerate(plan.markets.variants)}
    found = {file.parent for file in files if is_of_a_study(file.name)}
    folders = sorted(x for x in found if any(map(x.is_relative_to, paths)))
    for file in dict.fromkeys([*(x / name for x in folders for name in numbers), *files]):
        run = StudyCheck(plan.markets, numbers.get(file.name, 0), any_order, demands)
        yield from zip([file], list(reports([file], run)))
    for folder in folders:
        if any_order or not (folder / MANIFEST).exists():
            terminal.note(f"note: the log's SHA-256 was not compared with {folder / MANIFEST}")
        elif (fault := manifest.fault(folder, plan.file)) is not None:
            yield folder / MANIFEST, _Report.of(fault)


def _wanted_market(reader: Reader, path: str) -> tuple["Market", InputError | None]:
    """Read the market. If only an earlier release's spelling reads it, return today's error too."""
    from sppe_cert.read.earlier import despite_refusal
    from sppe_cert.read.reading import rereader

    try:
        return reader.market(path), None
    except InputError as error:
        again = rereader(path, reader.goods, reader.options, reader.budgets)
        if not (old := again and despite_refusal(again, reader.options)):
            raise
        terminal.note(f"note: {old.note}, because this release refuses it: {error}")
        return old.market, error


def _demands_with_study(
    path: str, market: "Market", auction: str | None, slots: str | None, cap: str | None
) -> tuple[str | None, str | None, str | None]:
    """Return the rule, slots and cap to demand: those given, or else those of the study file.

    A file that says anything about the auction describes all of it, with the defaults of `solve`.
    """
    from sppe_cert.core.market import data_of
    from sppe_cert.read.study_file import Auction, load_study

    if (own := load_study(path).auction) == Auction():
        return auction, slots, cap
    if cap is None and data_of(market).has_targets:
        cap = str(own.cap or DEFAULT_CAP)
    weights = ",".join(map(str, own.slots or [1]))
    return auction or own.rule or SECOND_PRICE.name, slots or weights, cap


def _judged_by_earlier_spellings(
    report: _Report, file: Path, run: _Check, market: "Market", refusal: InputError | None
) -> _Report:
    """Check a certificate about another market again, since workers cannot read the market's files.

    If it still does not match and today's reader refuses those files, raise that `refusal`.
    """
    from sppe_cert.read.earlier import earlier_markets

    if str(file) != "-" and earlier_markets(market):
        report = _judge(run, _load(file))
    if refusal and report.fields["rule"] == "market":
        raise refusal
    return report


def _note_passed_over(paths: list[Path]) -> None:
    packed = [str(path) for path in paths if path.name.lower().endswith(".json.gz")]
    if others := [path.name for path in paths if not path.name.lower().endswith(".json.gz")]:
        kinds = "file that is not a certificate", "files that are not certificates"
        terminal.note(f"Skipped {counted(len(others), *kinds)}: {listed(others)}")
    if packed:
        terminal.note(
            f"Not checked, as a compressed file must be named explicitly: {listed(packed)}"
        )


def _reports(
    files: list[Path], run: _Check, jobs: int | None, scheduler: str | None
) -> Iterator[_Report]:
    """Check the files, in parallel if there are many, and yield the verdicts in file order."""
    workers = executor(jobs, scheduler, len(files) // _FILES_PER_WORKER)
    ready: dict[int, _Report] = {}
    following = 0
    for number, result in workers.run(_judge, run, map(_load_if_it_fits, files)):
        if isinstance(result, Lost):
            result = _Report.of(Verdict(_UNCHECKED, result.reason))
        ready[number] = result
        while following in ready:
            yield ready.pop(following)
            following += 1


def _load(path: Path) -> bytes | Verdict:
    watch.checkpoint(f"checking {path}")
    if str(path) != "-":
        return load(path)
    try:
        return read_at_most(sys.stdin.buffer) if sys.stdin else b""
    except OSError as error:
        return Verdict(UNREADABLE, error.strerror or str(error))


def _load_if_it_fits(path: Path) -> bytes | Verdict:
    try:
        return _load(path)
    except MemoryError as error:
        return Verdict(_UNCHECKED, cause(error))


def _judge(run: _Check, loaded: bytes | Verdict) -> _Report:
    if isinstance(loaded, Verdict):
        return _Report.of(loaded)
    with watch.collector_paused():
        return _Report.of(run(loaded))


def verified(*paths: str) -> list[Certificate]:
    """Load and verify the certificates at these paths, where "-" means standard input.

    Raise `NotVerified` if any of them fails.
    """
    if paths.count("-") > 1:
        raise InputError("standard input holds one certificate; name a file for the other")
    return sources.verified((path, _load(Path(path))) for path in paths)


def tell_faults(error: sources.NotVerified, as_json: bool = False) -> int:
    """Print the verdicts of certificates that failed to verify, and return `check`'s exit code."""
    is_false = any(verdict.status == REJECTED for _, verdict in error.faults)
    if as_json:
        faults = [{"path": path, **_Report.of(fault).fields} for path, fault in error.faults]
        terminal.say_json({"verdict": REJECTED if is_false else UNREADABLE, "faults": faults})
    else:
        terminal.say(*error.lines())
    return 1 if is_false else 2
