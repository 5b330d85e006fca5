"""A study's results as tables for CSV files and DataFrames, and as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from flint import fmpq

from sppe_cert.analysis.ranking import BREAKDOWN, SAMPLING, TOLERANCE, Figures, changes
from sppe_cert.batch import summary as batch_summary
from sppe_cert.batch import sweep_draws
from sppe_cert.batch.summary import Result, with_every_slot
from sppe_cert.core.claims import Claim
from sppe_cert.core.rationals import ZERO
from sppe_cert.present import documents
from sppe_cert.present.export import Columns, Value
from sppe_cert.studies.findings import Findings
from sppe_cert.studies.plan import Plan

_BY_GROUP = {"revenue": "good_group", "spend": "buyer_group", "value_won": "buyer_group"}
"""The fields of a `Breakdown` that groups.csv holds, each with the kind of group that it is for."""


def summary(plan: Plan, results: list[Result], files: Sequence[str]) -> Columns:
    """Return summary.csv, which has a row for the baseline and one for each scenario."""
    variants, baseline = plan.markets.variants, results[0].figures
    if any(variant.request.rule.has_slots for variant in variants):
        most = max(len(variant.request.rule.weights) for variant in variants)
        results = [with_every_slot(result, most) for result in results]
    more = [
        {
            **changes(row, baseline),
            **(sweep_draws.columns(row[SAMPLING], row) if SAMPLING in row else {}),
        }
        for row in (result.figures for result in results)
    ]
    names = [variant.name for variant in variants]
    return batch_summary.summary({"scenario": names}, results, files, more)


def groups(findings: Findings) -> Columns:
    """Return groups.csv, which has a row for each group in each solved market."""
    figures = [key for figure in _BY_GROUP for key in (figure, f"{figure}_change")]
    rows = [
        {"scenario": variant.name, **cells, **_claim(row)}
        for variant, row in zip(findings.variants, findings.rows)
        if row
        for cells in _group_rows(row, findings.baseline)
    ]
    return _table(rows, ["scenario", "kind", "name"], figures)


def _group_rows(row: Figures, baseline: Figures) -> Iterator[dict[str, Value]]:
    found: dict[tuple[str, str], dict[str, Value]] = {}
    for figure, kind in _BY_GROUP.items():
        before = getattr(baseline[BREAKDOWN], figure) if baseline else None
        for name, amount in getattr(row[BREAKDOWN], figure).items():
            cells = found.setdefault((kind, name), {"kind": kind, "name": name})
            cells[figure] = amount
            if before is not None:
                cells[f"{figure}_change"] = amount - before.get(name, ZERO)
    return iter(found.values())


def calibration(findings: Findings) -> Columns | None:
    """Return calibration.csv, or None if there is no calibration."""
    if not (found := findings.calibration):
        return None
    kinds = {
        "total": [found.total],
        "good_group": found.good_groups,
        "buyer_group": found.buyer_groups,
        "buyer": found.buyers,
    }
    rows = [
        {"kind": kind, **fit._asdict(), "difference": fit.miss, **_claim(findings.baseline)}
        for kind, fits in kinds.items()
        for fit in fits
    ]
    return _table(rows, ["kind", "name"], ["logged", "modelled", "difference"])


def _claim(row: Figures) -> dict[str, Value]:
    """Return the cell that marks a row as approximate, or no cell if it is exact."""
    return {"claim": Claim.APPROXIMATE.value} if TOLERANCE in row else {}


def _table(rows: Sequence[Mapping[str, Value]], labels: list[str], figures: list[str]) -> Columns:
    keys = [*labels, *figures, *(["claim"] if any("claim" in row for row in rows) else [])]
    return Columns({key: [row.get(key, "") for row in rows] for key in keys}, tuple(figures))


def document(findings: Findings) -> dict[str, Any]:
    """Return the JSON of `study --json`. A figure that a market lacks is null."""
    markets = []
    for cells in documents.of_summary(findings.outcome.table, None):
        name = cells.pop("scenario")
        figures = {key: None if cell == "" else cell for key, cell in cells.items()}
        markets.append({"name": name, "revenue_change": None, **figures})
    baseline, *scenarios = markets
    return {
        "title": findings.plan.title,
        "baseline": baseline,
        "scenarios": scenarios,
        "calibration": _calibration_document(findings),
    }


def _calibration_document(findings: Findings) -> dict[str, Any] | None:
    if not (logged := findings.plan.logged):
        return None
    found = findings.calibration
    modelled: fmpq | None = found.total.modelled if found else None
    return {
        "logged_revenue": str(logged.total),
        "modelled_revenue": None if modelled is None else str(modelled),
        "is_close": found.is_close if found else None,
        **_claim(findings.baseline),
    }
