"""Results as JSON for programs. Every number is an exact string, unless its key says otherwise."""

from typing import Any

from flint import fmpq

from sppe_cert.analysis.changes import Changes, movers
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.analysis.ties import open_shares
from sppe_cert.present.constraints import constraints
from sppe_cert.present.export import Columns, Value, cell_text, from_logs, plain_text
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.equilibrium import EquilibriumRecord


def of_certificate(record: CertificateRecord, digest: str, is_vast: bool) -> dict[str, Any]:
    """The results. `digest` is the market's, and prices that are vast are given rounded."""
    found: dict[str, Any] = {
        "verdict": "VERIFIED",
        "auction": record.rule.name,
        "claim": record.claim,
        "objective": record.objective,
        "digest": digest,
        "buyers": record.market.buyers,
        "goods": record.market.goods,
        "equilibria": [_entry(entry, is_vast) for entry in record.equilibria],
    }
    if ranges := record.ranges:
        found["ranges"] = {
            "revenue": list(map(str, ranges.revenue)),
            "multipliers": [list(map(str, ends)) for ends in ranges.multipliers],
        }
        for listed, entry in zip(found["equilibria"], record.equilibria):
            if shares := open_shares(entry):
                listed["open_shares"] = [[i, j] for j, buyers in shares.items() for i in buyers]
    if record.claim == "bounds":
        found["gap"] = cell_text(record.gap)
    if record.claim == "all":
        found["unique"] = record.lists_one_point
        found["families"] = [
            {
                "continuum": family.is_continuum,
                "equilibria": family.points,
                "constraints": constraints(record, family.pieces) if family.is_continuum else [],
            }
            for family in record.families
        ]
    return found


def _entry(entry: EquilibriumRecord, is_vast: bool) -> dict[str, Any]:
    if is_vast:
        goods: dict[str, Any] = {
            "witnesses": list(map(entry.witness, range(len(entry.prices)))),
            "prices_rounded": list(map(cell_text, from_logs(entry.price_logs))),
            "top_bids_rounded": list(map(cell_text, from_logs(entry.top_bid_logs))),
        }
    else:
        goods = {"prices": list(map(str, entry.prices)), "top_bids": list(map(str, entry.top_bids))}
    return {
        "multipliers": list(map(str, entry.multipliers)),
        **goods,
        "allocation": [[i, j, str(share)] for i, j, share in entry.allocation],
        "spend": list(map(str, entry.spend)),
        "revenue": str(entry.revenue),
        "welfare": str(entry.objective("welfare")),
        "paced_welfare": str(entry.objective("paced-welfare")),
    }


def of_side(record: CertificateRecord, digest: str, path: str) -> dict[str, Any]:
    """One of the two certificates of a comparison."""
    return {
        "path": path,
        "auction": record.rule.name,
        "claim": record.claim,
        "digest": digest,
        "revenue_range": record.ranges and list(map(str, record.ranges.revenue)),
    }


def of_comparison(compared: ComparisonRecord, top: int) -> dict[str, Any]:
    """The changes, with the `top` buyers and goods that gain, and as many that lose."""
    limits = compared.change_limits
    return {
        **{key: _change(*ends) for key, ends in compared.totals.items()},
        "revenue_change_range": limits and list(map(str, limits)),
        "direction": compared.direction,
        "holds": compared.holds,
        "buyers": _movers(compared.buyers, top),
        "goods": _movers(compared.goods, top),
    }


def _change(before: fmpq, after: fmpq) -> dict[str, str]:
    return {"before": str(before), "after": str(after), "change": str(after - before)}


def _movers(changes: Changes, top: int) -> dict[str, Any]:
    found: dict[str, Any] = {
        "count": len(changes),
        "gains": changes.gains,
        "losses": changes.losses,
    }
    for key, sign in ("gainers", 1), ("losers", -1):
        ranked = movers(changes, sign, top)
        found[key] = [{"name": one.name, **_change(one.before, one.after)} for one in ranked]
    return found


def of_summary(table: Columns, decimals: int | None) -> list[dict[str, object]]:
    """A batch's summary, with an object a market."""

    def plain(key: str, value: Value) -> object:
        if not isinstance(value, fmpq):
            return "inf" if value is None else value
        return str(value) if decimals is None else plain_text(key, decimals, value)

    columns = ([plain(key, value) for value in column] for key, column in table.data.items())
    return [dict(zip(table.data, row)) for row in zip(*columns)]
