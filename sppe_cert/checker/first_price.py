"""Claims about every equilibrium at first price (Lemmas 19 to 21 of docs/spec/first-price.md).

All of them have the listed multipliers and prices. What can still vary is how much of a slot is
sold when its bid ties with the reserve. Two sets of buyers show that it varies no further than
it does among the listed equilibria.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.claims import read_goal
from sppe_cert.checker.equilibrium import Stated, Tie
from sppe_cert.checker.faults import reject
from sppe_cert.checker.market import ONE, ZERO
from sppe_cert.checker.sums import total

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


def check_first_price(item: Any, claim: str, listed: Sequence[Stated]) -> FirstPriceProof:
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


def _buyers(item: Any, stated: Stated) -> set[int]:
    count = len(stated.multipliers)
    return {grammar.index(i, "a buyer", count) for i in grammar.array(item, "a set of buyers")}


def _others(stated: Stated, buyers: set[int]) -> Iterator[tuple[Tie, int, fmpq]]:
    """Each tie that moves money, its number of other bidders, and the weight that those hold."""
    for tie in stated.ties():
        if stated.market.supply[tie.good]:
            held = total([weight for i, weight in tie.held if i not in buyers])
            yield tie, sum(i not in buyers for i in tie.bidders), held


def _check_highest(stated: Stated, spent: set[int]) -> None:
    """The buyers in `spent` have no money left, and the others have all that they could win."""
    market = stated.market
    for i in sorted(spent):
        if (budget := market.budgets[i]) is None or stated.spend[i] != budget:
            reject("not-spent", f"{market.buyer(i)} has money left, but is listed as spent")
    for tie, others, held in _others(stated, spent):
        if held != total(tie.weights[:others]):
            reject(
                "may-earn-more",
                f"revenue may be above {stated.revenue}: a buyer that is not listed as spent "
                f"could take more of {market.good(tie.good)}",
            )


def _check_lowest(stated: Stated, paced: set[int]) -> None:
    """The buyers in `paced` must spend their budgets, and the others have only what they must."""
    market = stated.market
    for i in sorted(paced):
        if stated.multipliers[i] == ONE:
            reject("not-paced", f"{market.buyer(i)} has multiplier 1, but is listed as paced")
    for tie, others, held in _others(stated, paced):
        if held != (ZERO if tie.is_at_reserve else total(tie.weights[len(tie.bidders) - others :])):
            reject(
                "may-earn-less",
                f"revenue may be below {stated.revenue}: a buyer that is not listed as paced "
                f"could take less of {market.good(tie.good)}",
            )
