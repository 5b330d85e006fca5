"""Checks an approximate equilibrium, as docs/spec/approximate.md defines it.

The tolerance T relaxes conditions (a), (b) and (d) by the factor 1 − T. Prices, budgets and targets
are never relaxed. No other part of the checker reads a tolerance, so no exact claim depends on one.
An auction without slots is treated as having one slot, of weight 1.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.auctions import RESERVE
from sppe_cert.checker.equilibrium import check_paused, check_revenue, read_outcome
from sppe_cert.checker.faults import gap, reject
from sppe_cert.checker.market import ONE, ZERO, Market
from sppe_cert.checker.pricing import Pricing
from sppe_cert.checker.slots.outcome import SlotOutcome, read_shares
from sppe_cert.checker.sums import total

MIN_TOLERANCE, MAX_TOLERANCE = fmpq(1, 10**9), fmpq(1, 10)


@dataclass(frozen=True)
class Terms:
    """The market, the auction and the tolerance that a certificate's claim is about."""

    market: Market
    pricing: Pricing
    weights: list[fmpq]
    tolerance: fmpq
    cap: fmpq | None

    def highest_multipliers(self) -> list[fmpq]:
        """Return each buyer's highest allowed multiplier: the cap over its target, or else 1."""
        return [self.cap / t if t and self.cap else ONE for t in self.market.targets]

    def slot(self, j: int, slot: int) -> str:
        """Return the words that name a slot of good j in a message."""
        good = self.market.good(j)
        return good if len(self.weights) == 1 else f"slot {slot} of {good}"


def read_terms(
    document: dict[str, Any], market: Market, pricing: Pricing, weights: list[fmpq]
) -> Terms:
    """Parse a certificate's tolerance and cap, and check that they are in range."""
    tolerance = grammar.rational(document["tolerance"], "tolerance")
    if not MIN_TOLERANCE <= tolerance <= MAX_TOLERANCE:
        allowed = f"from {MIN_TOLERANCE} to {MAX_TOLERANCE}"
        reject("tolerance", f"the tolerance is {tolerance}, but must be {allowed}")
    cap = grammar.rational(document["cap"], "cap") if market.has_targets else None
    if cap is not None and cap < ONE:
        reject("cap", f"the cap is {cap}, but must be at least 1")
    return Terms(market, pricing, weights, tolerance, cap)


def read_entry(item: Any, terms: Terms) -> SlotOutcome:
    """Parse one approximate equilibrium, check every rule on it, and return it."""
    entry = grammar.record(item, "an equilibrium", ("multipliers", "allocation", "revenue"))
    market, weights, rows = terms.market, terms.weights, entry["allocation"]
    if weights == [ONE]:
        rows = [[i, j, 0, share] for i, j, share in grammar.rows(rows, "allocation", 3)]
    fields = read_outcome(entry, market, terms.pricing)
    stated = SlotOutcome(**fields, weights=weights, listed=read_shares(rows, market, len(weights)))

    _check_multipliers(stated, terms)
    for slot in range(len(weights)):
        _check_slot(stated, terms, slot)
    _check_one_slot_each(stated)
    _check_limits(stated)
    _check_pacing(stated, terms)
    check_revenue(stated)
    return stated


def _check_multipliers(stated: SlotOutcome, terms: Terms) -> None:
    for i, (multiplier, highest) in enumerate(zip(stated.multipliers, terms.highest_multipliers())):
        if not ZERO <= multiplier <= highest:
            who = stated.market.buyer(i)
            reject("multiplier", f"{who} has multiplier {multiplier}, not in [0, {highest}]")
    check_paused(stated)


def _check_slot(stated: SlotOutcome, terms: Terms, slot: int) -> None:
    """Check conditions (a) and (b) on one slot of every good.

    A slot with no listed share and no tie meets both: it goes whole to the one buyer that makes its
    top bid, or it is unsold because that bid is the reserve.
    """
    market, ranking, listed = stated.market, stated.ranking, stated.listed[slot]
    factor = ONE - terms.tolerance
    for j in sorted({*listed, *ranking.ties[slot]}):
        holders, top = listed.get(j, {}), ranking.bid(j, ranking.places[slot][j])
        low, high = top * factor, top / factor
        for i in holders:
            bid = stated.multipliers[i] * market.value(i, j)
            if not (bid and low <= bid <= high):
                reject(
                    "a",
                    f"condition (a): {market.buyer(i)} has a share of {terms.slot(j, slot)} with a "
                    f"bid of {bid}, but needs a positive bid within the tolerance of {top}",
                )
        sold = total(list(holders.values()))
        if sold != ONE and (sold > ONE or low > market.reserves[j]):
            what = f"the shares of {terms.slot(j, slot)} sum to {sold}"
            reject("b", f"condition (b): {what}, not 1{gap(sold, ONE)}")


def _check_one_slot_each(stated: SlotOutcome) -> None:
    """Check that a buyer's shares of one good's slots sum to at most 1, unlisted ones included."""
    market, ranking = stated.market, stated.ranking
    for j in sorted(set[int]().union(*stated.listed)):
        held: dict[int, fmpq] = defaultdict(fmpq)
        for listed, places, ties in zip(stated.listed, ranking.places, ranking.ties):
            if j in listed:
                for i, share in listed[j].items():
                    held[i] += share
            elif places[j] != RESERVE and j not in ties:
                held[market.bidders[places[j]]] += ONE
        for i, shares in held.items():
            if shares > ONE:
                what = f"{market.buyer(i)} has {shares} slots of {market.good(j)}"
                reject("two-slots", f"condition (b): {what}, more than 1")


def _check_limits(stated: SlotOutcome) -> None:
    """Check condition (c), with no tolerance: no buyer exceeds its budget or misses its target."""
    market = stated.market
    for i, (spend, budget, target) in enumerate(zip(stated.spend, market.budgets, market.targets)):
        if budget is not None and spend > budget:
            what = f"spends {spend} of a budget of {budget}{gap(spend, budget)}"
            reject("c", f"condition (c): {market.buyer(i)} {what}")
        if target is not None and (needed := target * spend) > (won := stated.values_won[i]):
            reject(
                "target",
                f"condition (c): {market.buyer(i)} spends {spend}, so its target of {target} needs "
                f"a value of {needed}, but it wins only {won}{gap(needed, won)}",
            )


def _check_pacing(stated: SlotOutcome, terms: Terms) -> None:
    """Check condition (d): its budget or its target holds each buyer that could bid more."""
    market, factor = stated.market, ONE - terms.tolerance
    for i, (multiplier, highest) in enumerate(zip(stated.multipliers, terms.highest_multipliers())):
        spend, budget, target = stated.spend[i], market.budgets[i], market.targets[i]
        if multiplier == highest or (budget is not None and spend >= factor * budget):
            continue
        if target is None:
            by_target = ""
        elif target * multiplier < factor:
            by_target = f", and its target of {target} allows the multiplier {ONE / target}"
        elif target * spend < factor * stated.values_won[i]:
            by_target = f", and its target allows it to spend {stated.values_won[i] / target}"
        else:
            continue
        reject(
            "d",
            f"condition (d): {market.buyer(i)} is paced to {multiplier}, but spends {spend} of a "
            f"budget of {'inf' if budget is None else budget}{by_target}",
        )
