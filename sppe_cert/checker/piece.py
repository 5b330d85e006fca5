"""The linear system that describes the equilibria in one leaf of a proof by regions.

Throughout such a leaf, each good has the same top bidders and the same bidder sets its price.
Linear objectives over the system are bounded by dual solutions that the certificate supplies.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import reject
from sppe_cert.checker.market import ONE, ZERO
from sppe_cert.checker.region import Group, Region


class Price(NamedTuple):
    """A price that is a fixed multiple of one top bid: `factor` times λ[`term`], with λ[0] = 1."""

    factor: fmpq
    term: int


@dataclass(frozen=True)
class Objective:
    """A linear function of the top bids λ, the prices p and the payments y, by its coefficients.

    It is Σ top_bids[j]·λ_j + Σ prices[j]·p_j + Σ payments[g, j]·y_gj, where y_gj is what the group
    of buyers g pays for the type of good j.
    """

    top_bids: dict[int, fmpq] = field(default_factory=dict)
    prices: dict[int, fmpq] = field(default_factory=dict)
    payments: dict[tuple[int, int], fmpq] = field(default_factory=dict)


@dataclass(frozen=True)
class Piece:
    """The linear system whose solutions are the equilibria with top bids in one region.

    Every solution is an equilibrium, and every equilibrium in the region is a solution.
    """

    region: Region
    groups: list[Group]
    prices: dict[int, Price]
    sole_winners: dict[int, int]

    def upper_bound(self, objective: Objective, sign: int, item: Any) -> tuple[fmpq, bool]:
        """Return the upper bound on sign·objective that the dual solution `item` proves (Lemma 7).

        The second result says whether the bound is strict.
        """
        size, bounds = self.region.game.size, self.region.bounds
        dual = grammar.record(item, "a dual", ("types", "ratios"))
        weights = [ZERO] * size
        for j, weight in grammar.rows(dual["types"], "a dual's types", 2):
            weights[grammar.index(j, "a type", size, 1)] += grammar.rational(weight, "a weight")

        slopes = [sign * objective.top_bids.get(j, ZERO) for j in range(size)]
        for j, price in self.prices.items():
            slopes[price.term] += (weights[j] + sign * objective.prices.get(j, ZERO)) * price.factor
        for g, group in enumerate(self.groups):
            gains = (sign * objective.payments.get((g, k), ZERO) - weights[k] for k in group.terms)
            slopes[0] += group.budget * max(gains)
        strict = False
        for j, k, text in grammar.rows(dual["ratios"], "a dual's ratios", 3):
            bound = bounds[grammar.index(j, "a type", size, 1)][grammar.index(k, "a type", size, 1)]
            weight = grammar.rational(text, "a weight")
            if weight <= 0:
                reject("dual-sign", f"the weight {weight} on λ_{j}/λ_{k} is not positive")
            slopes[j] -= weight
            slopes[k] += weight * bound.ratio
            strict = strict or not bound.closed

        result = slopes[0]
        for j in range(1, size):
            if slopes[j]:
                rising = slopes[j] > 0
                ratio, closed = bounds[j][0] if rising else bounds[0][j]
                result += slopes[j] * ratio if rising else slopes[j] / ratio
                strict = strict or not closed
        return result, strict

    def objective(self, name: str, top_bids: dict[int, fmpq]) -> Objective:
        """Return revenue, paced welfare or welfare as a linear function on this piece (Lemma 8).

        Welfare is not linear in the top bids of tied goods, so it uses the fixed values `top_bids`
        there.
        """
        game = self.region.game
        result = Objective()
        for j in self.prices:
            winner = self.sole_winners.get(j)
            if winner == game.seller:
                continue
            if name == "revenue":
                result.prices[j] = ONE
            elif name == "paced-welfare":
                result.top_bids[j] = ONE
            elif winner is not None:
                result.top_bids[0] = result.top_bids.get(0, ZERO) + game.values[winner][j]
        for g, group in enumerate(self.groups):
            is_seller = group.members == [game.seller]
            for j in group.terms:
                if j == 0 or j in self.sole_winners:
                    continue
                if is_seller and name != "welfare":
                    result.payments[g, j] = -ONE
                elif not is_seller and name == "welfare":
                    worth = sum((game.budgets[i] * game.values[i][j] for i in group.members), ZERO)
                    result.payments[g, j] = worth / group.budget / top_bids[j]
        return result

    def check_solution(self, point: list[fmpq], item: Any) -> None:
        """Check that the top bids `point` and the payments `item` solve this piece's linear system.

        Each payment is made by a group of buyers, and is listed under the index of any of its
        members.
        """
        for j, row in enumerate(self.region.bounds):
            if any(point[j] > bound.ratio * other for bound, other in zip(row, point)):
                reject("point-region", f"a piece lists an equilibrium whose λ_{j} is outside it")
        group_of = {i: g for g, group in enumerate(self.groups) for i in group.members}
        spent, paid = [ZERO] * len(self.groups), [ZERO] * len(point)
        for i, j, text in grammar.rows(item, "a point's payments", 3):
            g = group_of.get(grammar.index(i, "a buyer", self.region.game.seller + 1))
            amount = grammar.rational(text, "a payment")
            j = grammar.index(j, "a type", len(point), 1)
            if g is None or j not in self.groups[g].terms or amount <= 0:
                reject("point-payment", f"in a piece, buyer {i} cannot pay {amount} for type {j}")
            spent[g] += amount
            paid[j] += amount
        for j, price in self.prices.items():
            if paid[j] != (due := price.factor * point[price.term]):
                reject("point-price", f"in a piece, type {j} costs {due} but is paid {paid[j]}")
        for group, spend in zip(self.groups, spent):
            if spend > group.budget or (spend < group.budget and 0 not in group.terms):
                reject(
                    "point-budget",
                    f"in a piece, the group of buyer {group.members[0]} spends {spend} "
                    f"of {group.budget}",
                )


def read_piece(region: Region, item: Any) -> Piece:
    """Return the linear system of the equilibria in `region`.

    `item` names the bidder that sets the price of each type of good that has a single top bidder.
    """
    game = region.game
    if region.undecided:
        reject("undecided", f"buyer {min(region.undecided)} changes minimisers inside a leaf")
    groups = list(region.groups.values())
    top_bidders: dict[int, list[int]] = {j: [] for j in range(game.size)}
    for group in groups:
        for j in group.terms:
            top_bidders[j] += group.members[:2]
    prices, sole_winners = {}, {}
    for j, witness in enumerate(grammar.array(item, "a leaf's witnesses", game.size - 1), 1):
        if not top_bidders[j] or (witness is None) != (len(top_bidders[j]) > 1):
            reject(
                "leaf-bidders",
                f"type {j} needs a top bidder, and a witness exactly if it has only one",
            )
        if witness is None:
            prices[j] = Price(ONE, j)
        else:
            sole_winners[j] = top_bidders[j][0]
            prices[j] = _second_price(region, j, sole_winners[j], witness)
    return Piece(region, groups, prices, sole_winners)


def _second_price(region: Region, j: int, winner: int, witness: Any) -> Price:
    """Return the price of type j, which is the bid of `witness`.

    Reject the certificate unless the region's bounds show that no other losing bidder bids more.
    """
    game, price = region.game, Price(ZERO, 0)
    if witness != "dummy":
        witness = grammar.index(witness, "a witness", game.seller + 1)
        terms = [group.terms for group in region.groups.values() if witness in group.members]
        if witness == winner or not terms:
            reject("leaf-witness", f"buyer {witness} is not a losing bidder on type {j}")
        row, term = game.values[witness], terms[0][0]
        price = Price(row.get(j, ZERO) / row[term], term)
    least = price.factor * region.lowest[price.term]
    for value, i in game.bidders[j]:
        if value <= least:
            break
        if i != winner and not any(
            value * region.bounds[k][price.term].ratio <= price.factor * other
            for k, other in game.values[i].items()
        ):
            reject("leaf-price", f"buyer {i} can outbid the witness of type {j} inside a leaf")
    return price
