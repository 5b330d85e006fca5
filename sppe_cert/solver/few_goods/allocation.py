"""Finds an equilibrium's payments, given its top bids λ or what each group of buyers pays."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, members_of
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.transport import pour, route_payments
from sppe_cert.solver.few_goods.bid_profile import BidProfile


@dataclass(frozen=True, eq=False)
class Outcome:
    """An equilibrium on merged goods: buyer `payers[k]` pays `amounts[k]` for `goods[k]`."""

    profile: BidProfile
    payers: Array
    goods: Array
    amounts: Pooled


def realise(profile: BidProfile, rule: AuctionRule) -> Outcome | None:
    """Return an equilibrium with the bids in `profile`, or None if no allocation fits them."""
    game = profile.game
    if not all(profile.top_bidder_counts[1:]):
        return None
    labels = profile.group_of
    if game.seller is not None:  # serve it last, so that it keeps only what nobody can afford
        is_seller = np.arange(game.buyers) == game.seller
        labels = np.unique(labels + game.buyers * is_seller, return_inverse=True)[1]
    members = members_of(labels)
    groups = []
    for group in members:
        terms = profile.minimisers[group[0]].nonzero()[0].tolist()
        groups.append((terms, ZERO if terms == [0] else game.total_budgets(group, [0])[0]))
    prices = rule.pick(second_price=profile.prices, first_price=[ZERO, *profile.top_bids[1:]])
    payments = route_payments(prices, groups)
    if payments is None:
        return None
    return share_out(profile, zip(members, (budget for _, budget in groups), payments))


def share_out(
    profile: BidProfile, groups: Iterable[tuple[Array, fmpq, dict[int, fmpq]]]
) -> Outcome:
    """Return the equilibrium in which each group's payments are divided among its members.

    Each of `groups` is a triple of the members, their total budget, and their payments by good.
    """
    budgets = profile.game.budgets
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
    return Outcome(profile, np.array(payers, np.intp), np.array(goods, np.intp), Pooled.of(amounts))
