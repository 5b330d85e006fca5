"""Seven generators of seeded random tables, written as wide CSV."""

import random
from collections.abc import Callable, Iterator

Draw = tuple[list[list[float]], list[float]]


def _with_budgets(rng: random.Random, values: list[list[float]], slack: int = 1) -> Draw:
    return values, [slack * rng.random() * sum(row) / len(values) for row in values]


def _table(n: int, m: int, draw: Callable[[], float]) -> list[list[float]]:
    return [[draw() for _ in range(m)] for _ in range(n)]


def _complete(rng: random.Random, n: int, m: int) -> Draw:
    """Uniform values; budgets so tight that nearly all buyers are paced."""
    return _with_budgets(rng, _table(n, m, rng.random))


def _loose(rng: random.Random, n: int, m: int) -> Draw:
    """Uniform values; budgets four times those of complete."""
    return _with_budgets(rng, _table(n, m, rng.random), slack=4)


def _sampled(rng: random.Random, n: int, m: int) -> Draw:
    """Each buyer values about 40% of the goods."""
    return _with_budgets(rng, _table(n, m, lambda: rng.random() * (rng.random() < 0.4)))


def _correlated(rng: random.Random, n: int, m: int) -> Draw:
    """Buyers roughly agree on what each good is worth."""
    [worths] = _table(1, m, rng.random)
    return _with_budgets(rng, [[abs(rng.gauss(w, 0.1)) for w in worths] for _ in range(n)])


def _ads(rng: random.Random, n: int, m: int) -> Draw:
    """Log-normal values and heavy-tailed budgets."""
    appeals = [rng.gauss(0, 0.5) for _ in range(m)]
    keenness = [rng.gauss(0, 0.6) for _ in range(n)]
    values = [[rng.lognormvariate(keen + appeal, 0.7) for appeal in appeals] for keen in keenness]
    wealth = [rng.paretovariate(1.1) - 0.99 for _ in range(n)]
    unit = 0.6 * sum(map(max, zip(*values))) / sum(wealth)
    return values, [share * unit for share in wealth]


def _whales(rng: random.Random, n: int, m: int) -> Draw:
    """Like ads, with a dominant buyer on up to half of the goods."""
    values, budgets = _ads(rng, n, m)
    highest = list(map(max, zip(*values)))
    for whale in range(min(n, max(1, m // 2))):
        values[whale] = [value * rng.uniform(0.3, 0.9) for value in highest]
        values[whale][whale] = 10 * highest[whale]
        budgets[whale] = highest[whale] * rng.uniform(1.0, 1.5)
    return values, budgets


def _ties(rng: random.Random, n: int, m: int) -> Draw:
    """Small integers, so equal bids and exactly spent budgets are common."""
    values = _table(n, m, lambda: rng.randint(0, 5))
    unit = m / n if n > 2 * m else 1
    return values, [rng.randint(1, 6) * unit for _ in range(n)]


GENERATORS = {
    generator.__name__[1:]: generator
    for generator in (_complete, _loose, _sampled, _correlated, _ads, _whales, _ties)
}


def csv_lines(generator: str, buyers: int, goods: int, seed: int) -> Iterator[str]:
    """Yield a random table as CSV. Values have four decimals; budgets have nine and are never 0."""
    rng = random.Random(f"{generator}/{buyers}/{goods}/{seed}")
    values, budgets = GENERATORS[generator](rng, buyers, goods)
    yield ",".join(["buyer", "budget", *(f"g{j}" for j in range(1, goods + 1))]) + "\n"
    layout = "b%d,%.9f" + ",%.4f" * goods + "\n"
    for i, (budget, row) in enumerate(zip(budgets, values), 1):
        yield layout % (i, max(budget, 1e-9), *row)
