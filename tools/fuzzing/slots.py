"""Slots: the solver and the checker against both oracles, and against the definition itself."""

import json
import math
import random
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from sppe_cert import Market, Solution, check, crosscheck, solve
from sppe_cert.core.market import data_of
from sppe_cert.core.rationals import fraction
from sppe_cert.core.rule import AUCTIONS, AuctionRule
from sppe_cert.oracles import milp
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.oracles.slot_model import SlotModel
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs import walk
from tools.fuzzing.mutations import replaced
from tools.fuzzing.properties import MILP_SECONDS, PLAIN_HEIGHT
from tools.fuzzing.strategies import markets

_BUDGETS = (math.inf, 0, *(Fraction(k, 2) for k in range(1, 9)), Fraction(1, 3), Fraction(7, 5))
_PIN = Fraction(1, 10**9)


def tied_market(seed: int, buyers: int = 6, goods: int = 4) -> Market:
    """Values and reserves from so few whole numbers that most auctions have a tie."""
    rng = random.Random(seed)
    n, m, top = rng.randint(2, buyers), rng.randint(1, goods), rng.choice([1, 2, 3, 5])
    values = [[max(rng.randint(0, top), rng.randint(0, 1)) for _ in range(m)] for _ in range(n)]
    if rng.random() < 1 / 3:
        values[-1] = [2 * value for value in values[0]]
    return Market(
        values,
        rng.choices(_BUDGETS, k=n),
        reserves=rng.choices([0, Fraction(1, 2), 1, 2], k=m) if rng.random() < 1 / 2 else None,
        supply=rng.choices([0, 1, 1, 2, 3], k=m) if rng.random() < 1 / 3 else None,
    )


_SEEDS = st.integers(0, 2**48)
MARKETS = st.one_of(*[_SEEDS.map(tied_market)] * 3, markets(5, 3))
TINY_MARKETS = _SEEDS.map(lambda seed: tied_market(seed, 4, 2)) | markets(3, 2, extreme=False)


def rule_for(market: Market) -> dict[str, Any]:
    """An auction and one to five weights, often equal ones. They follow from the market."""
    rng = random.Random(json.dumps(data_of(market).document()))
    weights = [Fraction(rng.randint(1, 4), 4) for _ in range(rng.choice([1, 2, 2, 3, 3, 4, 5]))]
    weights = sorted(weights * (1 + (weights == [1])), reverse=True)
    return {"auction": rng.choice(AUCTIONS), "slots": weights}


def holds(market: Market, document: dict[str, Any]) -> bool:
    """Whether each entry of a certificate is an equilibrium with its revenue, by the definition."""
    weights = [*map(Fraction, document["slots"]), Fraction(0)]
    return all(_holds(market, document["auction"], weights, e) for e in document["equilibria"])


def _holds(market: Market, auction: str, weights: list[Fraction], entry: dict[str, Any]) -> bool:
    paces, slots = list(map(Fraction, entry["multipliers"])), range(len(weights) - 1)
    rows = [(i, j, s, Fraction(x)) for i, j, s, x in entry["allocation"]]
    spend, buyers = [Fraction(0)] * len(paces), range(len(paces))
    if not all(i in buyers and 0 <= j < len(market.goods) and s in slots for i, j, s, _ in rows):
        return False
    for j, (reserve, units) in enumerate(zip(market.reserves, market.supply)):
        bids = [pace * row[j] for pace, row in zip(paces, market.values)]
        ranked, held = sorted([*bids, *[reserve] * len(weights)])[::-1], [0] * len(paces)
        for s in slots:
            price = {
                "second-price": weights[s] * ranked[s + 1],
                "first-price": weights[s] * ranked[s],
                "vcg": sum((weights[t] - weights[t + 1]) * ranked[t + 1] for t in slots[s:]),
            }[auction]
            shares = [(i, x) for i, good, slot, x in rows if (good, slot) == (j, s)]
            if not shares and ranked.count(ranked[s]) == 1:
                shares = [(bids.index(ranked[s]), Fraction(1))]
            sold = sum(x for _, x in shares)
            if sold > 1 or (sold < 1 and ranked[s] > reserve):
                return False
            for i, x in shares:
                spend[i], held[i] = spend[i] + x * price * units, held[i] + x
                if not (0 < bids[i] == ranked[s] and x > 0 and held[i] <= 1):
                    return False
    return Fraction(entry["revenue"]) == sum(spend) and all(
        0 <= pace <= 1 and paid <= budget and (pace == 1 or paid == budget)
        for pace, paid, budget in zip(paces, spend, market.budgets)
    )


def by_the_walk(market: Market, auction: str, slots: list[Fraction]) -> list[Fraction]:
    """The multipliers that the exact walk finds by itself."""
    answer, _ = walk.find(Book.of(data_of(market), AuctionRule.named(auction, slots)))
    return list(answer.auctions.multipliers.map(fraction))


def oracles_agree(market: Market) -> str:
    """Returns the verdict and the route. A market with extreme numbers meets no MILP."""
    rule = rule_for(market)
    solution = solve(market, **rule, all=rule["auction"] == "first-price")
    honest = json.loads(bytes(solution.certificate))
    assert holds(market, honest)
    flow = check_multipliers(market, solution.multipliers, **rule)
    assert flow, flow.obstacles
    assert flow.slot_prices == [slot.prices for slot in solution.slots]
    walked = by_the_walk(market, **rule)
    assert check_multipliers(market, walked, **rule)
    assert not solution.ranges or tuple(walked) == solution.multipliers
    for forged in forgeries(honest):
        if certificate := check(forged).certificate:
            assert holds(market, forged) and certificate.ranges == solution.ranges, forged
    tie = "a tie" if honest["equilibria"][0]["allocation"] else "no tie"
    return f"{_milp_verdict(market, solution)} ({solution.route}, {tie})"


def _milp_verdict(market: Market, solution: Solution) -> str:
    numbers = [*(value for *_, value in market.bids), *market.budgets, *market.reserves]
    if any(max(x.as_integer_ratio()) > PLAIN_HEIGHT for x in numbers if isinstance(x, Fraction)):
        return "agree without the MILP"
    model = SlotModel(market, solution.certificate.auction, solution.certificate.slots)
    rows = model.pinned_near(solution.multipliers, _PIN)
    answers = (milp.maximise(model, {}, MILP_SECONDS, rows, x).status for x in milp.SETTINGS)
    assert "optimal" in answers
    return "agree"


def forgeries(honest: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The certificate with another rule, weight, slot or share, or with an extreme left out."""
    for auction in AUCTIONS:
        yield {**honest, "auction": auction}
    for s, weight in enumerate(map(Fraction, honest["slots"])):
        yield replaced(honest, ("slots", s), str(weight * Fraction(9, 10)))
    for k, (i, j, s, share) in enumerate(honest["equilibria"][0]["allocation"][:3]):
        for row in [i, j, s + 1, share], [i, j, s - 1, share], [i, j, s, str(Fraction(share) / 2)]:
            yield replaced(honest, ("equilibria", 0, "allocation", k), row)
    for entry in honest["equilibria"] if "ranges" in honest else ():
        ranges = {**honest["ranges"], "revenue": [entry["revenue"]] * 2}
        lists = [], list(range(len(entry["multipliers"])))
        for proof in honest["proof"], *({"spent": x, "paced": x} for x in lists):
            yield {**honest, "equilibria": [entry], "ranges": ranges, "proof": proof}


def milp_does_not_disagree(market: Market) -> str:
    """All that `crosscheck` does. At first price that includes both ends of the revenue."""
    result = crosscheck(market, **rule_for(market), time_limit=MILP_SECONDS)
    assert result.verdict != "disagree", result.findings
    return result.verdict
