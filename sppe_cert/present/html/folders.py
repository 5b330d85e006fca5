"""Checking a folder for its report. Figures come from certificates, never from the summary."""

from dataclasses import dataclass, field
from pathlib import Path

from sppe_cert.api.checking import Verdict, check, find_certificates
from sppe_cert.api.results import Certificate, contents
from sppe_cert.batch.axes import Axis, Setting, axis_of, market_at
from sppe_cert.batch.folder import StoredSweep, stored_certificate, stored_sweep
from sppe_cert.batch.summary import figures
from sppe_cert.core.market import MarketData, data_of, market_of
from sppe_cert.formats.write.tables import Value
from sppe_cert.present.highlights import best_selling, largest
from sppe_cert.support.errors import InputError
from sppe_cert.support.watch import checkpoint

MOST_CURVES = 8


@dataclass(frozen=True)
class Row:
    """A market of the folder. Without a certificate it has no figures."""

    name: str
    point: tuple[Setting, ...]
    verdict: str
    digest: str = ""
    figures: dict[str, Value] = field(default_factory=dict)


@dataclass
class CheckedFolder:
    """`axes` is empty unless the folder is a sweep's."""

    axes: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    faults: list[tuple[Path, Verdict]] = field(default_factory=list)
    buyers: dict[str, int] = field(default_factory=dict)
    """The buyers whose curves are drawn."""
    goods: dict[str, int] = field(default_factory=dict)
    baseline: dict[str, Value] = field(default_factory=dict)
    """The figures of a sweep's market as given, if the folder holds it. See `batch.ranking`."""

    def add(self, path: Path, point: tuple[Setting, ...], verdict: Verdict, status: str) -> None:
        """Keep a certificate's figures, or else why it has none."""
        if not (certificate := verdict.certificate):
            self.faults.append((path, verdict))
            return
        entry, limits = contents(certificate).equilibria[0], contents(certificate).limits
        found = figures(certificate, self.goods.values())
        for name, i in self.buyers.items():
            found[f"multiplier:{name}"], found[f"spend:{name}"] = (
                entry.multipliers[i],
                entry.spend[i],
            )
            if limits:
                ends = f"multiplier_at_least:{name}", f"multiplier_at_most:{name}"
                found.update(zip(ends, limits.multipliers[i]))
        self.rows.append(Row(path.name, point, status, certificate.digest, found))

    def follow(self, certificate: Certificate, axes: list[Axis]) -> None:
        """Choose the buyers and goods to draw: those that are varied, and then the largest."""
        entry = contents(certificate).equilibria[0]
        varied = [axis for axis in axes if axis.index is not None]
        buyers = [axis.index or 0 for axis in varied if axis.field == "budgets"]
        goods = [axis.index or 0 for axis in varied if axis.field != "budgets"]
        buyers = list(dict.fromkeys(buyers + largest(entry.spend, MOST_CURVES)))[:MOST_CURVES]
        goods = list(dict.fromkeys(goods + best_selling(entry, MOST_CURVES)))[:MOST_CURVES]
        self.buyers = {entry.market.buyers[i]: i for i in buyers}
        self.goods = {entry.market.goods[j]: j for j in goods}


def check_folder(folder: Path) -> CheckedFolder:
    """Check a sweep's certificates, each against its point's market, or any other folder's."""
    if (stored := stored_sweep(folder)) and any(point.file for point in stored.points):
        _check_sweep(folder, stored, found := CheckedFolder(stored.axes))
        return found
    found = CheckedFolder()
    for path in find_certificates([folder])[0]:
        checkpoint(f"checking {path}")
        found.add(path, (), check(path), "VERIFIED")
    if not (found.rows or found.faults):
        raise InputError(f"no certificate in {folder}")
    return found


def _check_sweep(folder: Path, stored: StoredSweep, found: CheckedFolder) -> None:
    # With no baseline, the market as given comes from a point. A factor of 0 erases what it scales,
    # so that is a point with the fewest.
    solved = (point for point in stored.points if point.file)
    point, _, name = min(solved, key=lambda point: sum(not x for x in point.values))
    if stored.baseline:
        point, name = (), stored.baseline
    verdict = check(stored_certificate(folder / name))
    if not verdict.certificate:
        found.faults.append((folder / name, verdict))
        return
    if stored.baseline:
        found.baseline = figures(verdict.certificate, ())
    reference: MarketData = data_of(verdict.certificate.market)
    axes = [axis_of(label, reference) for label in found.axes]
    undone = [1 / x if axis.is_factor and x else x for axis, x in zip(axes, point)]
    base = market_at(reference, axes, undone)
    found.follow(verdict.certificate, axes)
    for point, status, name in stored.points:
        if name:
            checkpoint(f"checking {folder / name}")
            market = market_of(market_at(base, axes, point))
            found.add(folder / name, point, check(folder / name, market=market), status)
        else:
            found.rows.append(Row("", point, "NOT SOLVED"))
