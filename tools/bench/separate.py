"""Generate logs of many small, separate markets, with round values and equal budgets."""

import random

from sppe_cert import Market


def separate_markets(count: int, seed: int, reserves: bool = False) -> Market:
    """Return `count` markets of up to 5 buyers and 5 goods in one, with many ties and continua."""
    rng = random.Random(seed)
    bids: list[tuple[str, str, int]] = []
    floors: dict[str, int] = {}
    for k in range(count):
        least, most = rng.choice([(1, 5), (3, 4), (3, 5), (1, 10)])
        buyers = rng.randint(2, 5)
        for good in (f"g{k}.{j}" for j in range(rng.randint(1, 5))):
            bidders = [i for i in range(buyers) if rng.random() < 0.8] or [0]
            bids += [(f"b{k}.{i}", good, 100 * rng.randint(least, most)) for i in bidders]
            floors[good] = rng.choice([0, 50, 100, 300]) * reserves
    budget = rng.choice([10, 100, 100, 200, 300, 500])
    return Market.from_bids(*zip(*bids), budgets=budget, reserves=floors)
