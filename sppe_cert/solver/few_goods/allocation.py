"""Recovering an equilibrium of the game: from λ, or from λ and what each group pays."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, members_of
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.transport import pour, route_payments
from sppe_cert.solver.few_goods.standing import Standing


@dataclass(frozen=True, eq=False)
class Outcome:
    """An equilibrium: buyer `payers[k]` pays `amounts[k]` for good `goods[k]`."""

    standing: Standing
    payers: Array
    goods: Array
    amounts: Pooled


def realise(standing: Standing, rule: AuctionRule) -> Outcome | None:
    """The equilibrium with this standing, or None if there is none."""
    game = standing.game
    if not all(standing.top_bidder_counts[1:]):
        return None
    labels = standing.group_of
    if game.seller is not None:  # alone and last, so that it keeps only what nobody can afford
        is_seller = np.arange(game.buyers) == game.seller
        labels = np.unique(labels + game.buyers * is_seller, return_inverse=True)[1]
    members = members_of(labels)
    groups = []
    for group in members:
        terms = standing.minimisers[group[0]].nonzero()[0].tolist()
        groups.append((terms, ZERO if terms == [0] else game.total_budgets(group, [0])[0]))
    prices = rule.pick(second_price=standing.prices, first_price=[ZERO, *standing.top_bids[1:]])
    payments = route_payments(prices, groups)
    if payments is None:
        return None
    return share_out(standing, zip(members, (budget for _, budget in groups), payments))


def share_out(standing: Standing, groups: Iterable[tuple[Array, fmpq, dict[int, fmpq]]]) -> Outcome:
    """Divide what each group (members, budget, payments) pays among its members."""
    budgets = standing.game.budgets
    payers: list[int] = []
    goods: list[int] = []
    amounts: list[fmpq] = []
    for members, budget, payments in groups:
        if not payments:
            continue
        means = budgets.exact[members].tolist()
        if list(payments.values()) == [budget]:
            payers += members.tolist()
            goods += [*payments] * len(members)
            amounts += means
            continue
        for i, j, amount in pour(zip(members.tolist(), means), payments.items()):
            payers.append(i)
            goods.append(j)
            amounts.append(amount)
    return Outcome(
        standing, np.array(payers, np.intp), np.array(goods, np.intp), Pooled.of(amounts)
    )
