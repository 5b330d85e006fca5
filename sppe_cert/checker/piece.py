"""The linear system of a region in which minimisers and witnesses are fixed, and its bounds."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import reject
from sppe_cert.checker.market import ONE, ZERO
from sppe_cert.checker.region import Group, Region


class Price(NamedTuple):
    """The price factor·λ_term."""

    factor: fmpq
    term: int


@dataclass(frozen=True)
class Objective:
    """Σ top_bids[j]·λ_j + Σ prices[j]·p_j + Σ payments[g, j]·(what group g pays for type j)."""

    top_bids: dict[int, fmpq] = field(default_factory=dict)
    prices: dict[int, fmpq] = field(default_factory=dict)
    payments: dict[tuple[int, int], fmpq] = field(default_factory=dict)


@dataclass(frozen=True)
class Piece:
    """Every solution of the system is an equilibrium, and none in the region is missing."""

    region: Region
    groups: list[Group]
    prices: dict[int, Price]
    sole_winners: dict[int, int]

    def upper_bound(self, objective: Objective, sign: int, item: Any) -> tuple[fmpq, bool]:
        """A bound on sign·objective from a dual (Lemma 7), and whether it holds strictly."""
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
        """Revenue, paced welfare or welfare (Lemma 8); `top_bids` are the λ that welfare uses."""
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
        """Demand that λ and the groups' payments, each under a member's name, solve the system."""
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
    """Rebuild a region's system, given a witness for each type with a sole winner."""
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
    """The witness's bid, once no other loser is seen to bid more anywhere in the region."""
    game, price = region.game, Price(ZERO, 0)
    if witness != "dummy":
        witness = grammar.index(witness, "a witness", game.seller + 1)
        terms = [group.terms for group in region.groups.values() if witness in group.members]
        if witness == winner or not terms:
            reject("leaf-witness", f"buyer {witness} is no losing bidder on type {j}")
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
