"""Claims about every equilibrium at first price (Lemmas 19 to 21 of docs/spec/first-price.md).

All of them have the listed multipliers and prices. What can still vary is how much of a good is
sold when its top bid ties with the reserve. Two sets of buyers show that it varies no further than
it does among the listed equilibria.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sppe_cert.checker import grammar
from sppe_cert.checker.auctions import RESERVE
from sppe_cert.checker.claims import read_goal
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.faults import reject
from sppe_cert.checker.market import ONE, ZERO

_KEYS = {
    "all": ("spent", "paced"),
    "bounds": ("spent", "paced"),
    "maximum": ("objective", "spent"),
    "minimum": ("objective", "paced"),
}


@dataclass(frozen=True)
class FirstPriceProof:
    """A verified proof at first price."""

    objective: str | None


def check_first_price(item: Any, claim: str, listed: list[Equilibrium]) -> FirstPriceProof:
    """Verify `proof`, given that every listed entry is a first-price equilibrium."""
    proof = grammar.record(item, "proof", _KEYS[claim])
    by_revenue = sorted(listed, key=lambda equilibrium: equilibrium.revenue)
    lowest, highest = by_revenue[0], by_revenue[-1]
    if "objective" in proof:  # every entry must be optimal, and all objectives rise with revenue
        read_goal(proof["objective"], claim, listed)
        lowest, highest = highest, lowest
    if "spent" in proof:
        _check_highest(highest, _buyers(proof["spent"], highest))
    if "paced" in proof:
        _check_lowest(lowest, _buyers(proof["paced"], lowest))
    return FirstPriceProof(proof.get("objective"))


def _buyers(item: Any, stated: Equilibrium) -> set[int]:
    count = len(stated.multipliers)
    return {grammar.index(i, "a buyer", count) for i in grammar.array(item, "a set of buyers")}


def _tied_goods(stated: Equilibrium) -> Iterator[tuple[int, list[int], list[int]]]:
    """Each tied good that moves money, with its top bidders and those that have a share."""
    for j, bidders in stated.auctions.ties.items():
        if stated.market.supply[j]:
            yield j, bidders, [i for i, _ in stated.by_good.get(j, ())]


def _check_highest(stated: Equilibrium, spent: set[int]) -> None:
    """The buyers in `spent` have no money left, and the others have all that they could win."""
    market = stated.market
    for i in sorted(spent):
        if (budget := market.budgets[i]) is None or stated.spend[i] != budget:
            reject("not-spent", f"{market.buyer(i)} has money left, but is listed as spent")
    for j, bidders, holders in _tied_goods(stated):
        is_theirs = stated.sold.get(j, ZERO) == ONE and spent.isdisjoint(holders)
        if not (is_theirs or spent.issuperset(bidders)):
            reject(
                "may-earn-more",
                f"revenue may be above {stated.revenue}: a buyer that is not listed as spent "
                f"could take more of {market.good(j)}",
            )


def _check_lowest(stated: Equilibrium, paced: set[int]) -> None:
    """The buyers in `paced` must spend their budgets, and the others have only what they must."""
    market = stated.market
    for i in sorted(paced):
        if stated.multipliers[i] == ONE:
            reject("not-paced", f"{market.buyer(i)} has multiplier 1, but is listed as paced")
    for j, bidders, holders in _tied_goods(stated):
        is_forced = stated.auctions.tops[j] != RESERVE and paced.isdisjoint(bidders)
        if not (is_forced or paced.issuperset(holders)):
            reject(
                "may-earn-less",
                f"revenue may be below {stated.revenue}: a buyer that is not listed as paced "
                f"could take less of {market.good(j)}",
            )
