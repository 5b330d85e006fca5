"""Solves a study's markets as a batch, and writes its certificates, tables and manifest."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from sppe_cert.analysis.ranking import BREAKDOWN, SAMPLING, amount
from sppe_cert.api.checking import MANIFEST
from sppe_cert.api.draws import Draws
from sppe_cert.batch.batches import Batch, Outcome
from sppe_cert.batch.folder import SUMMARY, prepare
from sppe_cert.batch.summary import Result
from sppe_cert.present.export import Columns, csv_bytes
from sppe_cert.runtime import watch
from sppe_cert.runtime.files import write_atomically
from sppe_cert.studies import manifest, tables
from sppe_cert.studies.calibration import Calibration
from sppe_cert.studies.findings import Findings
from sppe_cert.studies.markets import StudyMarkets
from sppe_cert.studies.plan import Plan
from sppe_cert.support.errors import InputError

MEMO, GROUPS, CALIBRATION = "memo.html", "groups.csv", "calibration.csv"
_DERIVED = SUMMARY, GROUPS, CALIBRATION, MEMO
"""The files that describe the certificates, and so must never outlive them."""


def solve_study(
    plan: Plan, inputs: manifest.Digests, batch: Batch, draws: Draws | None, keep: bool
) -> Findings:
    """Solve the baseline, the scenarios and then any draws. The caller locks the output folder.

    If the work is stopped, the findings and the files hold what was finished. If `keep` is true,
    the results also hold the certificates' bytes.
    """
    markets = plan.markets
    files = [variant.file for variant in markets.variants]
    if batch.output:
        folder = prepare(batch.output, [*files, *_DERIVED, MANIFEST], batch.inputs)
        with watch.signals_held():
            _remove_derived(folder)
            write_atomically(folder / MANIFEST, manifest.document(plan, inputs))

    def tabulate(results: list[Result]) -> Columns:
        return tables.summary(plan, results, files if batch.output else [""] * len(files))

    outcome = batch.solve(markets, range(len(files)), files, tabulate, keep)
    with watch.signals_held():
        calibration = _calibration(plan, outcome.results[0])
        if outcome.folder:
            _store_tables(outcome.folder, Findings(plan, outcome, calibration))
    if draws and not outcome.stop and outcome.results[0].figures:
        outcome = _with_draws(outcome, markets, batch, draws, tabulate)
    return Findings(plan, outcome, calibration)


def _remove_derived(folder: Path) -> None:
    for name in _DERIVED:
        try:
            (folder / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot replace {folder / name}: {error.strerror}") from None


def _calibration(plan: Plan, baseline: Result) -> Calibration | None:
    if not (plan.logged and baseline.figures):
        return None
    budgets = plan.markets.market.budgets.exact.tolist()
    return Calibration.of(plan.logged, baseline.figures[BREAKDOWN], plan.markets.buyers, budgets)


def _store_tables(folder: Path, findings: Findings) -> None:
    write_atomically(folder / GROUPS, csv_bytes(tables.groups(findings)))
    if table := tables.calibration(findings):
        write_atomically(folder / CALIBRATION, csv_bytes(table))


def _with_draws(
    outcome: Outcome,
    markets: StudyMarkets,
    batch: Batch,
    draws: Draws,
    tabulate: Callable[[list[Result]], Columns],
) -> Outcome:
    """Solve the resamples of every solved market, and add their ranges to the summary."""
    results = outcome.results
    subjects = {
        k: markets.subject(k, amount(x.figures)) for k, x in enumerate(results) if x.figures
    }
    found = dict(zip(subjects, draws.estimate(list(subjects.values()), baseline=0)))
    samplings = list(map(found.get, range(len(results))))
    results = [
        replace(result, figures={**result.figures, SAMPLING: one}) if one and one.draws else result
        for result, one in zip(results, samplings)
    ]
    outcome = batch.summarised(results, outcome.files, outcome.folder, tabulate)
    return outcome._replace(samplings=samplings)
