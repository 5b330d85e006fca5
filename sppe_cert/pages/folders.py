"""Verify the certificates of a sweep or a folder, and collect their figures for a report.

All figures come from the certificates. Only the grid points and any sampling ranges are taken from
the summary file.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sppe_cert.analysis.highlights import best_selling, largest
from sppe_cert.analysis.ranking import SAMPLING, merit
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.checking import REJECTED, VERIFIED, Verdict, check, find_certificates
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.sources import NotVerified, verified
from sppe_cert.batch.axes import SLOTS, Axis, Setting, axis_of, market_at, varied_buyers
from sppe_cert.batch.folder import StoredSweep, stored_certificate, stored_sweep
from sppe_cert.batch.summary import figures, slot_column
from sppe_cert.batch.sweep_results import Sweep
from sppe_cert.core.claims import Claim, Optimum
from sppe_cert.core.market import Market, data_of, market_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import budget
from sppe_cert.core.rule import AuctionRule
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted

MOST_CURVES = 8


@dataclass(frozen=True)
class Row:
    """One market's figures in a report. An unsolved market has only a name, point and verdict."""

    name: str
    point: tuple[Setting, ...]
    verdict: str
    digest: str = ""
    rule: AuctionRule | None = None
    claim: Claim | None = None
    optimum: Optimum | None = None
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass
class CheckedFolder:
    """The verified figures of every market in a folder or a sweep.

    `axes` is empty unless it is a sweep. To save memory, only the certificates of the baseline and
    the best market are kept.
    """

    axes: list[Axis] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    buyers: dict[str, int] = field(default_factory=dict)
    """The name and index of each buyer whose multiplier and spend are plotted."""
    goods: dict[str, int] = field(default_factory=dict)
    baseline: tuple[Row, Certificate] | None = None
    """The row and certificate of a sweep's unchanged market, if it was solved."""
    best: tuple[Row, Certificate] | None = None

    def row(self, name: str, point: tuple[Setting, ...], verdict: str, found: Certificate) -> Row:
        """Return a row that holds the figures of the certificate `found`."""
        record = contents(found)
        entry, ranges = record.equilibria[0], record.ranges
        numbers = figures(found, self.goods.values(), varied_buyers(self.axes).values())
        numbers.setdefault(slot_column(0), entry.revenue)
        for buyer, i in self.buyers.items():
            numbers[f"multiplier:{buyer}"] = entry.multipliers[i]
            numbers[f"spend:{buyer}"] = entry.spend[i]
            if ranges:
                numbers[f"limits of multiplier:{buyer}"] = ranges.multipliers[i]
        return Row(
            name, point, verdict, found.digest, record.rule, record.claim, record.optimum, numbers
        )

    def add(
        self,
        name: str,
        point: tuple[Setting, ...],
        verdict: str,
        found: Certificate | None,
        sampling: Sampling | None = None,
    ) -> None:
        """Append a row for a market, and keep its certificate if it is the best so far."""
        if not found:
            self.rows.append(Row(name, point, "NOT SOLVED"))
            return
        self.rows.append(row := self.row(name, point, verdict, found))
        if sampling and sampling.draws:
            row.figures[SAMPLING] = sampling
        if not self.best or merit(row.figures) > merit(self.best[0].figures):
            self.best = row, found

    @property
    def rules(self) -> list[AuctionRule]:
        """The auction rule of each solved market, including the baseline."""
        rows = [*self.rows, self.baseline[0]] if self.baseline else self.rows
        return [row.rule for row in rows if row.rule]

    @property
    def has_one_auction(self) -> bool:
        """Whether all solved markets use the same auction, apart from a varied number of slots."""
        fullest = max(rules := self.rules, key=lambda rule: len(rule.weights))
        if any(axis.label == SLOTS for axis in self.axes):
            return all(rule == fullest.first(len(rule.weights)) for rule in rules)
        return all(rule == fullest for rule in rules)

    @staticmethod
    def of_sweep(labels: list[str], reference: Certificate, is_baseline: bool) -> "CheckedFolder":
        """Return an empty collection for a sweep, with the buyers and goods to plot chosen.

        Those that the axes vary come first, followed by the largest in the `reference` certificate.
        """
        entry = contents(reference).equilibria[0]
        axes = [axis_of(label, data_of(reference.market)) for label in labels]
        varied = [axis for axis in axes if axis.index is not None]
        buyers = [axis.index or 0 for axis in varied if axis.buyer is not None]
        goods = [axis.index or 0 for axis in varied if axis.buyer is None]
        buyers = list(dict.fromkeys(buyers + largest(entry.spend, MOST_CURVES)))[:MOST_CURVES]
        goods = list(dict.fromkeys(goods + best_selling(entry, MOST_CURVES)))[:MOST_CURVES]
        found = CheckedFolder(
            axes,
            buyers={entry.market.buyers[i]: i for i in buyers},
            goods={entry.market.goods[j]: j for j in goods},
        )
        if is_baseline:
            found.baseline = found.row("", (), VERIFIED, reference), reference
        return found


def check_sweep(sweep: Sweep) -> CheckedFolder:
    """Verify the certificates of a `Sweep` that is in memory, and collect their figures."""
    solved = (point.certificate for point in (sweep.baseline, *sweep))
    if not ((reference := next(filter(None, solved), None)) and sweep.best is not None):
        raise InputError("no point of the sweep was solved, so there is nothing to report")
    found = CheckedFolder.of_sweep(list(sweep.axes), reference, bool(sweep.baseline.certificate))
    for point in sweep:
        checkpoint(f"checking {point}")
        values = tuple(map(budget, point.values.values()))
        certificate = replace(point).certificate  # use a copy, so that it is not cached
        found.add("", values, point.verdict, certificate, point.sampling)
    return found


def check_folder(folder: Path) -> CheckedFolder:
    """Verify the certificates in a folder, and collect their figures, or raise `NotVerified`.

    In a sweep's folder, each certificate must also be for the market at its grid point.
    """
    faults: list[tuple[str, Verdict]] = []

    def certificate(path: Path, market: Market | None = None) -> Certificate | None:
        checkpoint(f"checking {path}")
        if not (verdict := check(path, market=market)):
            faults.append((str(path), verdict))
        return verdict.certificate

    if (stored := stored_sweep(folder)) and any(point.file for point in stored.points):
        found, base = _start(folder, stored)
        for point, verdict, name, sampling in stored.points:
            market = market_of(market_at(base, found.axes, point))
            held = certificate(folder / name, market) if name else None
            if held and (fault := _other_slots(held, found.axes, point)):
                faults.append((str(folder / name), Verdict(REJECTED, fault)))
            found.add(name, point, verdict, held, sampling)
    else:
        found = CheckedFolder()
        for path in find_certificates([folder])[0]:
            found.add(path.name, (), VERIFIED, certificate(path))
    if faults:
        raise NotVerified(faults)
    if not found.rows:
        raise InputError(f"no certificate in {folder}")
    return found


def _other_slots(found: Certificate, axes: list[Axis], point: tuple[Setting, ...]) -> str | None:
    for axis, value in zip(axes, point):
        if axis.label == SLOTS and value != len(found.slots):
            return f"it is about {counted(len(found.slots), 'slot')}, and its point has {value}"
    return None


def _start(folder: Path, stored: StoredSweep) -> tuple[CheckedFolder, MarketData]:
    """Return an empty collection for a stored sweep, and the sweep's unchanged market."""
    # Without a baseline, recover the unchanged market by undoing one point's factors. A factor of 0
    # cannot be undone, so choose the point with the fewest zeros.
    solved = (point for point in stored.points if point.file)
    point, _, name, _ = min(solved, key=lambda point: sum(not x for x in point.values))
    if stored.baseline:
        point, name = (), stored.baseline
    [reference] = verified([(str(folder / name), stored_certificate(folder / name))])
    found = CheckedFolder.of_sweep(stored.axes, reference, bool(stored.baseline))
    undone = [1 / x if axis.is_factor and x else x for axis, x in zip(found.axes, point)]
    return found, market_at(data_of(reference.market), found.axes, undone)
