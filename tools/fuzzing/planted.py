"""Markets with targets that are built around a known equilibrium, without the solver."""

import json
import math
import random
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

from sppe_cert import Market
from sppe_cert.certificate.json_text import dump
from sppe_cert.certificate.markets import bid_list
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import AUCTIONS

CAP = 4
_PACES = (Fraction(1, 2), Fraction(1), Fraction(2), Fraction(3))


class Planted(NamedTuple):
    """A market with the cap `CAP`, the multipliers of an exact equilibrium, and a certificate."""

    market: Market
    rule: dict[str, Any]
    multipliers: list[Fraction]
    document: dict[str, Any]


def planted(seed: int, buyers: int = 5, goods: int = 4, blur: Fraction = Fraction(0)) -> Planted:
    """Draw bids with many ties and share them, then set limits that make this an equilibrium.

    With a `blur`, each value is then raised by up to that fraction, so the ties are only near ones.
    The equilibrium is then approximate, and the certificate is no longer true.
    """
    rng = random.Random(seed)
    alpha = rng.choices(_PACES, k=buyers)
    bids = [[Fraction(rng.randint(0, 3)) for _ in range(goods)] for _ in alpha]
    reserves, supply = rng.choices([0, 0, 1, 2], k=goods), rng.choices([0, 1, 1, 2], k=goods)
    weights = sorted(Fraction(rng.randint(1, 2), 2) for _ in range(rng.randint(1, 3)))[::-1]
    auction = rng.choice([name for name in AUCTIONS if name != "vcg" or weights != [1]])
    shares, spend, won = Counter[tuple[int, int, int]](), [Fraction(0)] * buyers, [0] * buyers
    for j in [*range(goods)] * 3:
        offers = [(row[j], rng.random(), i) for i, row in enumerate(bids) if row[j]]
        offers += [(Fraction(reserves[j]), rng.random(), -1) for _ in range(len(weights) + 1)]
        ranked = sorted(offers, reverse=True)
        for s, (weight, (bid, _, i)) in enumerate(zip(weights, ranked)):
            if i >= 0:
                shares[i, j, s] += 1
                price = _price(auction, weights, [amount for amount, _, _ in ranked], s)
                spend[i] += price * supply[j] / 3
                won[i] += weight * bid / alpha[i] * supply[j] / 3
    budgets, targets = zip(*(_limits(rng, *own) for own in zip(alpha, spend, won)))
    values = [
        [bid / a * (1 + blur * Fraction(rng.randint(0, 99), 100)) for bid in row]
        for a, row in zip(alpha, bids)
    ]
    market = Market(values, budgets, targets=targets, reserves=reserves, supply=supply)
    width = 2 if weights == [1] else 3
    entry = {
        "multipliers": list(map(str, alpha)),
        "allocation": [[*key[:width], str(Fraction(count, 3))] for key, count in shares.items()],
        "revenue": str(sum(spend)),
    }
    document = {
        "format": "sppe-cert/2",
        "auction": auction,
        **({} if weights == [1] else {"slots": list(map(str, weights))}),
        "market": json.loads(dump(bid_list(data_of(market)))),
        "claim": "approximate",
        "tolerance": "1/1000",
        "cap": str(CAP),
        "equilibria": [entry],
    }
    return Planted(market, {"auction": auction, "slots": weights}, alpha, document)


def _price(auction: str, weights: list[Fraction], ranked: list[Fraction], s: int) -> Fraction:
    drops = [upper - lower for upper, lower in zip(weights, [*weights[1:], 0])]
    return {
        "second-price": weights[s] * ranked[s + 1],
        "first-price": weights[s] * ranked[s],
        "vcg": sum(drop * bid for drop, bid in zip(drops[s:], ranked[s + 1 :])),
    }[auction]


def _limits(rng: random.Random, alpha: Fraction, spend: Fraction, won: Fraction) -> tuple[Any, Any]:
    """Return a budget and a target under which the cap, the target or the budget holds a buyer."""
    if CAP * spend <= alpha * won:
        return math.inf, CAP / alpha
    if rng.random() < 2 / 3:
        return rng.choice([math.inf, spend * Fraction(9, 8)]), won / spend
    return spend, (won / spend + 1 / alpha) / 2
