"""Checks claims about all first-price equilibria (Lemmas 19 to 21 of docs/spec/first-price.md).

All first-price equilibria have the same multipliers and prices. Only the amount sold of a slot
whose bid ties with the reserve can vary. The proof names up to two sets of buyers: `spent` shows
that no equilibrium earns more than the listed ones, and `paced` that none earns less.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, assert_never

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.claim_kinds import Claim, cannot_prove
from sppe_cert.checker.claims import read_goal
from sppe_cert.checker.equilibrium import Stated, Tie
from sppe_cert.checker.faults import reject
from sppe_cert.checker.market import ONE, ZERO
from sppe_cert.checker.sums import total


@dataclass(frozen=True)
class FirstPriceProof:
    """A verified proof of a claim about all equilibria of a first-price market."""

    objective: str | None


def check_first_price(item: Any, claim: Claim, listed: Sequence[Stated]) -> FirstPriceProof:
    """Check the first-price proof `item` of `claim`, and return it.

    The entries of `listed` must already have been verified as first-price equilibria.
    """
    proof = grammar.record(item, "proof", _proof_keys(claim))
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


def _proof_keys(claim: Claim) -> tuple[str, ...]:
    match claim:
        case Claim.ALL | Claim.BOUNDS:
            return "spent", "paced"
        case Claim.MAXIMUM:
            return "objective", "spent"
        case Claim.MINIMUM:
            return "objective", "paced"
        case Claim.EQUILIBRIUM | Claim.APPROXIMATE:
            raise cannot_prove(claim)
        case _:
            assert_never(claim)


def _buyers(item: Any, stated: Stated) -> set[int]:
    count = len(stated.multipliers)
    return {grammar.index(i, "a buyer", count) for i in grammar.array(item, "a set of buyers")}


def _others(stated: Stated, buyers: set[int]) -> Iterator[tuple[Tie, int, fmpq]]:
    """Yield each tie on a good with positive supply, with two figures on bidders not in `buyers`.

    The figures are the number of those bidders in the tie, and the total slot weight that they
    hold.
    """
    for tie in stated.ties():
        if stated.market.supply[tie.good]:
            held = total([weight for i, weight in tie.held if i not in buyers])
            yield tie, sum(i not in buyers for i in tie.bidders), held


def _check_highest(stated: Stated, spent: set[int]) -> None:
    """Check that no equilibrium has a higher revenue than `stated`.

    Each buyer in `spent` must have used its whole budget, and in every tie the other buyers must
    already hold the most that they could win.
    """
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
    """Check that no equilibrium has a lower revenue than `stated`.

    Each buyer in `paced` must have a multiplier below 1, which fixes its spend. In every tie the
    other buyers must hold only the least that they are forced to take.
    """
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
