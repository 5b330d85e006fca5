"""Checks a `pin` node, which shows that only one point of a box can be an equilibrium.

This is Lemma 13 of docs/spec/box-proofs.md.
"""

from collections import defaultdict
from typing import Any

from flint import fmpq, fmpz, fmpz_mat, nmod_mat

from sppe_cert.checker.boxes.part import Good, Part
from sppe_cert.checker.boxes.point import Bid
from sppe_cert.checker.boxes.steps import Step, read_step, spending
from sppe_cert.checker.faults import expect, reject
from sppe_cert.checker.market import ONE
from sppe_cert.checker.sums import total

_PRIME = 2**61 - 1
"""The prime modulo which a matrix is first tested for being nonsingular.

That test is much faster than the exact one and, with so large a prime, is rarely inconclusive.
"""

Shares = dict[int, dict[int, fmpq]]
"""The shares in which goods are allocated, indexed by good and then by top bidder."""


def check_pin(part: Part, body: Any) -> Part:
    """Check that only the multipliers in `body` can be an equilibrium in the box of `part`.

    Return the part with its box shrunk to that single point.
    """
    step = read_step(part, body, part.low)
    _check_point(part, step)
    relevant = [good for good in part.goods() if not step.listed.keys().isdisjoint(good.contenders)]
    shares = {good.number: sharing for good, sharing in step.open_goods}
    for good in relevant:
        what = part.market.good(good.number)
        sharing = shares.setdefault(good.number, {good.contenders[0]: ONE})
        for i in good.contenders:
            if i not in sharing:
                reject("pin-top", f"{part.name(i)} may win {what}, but is not a top bidder on it")
        expect("pin-shares", f"the sum of the shares of {what}", ONE, total([*sharing.values()]))
    witnesses = [good.witness(step.point) for good in relevant]
    _check_budgets(part, step, relevant, witnesses, shares)
    blocs = _blocs(part, step, relevant, shares)
    _check_equations(part, step, relevant, witnesses, blocs)
    return part.shrunk(step.listed, step.listed)


def _check_point(part: Part, step: Step) -> None:
    for i in sorted(part.own):
        if (part.low[i] < part.high[i]) != (i in step.listed):
            if i in step.listed:
                reject("pin-buyers", f"{part.name(i)} is listed, but the box fixes its multiplier")
            reject("pin-buyers", f"{part.name(i)} is not listed, but its multiplier can vary")
    for i, multiplier in step.listed.items():
        if not part.low[i] <= multiplier <= part.high[i] < ONE:
            bounds = f"the bounds {part.low[i]} and {part.high[i]} of {part.name(i)}"
            reject("pin-point", f"{bounds} must include {multiplier} and be below 1")


def _check_budgets(
    part: Part, step: Step, relevant: list[Good], witnesses: list[Bid], shares: Shares
) -> None:
    owed: dict[int, list[Bid]] = defaultdict(list)
    for good, (k, value) in zip(relevant, witnesses):
        for i, share in shares[good.number].items():
            owed[i].append((k, share * value))
    for i, budget in step.budgets.items():
        if (paid := step.point.worth(owed[i])) != budget:
            reject("pin-budget", spending(part, i, paid, "exactly"))


def _blocs(part: Part, step: Step, relevant: list[Good], shares: Shares) -> dict[int, int]:
    """Group the bidders into blocs, whose multipliers ties force to stay in proportion.

    Return a dict from each bidder to the representative of its bloc. Bidders with fixed multipliers
    are in the seller's bloc. Reject the certificate if a good's top bidders are in different blocs.
    """
    dearest, cheapest = (
        corner.worth(good.witness(corner) for good in relevant) for corner in (part.high, part.low)
    )
    price_spread, root = dearest - cheapest, part.market.seller
    parents = {i: i if i in step.listed else root for i in [*step.point, root]}

    def bloc(i: int) -> int:
        while parents[i] != i:
            parents[i] = parents[parents[i]]
            i = parents[i]
        return i

    tied = [good for good in relevant if len(good.contenders) > 1]
    for good in tied:
        sharing = shares[good.number].items()
        joined = {bloc(i) for i, x in sharing if x * step.point[i] * good.values[i] > price_spread}
        parents.update(dict.fromkeys(joined, max(joined, default=root)))
    for good in tied:
        if len(set(map(bloc, good.contenders))) > 1:
            what = f"the top bidders on {part.market.good(good.number)} are not in one bloc"
            cost = price_spread / part.market.denominator
            reject("pin-bloc", f"{what}: only shares that cost more than {cost} join bidders")
    return {i: bloc(i) for i in parents}


def _check_equations(
    part: Part, step: Step, relevant: list[Good], witnesses: list[Bid], blocs: dict[int, int]
) -> None:
    """Check that the budget equations determine the multipliers uniquely.

    The multipliers within a bloc of tied buyers share one scale factor. Each bloc's spend is linear
    in those factors, and the matrix of that linear system must be nonsingular.
    """
    places = {bloc: k for k, bloc in enumerate(set(blocs.values()) - {part.market.seller})}
    prices: list[dict[int, list[Bid]]] = [defaultdict(list) for _ in places]
    for good, witness in zip(relevant, witnesses):
        winner, setter = good.contenders[0], blocs[witness[0]]
        if blocs[winner] not in places:
            continue
        if len(good.contenders) == 1 and any(
            blocs[i] != setter for i in good.values if i != winner
        ):
            what = part.market.good(good.number)
            reject("pin-rivals", f"the bidders that may set the price of {what} are in two blocs")
        if setter in places:
            prices[places[blocs[winner]]][places[setter]].append(witness)
    if not _is_nonsingular([{k: step.point.worth(row[k]) for k in row} for row in prices]):
        reject("pin-regular", "the blocs' budgets do not determine their multipliers uniquely")


def _is_nonsingular(rows: list[dict[int, fmpq]]) -> bool:
    size = len(rows)
    matrix = fmpz_mat(size, size)
    for r, row in enumerate(rows):
        common = fmpz(1)
        for entry in row.values():
            common = common.lcm(entry.q)
        for c, entry in row.items():
            matrix[r, c] = (entry * common).p
    return size in (0, nmod_mat(matrix, _PRIME).rank()) or matrix.rank() == size
