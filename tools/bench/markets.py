"""Benchmark markets in addition to the seven table generators of `sppe-cert generate`."""

import io
import random
from fractions import Fraction

from sppe_cert import Market, read_market
from sppe_cert.generators.tables import csv_lines


def generated(generator: str, buyers: int, goods: int, seed: int) -> Market:
    """Return a market from one of the seven table generators, "near-ties" or "far-apart"."""
    rng = random.Random(f"{generator}/{buyers}/{goods}/{seed}")
    if generator == "near-ties":
        base = generated("ties", buyers, goods, seed)
        step = Fraction(1, 10 ** rng.choice([8, 12, 16, 20, 40]))
        values = [[v * (1 + rng.randint(-9, 9) * step) for v in row] for row in base.values]
        return Market(values, base.budgets)
    if generator == "far-apart":
        reach = rng.choice([3, 6, 12, 30])

        def draw() -> Fraction:
            return rng.randint(1, 999) * Fraction(10) ** rng.randint(-reach, reach)

        return Market(
            [[draw() for _ in range(goods)] for _ in range(buyers)], [draw() for _ in range(buyers)]
        )
    return read_market(io.StringIO("".join(csv_lines(generator, buyers, goods, seed))))


def few_types(buyers: int, goods: int, seed: int, types: int = 5) -> str:
    """Return a wide CSV table in which each good is 1 to 9 times one of a few random goods."""
    rng = random.Random(seed)
    picks = [(rng.randrange(types), rng.randint(1, 9)) for _ in range(goods)]
    lines = [",".join(["buyer", "budget", *(f"g{j + 1}" for j in range(goods))])]
    for i in range(buyers):
        row = [rng.randint(1, 10_000) for _ in range(types)]
        values = [row[kind] * factor for kind, factor in picks]
        budget = rng.random() * sum(values) / buyers / 1e4
        lines.append(",".join([f"b{i + 1}", f"{budget:.4f}", *(f"{v / 1e4:.4f}" for v in values)]))
    return "\n".join(lines) + "\n"
