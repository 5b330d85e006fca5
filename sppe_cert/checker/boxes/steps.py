"""Checks the steps of a box proof that tighten the bounds on multipliers (Lemmas 11 and 12).

An upper step lists multipliers at which buyers would overspend, and a lower step lists multipliers
at which they would underspend. Each is checked from those multipliers and the shares of tied goods.
"""

from dataclasses import dataclass
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.part import Good, Part
from sppe_cert.checker.boxes.point import Bid, Point
from sppe_cert.checker.faults import Unreadable, gap, reject
from sppe_cert.checker.market import ONE, ZERO
from sppe_cert.checker.sums import total


@dataclass(frozen=True)
class Step:
    """A parsed proof node that gives new bounds, or exact values, for some multipliers."""

    budgets: dict[int, fmpq]
    """The budget of each buyer that the step lists, times the market's denominator."""
    listed: dict[int, fmpq]
    point: Point
    open_goods: list[tuple[Good, dict[int, fmpq]]]
    """The goods that the step affects and that several bidders may win.

    Each is paired with the share that each of its top bidders gets at the step's multipliers.
    """


def read_step(part: Part, body: Any, corner: Point) -> Step:
    """Parse a proof node that lists new multipliers for some buyers, and shares of tied goods.

    Bidders that it does not list get their multipliers from `corner`.
    """
    step = grammar.record(body, "a step", ("multipliers", "shares"))
    pairs = grammar.rows(step["multipliers"], "a step's multipliers", 2)
    if not pairs:
        raise Unreadable("a step lists no buyer")
    budgets = {i: part.budget(i) for i in part.read_buyers([i for i, _ in pairs], "buyers")}
    listed = dict(
        zip((i for i, _ in pairs), grammar.rationals([a for _, a in pairs], "multipliers"))
    )
    point, stated = corner.moved(listed), _read_shares(part, step["shares"])
    open_goods = []
    for good in part.single:
        is_named = good.number in stated or not listed.keys().isdisjoint(good.values)
        if is_named and len(good.contenders) > 1:
            tops = point.highest(good.values)
            given = stated.get(good.number, {}) if len(tops) > 1 else {tops[0]: ONE}
            open_goods.append((good, {i: given.pop(i, ZERO) for i in tops}))
    for j, left_over in stated.items():
        for i in left_over:
            who, what = part.name(i), part.market.good(j)
            reject("step-tie", f"{who} has a share of {what}, but does not tie for it")
    return Step(budgets, listed, point, open_goods)


def _read_shares(part: Part, item: Any) -> dict[int, dict[int, fmpq]]:
    market = part.market
    shares: dict[int, dict[int, fmpq]] = {}
    for bidder, good, text in grammar.rows(item, "a step's shares", 3):
        i = grammar.index(bidder, "a bidder", market.seller + 1)
        j = grammar.index(good, "a good", len(market.goods))
        share = grammar.rational(text, "a share")
        if share <= 0 or i in shares.setdefault(j, {}):
            what = f"the share of {part.name(i)} in {market.good(j)}"
            reject("step-share", f"{what} must be positive, and listed once")
        shares[j][i] = share
    return shares


def check_upper(part: Part, body: Any) -> Part | None:
    """Check a step that lowers some upper bounds on multipliers, and return the smaller box.

    Return None if the step shows that the box contains no equilibrium.
    """
    step = read_step(part, body, part.high)
    for i, limit in step.listed.items():
        if not ZERO < limit < part.high[i]:
            what = f"the upper bound {limit} of {part.name(i)}"
            reject("upper-point", f"{what} is not between 0 and {part.high[i]}")
    bills = _Bills(part, step, part.low)
    for good, shares in step.open_goods:
        if len(shares) > 1 and (sold := total(list(shares.values()))) > ONE:
            what = f"the shares of {part.market.good(good.number)} sum to {sold}"
            reject("upper-shares", f"{what}, more than 1{gap(sold, ONE)}")
        for i, share in shares.items():
            if i in step.listed:
                bills.add_capped(i, good, share)
    for i, bids in bills.owed.items():
        if bills.weights.compare(bids, step.budgets[i]) <= 0:
            reject("upper-budget", spending(part, i, bills.weights.worth(bids), "more than"))
    if any(limit < part.low[i] for i, limit in step.listed.items()):
        return None
    return part.shrunk({}, step.listed)


def check_lower(part: Part, body: Any) -> Part | None:
    """Check a step that raises some lower bounds on multipliers, and return the smaller box.

    Return None if the step shows that the box contains no equilibrium. A buyer with a budget of 0
    needs no special case: it cannot pay less than its budget, so a step that lists it is rejected.
    """
    step = read_step(part, body, part.low)
    for i, limit in step.listed.items():
        if not part.low[i] < limit <= ONE:
            what = f"the lower bound {limit} of {part.name(i)}"
            reject("lower-point", f"{what} must be above {part.low[i]}, and at most 1")
    bills = _Bills(part, step, part.high)
    for good, shares in step.open_goods:
        if not shares.keys() <= step.listed.keys():
            continue
        if len(shares) > 1 and (sold := total(list(shares.values()))) < ONE:
            what = f"the shares of {part.market.good(good.number)} sum to {sold}"
            reject("lower-shares", f"{what}, less than 1{gap(sold, ONE)}")
        for i, share in shares.items():
            (bills.add_share if len(shares) > 1 else bills.add_capped)(i, good, share)
    for i, bids in bills.owed.items():
        if bills.weights.compare(bids, step.budgets[i]) >= 0:
            reject("lower-budget", spending(part, i, bills.weights.worth(bids), "less than"))
    if any(limit > part.high[i] for i, limit in step.listed.items()):
        return None
    return part.shrunk(step.listed, {})


def spending(part: Part, i: int, paid: fmpq, due: str) -> str:
    """Return the message that buyer i pays `paid`, but must pay `due` its budget.

    `due` is a phrase such as "more than".
    """
    paid, budget = paid / part.market.denominator, part.budget(i) / part.market.denominator
    difference = gap(paid, budget) if paid != budget else ""
    return f"{part.name(i)} pays {paid}, but must pay {due} its budget of {budget}{difference}"


class _Bills:
    """Accumulates what each buyer in a step pays when its rivals' multipliers are at `corner`.

    It starts with the goods that the buyer is certain to win. A payment is a pair (key, value),
    worth `weights[key] * value`. The key i gives bidder i's multiplier at the corner, and ~i gives
    its multiplier in the step.
    """

    def __init__(self, part: Part, step: Step, corner: Point) -> None:
        self._corner = corner
        self.weights = corner.moved({~i: limit for i, limit in step.listed.items()})
        self.owed: dict[int, list[Bid]] = {i: [] for i in step.listed}
        for good in part.goods():
            if len(good.contenders) == 1 and (i := good.contenders[0]) in self.owed:
                self.owed[i].append(good.rival(i, corner))

    def add_share(self, i: int, good: Good, share: fmpq) -> None:
        """Charge buyer i the fraction `share` of its own bid on `good`."""
        self.owed[i].append((~i, share * good.values[i]))

    def add_capped(self, i: int, good: Good, share: fmpq) -> None:
        """Charge buyer i for `good`: `share` times its bid, or the highest rival bid if less."""
        value = good.values[i] if share == ONE else share * good.values[i]
        rival = good.rival(i, self._corner)
        is_capped = self.weights.reaching({~i: value}, self._corner, rival)
        self.owed[i].append(rival if is_capped else (~i, value))
