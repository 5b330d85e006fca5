"""Checking a folder for its report. Figures come from certificates, never from the summary."""

import csv
import io
from dataclasses import dataclass, field
from pathlib import Path

from flint import fmpq

from sppe_cert.api.checking import Verdict, check, find_certificates
from sppe_cert.api.results import Certificate, contents
from sppe_cert.batch.axes import Axis, axis_of, is_axis, market_at
from sppe_cert.batch.summary import SUMMARY, figures
from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS
from sppe_cert.core.market import MarketData, data_of, market_of
from sppe_cert.core.rationals import rational
from sppe_cert.formats.read.decoding import decode
from sppe_cert.formats.read.reading import read_bytes
from sppe_cert.formats.write.tables import Value
from sppe_cert.present.highlights import best_selling, largest
from sppe_cert.support.errors import InputError
from sppe_cert.support.watch import checkpoint

MOST_CURVES = 8


@dataclass(frozen=True)
class Row:
    """A market of the folder. Without a certificate it has no figures."""

    name: str
    point: tuple[fmpq, ...]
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

    def add(self, path: Path, point: tuple[fmpq, ...], verdict: Verdict, status: str) -> None:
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
    labels, records = _summary(folder / SUMMARY)
    found = CheckedFolder(labels)
    if labels and any(name for *_, name in records):
        _check_sweep(folder, records, found)
        return found
    found.axes = []
    for path in find_certificates([folder])[0]:
        checkpoint(f"checking {path}")
        found.add(path, (), check(path), "VERIFIED")
    if not (found.rows or found.faults):
        raise InputError(f"no certificate in {folder}")
    return found


_Record = tuple[tuple[fmpq, ...], str, str]


def _summary(path: Path) -> tuple[list[str], list[_Record]]:
    """A sweep's axes, and each row's point, verdict and certificate file."""
    if not path.exists():
        return [], []
    text, *_ = decode(read_bytes(path), str(path), None)
    try:
        csv.field_size_limit(max(csv.field_size_limit(), 4 * MAX_MULTIPLIER_DIGITS))
        header, *rows = filter(None, csv.reader(io.StringIO(text, newline="")))
        count, name = header.index("verdict"), header.index("certificate")
        if not all(map(is_axis, header[:count])):
            return [], []
        records = [(tuple(map(rational, r[:count])), r[count], Path(r[name]).name) for r in rows]
    except (ValueError, IndexError, csv.Error) as error:
        raise InputError(
            f"{path} is not as sweep wrote it ({error}); run the sweep again"
        ) from None
    return header[:count], records


def _check_sweep(folder: Path, records: list[_Record], found: CheckedFolder) -> None:
    # A factor of 0 erases what it scales, so the base market comes from a point with the fewest.
    point, _, name = min((r for r in records if r[2]), key=lambda r: sum(not x for x in r[0]))
    verdict = check(folder / name)
    if not verdict.certificate:
        found.faults.append((folder / name, verdict))
        return
    reference: MarketData = data_of(verdict.certificate.market)
    axes = [axis_of(label, reference) for label in found.axes]
    undone = [1 / x if axis.index is None and x else x for axis, x in zip(axes, point)]
    base = market_at(reference, axes, undone)
    found.follow(verdict.certificate, axes)
    for point, status, name in records:
        if name:
            checkpoint(f"checking {folder / name}")
            market = market_of(market_at(base, axes, point))
            found.add(folder / name, point, check(folder / name, market=market), status)
        else:
            found.rows.append(Row("", point, "NOT SOLVED"))
