"""Generate logs with features of real ones that the package's generators lack."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from sppe_cert import Market
from sppe_cert.core.market import data_of, market_of
from sppe_cert.core.rationals import rational
from sppe_cert.core.scaled import Scaled
from sppe_cert.generators.log_kinds import LOG_KINDS
from sppe_cert.generators.logs import log_market

ODD_LOGS = {
    "coarse": "every amount a multiple of 0.5, so that ties and exactly spent budgets abound",
    "recurring": "a few auctions, repeated very often",
    "products": "each bid a buyer's price times an auction's click rate, multiplied in doubles",
    "lopsided": "supplies and budgets that span many orders of magnitude",
    "crowded": "many small buyers on a few large goods",
}


def drawn_log(
    generator: str,
    buyers: int,
    auctions: int,
    seed: int,
    budgets: Fraction = Fraction(1),
    reserves: bool = False,
) -> Market:
    """Return a log from any generator, with its budgets multiplied by `budgets`.

    With `reserves`, an odd seed gives all goods the same reserve, and an even seed varies it.
    """
    rng = np.random.default_rng(seed)
    draw = log_market if generator in LOG_KINDS else _odd_log
    data = data_of(draw(generator, buyers, auctions, seed))
    factor = rational(budgets)
    data = replace(data, budgets=data.budgets.combine(np.multiply, data.budgets.of([factor])))
    if reserves:
        cents = np.ceil(100 * rng.lognormal(-0.5, 0.7 * (seed % 2 == 0), len(data.goods)))
        data = replace(data, reserves=Scaled(cents.astype(np.int64), 100).pooled)
    return market_of(data)


def _odd_log(generator: str, n: int, m: int, seed: int) -> Market:
    rng = np.random.default_rng([n, m, seed])
    base = data_of(log_market("cents" if generator != "lopsided" else "thin", n, m, seed))
    buyers, goods, n = base.bids.buyers, base.bids.goods, len(base.buyers)
    values, budgets = np.round(np.exp(base.bids.logs), 6), np.round(np.exp(base.budgets.logs), 2)
    supply = np.ones(m)
    if generator == "coarse":
        values, budgets = np.ceil(2 * values) / 2, np.ceil(2 * budgets) / 2
    elif generator == "recurring":
        picks, starts = np.minimum(rng.zipf(1.5, m), 1 + m // 30) - 1, base.bids.starts
        rows = np.concatenate([np.arange(starts[j], starts[j + 1]) for j in picks])
        buyers, values = buyers[rows], values[rows]
        goods = np.repeat(np.arange(m), np.diff(starts)[picks])
    elif generator == "products":
        values = np.ceil(rng.lognormal(4.6, 0.5, n))[buyers] / 100 * rng.lognormal(0, 0.7, m)[goods]
    elif generator == "lopsided":
        supply = np.ceil(rng.lognormal(3, 3, m))
        budgets = np.ceil(budgets * rng.lognormal(4, 4, n))
    else:  # In "crowded", buyers and auctions swap roles.
        buyers, goods, n, m = goods, buyers, m, n
        budgets, supply = np.ceil(rng.lognormal(2, 2, n)), np.ceil(rng.lognormal(5, 2, m))
    return Market.from_bids(
        buyers,
        goods,
        values,
        budgets=dict(enumerate(budgets.tolist())),
        supply={j: supply[j] for j in np.unique(goods).tolist()},
    )
