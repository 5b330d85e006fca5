"""Convert results to JSON. Numbers are exact strings, except under keys ending in `_rounded`."""

from typing import Any, assert_never

from flint import fmpq

from sppe_cert.analysis import totals
from sppe_cert.analysis.buyers import IN_JSON, OUTCOME, SURPLUS, VALUE_WON, OwnChange, for_targets
from sppe_cert.analysis.changes import Changes, movers
from sppe_cert.analysis.columns import Kind
from sppe_cert.analysis.comparison import ComparisonRecord, buyers_with_targets
from sppe_cert.analysis.ties import open_shares
from sppe_cert.core.claims import Claim
from sppe_cert.core.rule import AuctionRule
from sppe_cert.present.constraints import constraints
from sppe_cert.present.export import Columns, Value, cell_text, from_logs, plain_text
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.slot import SlotRecord


def of_rule(rule: AuctionRule) -> dict[str, Any]:
    """Return the JSON keys for an auction rule: its name, and its slot weights if it has slots."""
    slots = {"slots": list(map(str, rule.weights))} if rule.has_slots else {}
    return {"auction": rule.name, **slots}


def of_certificate(record: CertificateRecord, digest: str, is_vast: bool) -> dict[str, Any]:
    """Return the JSON object that `solve --json` and `explain --json` print for a certificate.

    `digest` is the market's hash. If `is_vast`, exact prices would be too long and are rounded.
    """
    found: dict[str, Any] = {
        "verdict": "VERIFIED",
        **of_rule(record.rule),
        "claim": record.claim.value,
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
            if not entry.has_slots and (shares := open_shares(entry)):
                listed["open_shares"] = [[i, j] for j, buyers in shares.items() for i in buyers]
    return found | _of_claim(record)


def _of_claim(record: CertificateRecord) -> dict[str, Any]:
    """Return the keys that only this certificate's claim has."""
    match record.claim:
        case Claim.BOUNDS:
            return {"gap": cell_text(record.gap)}
        case Claim.ALL:
            families = [
                {
                    "continuum": one.is_continuum,
                    "equilibria": one.points,
                    "constraints": constraints(record, one.pieces) if one.is_continuum else [],
                }
                for one in record.families
            ]
            return {"unique": record.has_one_point, "families": families}
        case Claim.EQUILIBRIUM | Claim.MAXIMUM | Claim.MINIMUM:
            return {}
        case Claim.APPROXIMATE:
            return _tolerance_and_cap(record)
        case _:
            assert_never(record.claim)


def _tolerance_and_cap(record: CertificateRecord) -> dict[str, str]:
    given = {"tolerance": record.tolerance, "cap": record.cap}
    return {key: str(number) for key, number in given.items() if number is not None}


def _prices(slot: SlotRecord, is_vast: bool) -> dict[str, Any]:
    if not is_vast:
        return {"prices": list(map(str, slot.prices)), "top_bids": list(map(str, slot.top_bids))}
    return {
        "witnesses": list(map(slot.witness, range(len(slot.prices)))),
        "prices_rounded": list(map(cell_text, from_logs(slot.price_logs))),
        "top_bids_rounded": list(map(cell_text, from_logs(slot.top_bid_logs))),
    }


def _exact(value: Value) -> object:
    """Convert a buyer's figure to JSON: an exact number to a string, and a blank to null."""
    return str(value) if isinstance(value, fmpq) else None if value == "" else value


def _entry(entry: EquilibriumRecord, is_vast: bool) -> dict[str, Any]:
    """Convert one equilibrium to a JSON object.

    With slots, prices are given as one list per slot, and each allocation row names its slot.
    """
    goods, *others = (_prices(slot, is_vast) for slot in entry.slots)
    if entry.has_slots:
        goods = {key: [part[key] for part in (goods, *others)] for key in goods}
        goods["slot_revenues"] = [str(slot.revenue) for slot in entry.slots]
        goods["slot_shares"] = [list(map(str, slot.buyer_shares)) for slot in entry.slots]
    indices, has_targets = 3 if entry.has_slots else 2, entry.market.has_targets
    columns = for_targets(IN_JSON, has_targets)
    sums = totals.REVENUE, *totals.shown(totals.BESIDE_REVENUE, has_targets)
    return {
        "multipliers": list(map(str, entry.multipliers)),
        **goods,
        "allocation": [[*row[:indices], str(row[3])] for row in entry.allocation],
        **{column.key: list(map(_exact, column.values(entry))) for column in columns},
        **{total.key: str(total.exact(entry)) for total in sums},
    }


def of_side(record: CertificateRecord, digest: str, path: str) -> dict[str, Any]:
    """Return the JSON object that identifies one of the two certificates in a comparison."""
    return {
        "path": path,
        **of_rule(record.rule),
        "claim": record.claim.value,
        **_tolerance_and_cap(record),
        "digest": digest,
        "revenue_range": record.ranges and list(map(str, record.ranges.revenue)),
    }


def of_scope(record: CertificateRecord, digest: str, is_market_checked: bool) -> dict[str, Any]:
    """Return the keys that `check --json` adds for a verified certificate."""
    return {
        "claim": record.claim.value,
        "auction": record.rule.name,
        "slots": list(map(str, record.rule.weights)),
        **_tolerance_and_cap(record),
        "digest": digest,
        "market_checked": is_market_checked,
    }


def of_comparison(compared: ComparisonRecord, top: int) -> dict[str, Any]:
    """Return a comparison's changes as JSON, with the `top` biggest gainers and losers."""
    limits = compared.change_limits
    slots = [_change(*ends) for ends in compared.slot_revenues]
    buyers = _movers(compared.buyers, top)
    if by_value := buyers_with_targets(compared.before.market, compared.after.market):
        for mover in buyers["gainers"] + buyers["losers"]:
            mover["measure"] = (VALUE_WON if mover["name"] in by_value else SURPLUS).key
    return {
        **{key: _change(*ends) for key, ends in compared.totals.items()},
        "revenue_change_range": limits and list(map(str, limits)),
        "direction": compared.direction.value,
        "holds": compared.holds,
        "buyers": buyers,
        "goods": _movers(compared.goods, top),
        **({"slots": slots} if compared.has_slots else {}),
    }


def of_own_change(own: OwnChange) -> dict[str, Any]:
    """Return one buyer's outcome before and after a change, as a JSON object."""
    found: dict[str, Any] = {"name": own.name}
    for column in for_targets(OUTCOME, own.measure is VALUE_WON):
        before, after = own.ends(column)
        if column.kind is Kind.LIMIT:
            found[column.key] = {"before": cell_text(before), "after": cell_text(after)}
        elif column.kind in (Kind.RATIO, Kind.TEXT):
            found[column.key] = {"before": _exact(before), "after": _exact(after)}
        else:
            found[column.key] = _change(before, after)
    return found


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
    """Convert a batch's summary table to JSON, with one object for each market."""

    def plain(key: str, value: Value) -> object:
        if not isinstance(value, fmpq):
            return "inf" if value is None else value
        return str(value) if decimals is None else plain_text(key, decimals, value)

    columns = ([plain(key, value) for value in column] for key, column in table.data.items())
    return [dict(zip(table.data, row)) for row in zip(*columns)]
