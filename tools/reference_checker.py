"""Check that the equilibria which a certificate lists hold: python reference_checker.py CERT

This is a second checker, written from docs/spec/ to be read rather than to be fast. It ignores the
supporting data (`cell`, `witnesses` and `lp`), and checks no proof about unlisted equilibria.
It exits with 0 if the listed equilibria hold, 1 if they do not, and 2 if it cannot read them.
"""

import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

CLAIMS = ["equilibrium", "all", "bounds", "maximum", "minimum", "approximate"]
KEYS = {"format", "market", "claim", "equilibria", "ranges", "proof"}
KEYS |= {f"market.{key}" for key in ("buyers", "goods", "budgets", "values", "supply", "reserves")}
FORMAT_2_KEYS = {"auction", "slots", "tolerance", "cap"}
FORMAT_2_KEYS |= {f"market.{key}" for key in ("counts", "bidders", "denominator", "targets")}
Faults = Iterator[tuple[str, str]]  # the name of a rule in docs/spec/, and what breaks it


def require(condition: object, expected: str) -> None:
    if not condition:
        raise ValueError(f"expected {expected}")


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "no repeated key")
    return dict(pairs)


def array(item: Any, length: int | None = None) -> list[Any]:
    require(type(item) is list and length in (None, len(item)), "a list of the right length")
    return list(item)


def whole(item: Any, least: int) -> int:
    require(type(item) is int and item >= least, f"an integer of at least {least}")
    return int(item)


def number(text: Any, signed: bool = False) -> Fraction:
    require(re.fullmatch("-?[0-9]+(/[0-9]+)?", text), "a rational")
    require(str(Fraction(text)) == text, "a rational in lowest terms")
    require(signed or Fraction(text) >= 0, "a number that is not negative")
    return Fraction(text)


def read_values(market: Any, is_format_1: bool, n: int) -> list[dict[int, Fraction]]:
    """Return, for each good, a dict from buyer to value. A missing value is 0."""
    if is_format_1:
        columns = zip(*map(array, array(market["values"], n)), strict=True)
        return [dict(enumerate(map(number, column))) for column in columns]
    counts = [whole(count, 0) for count in array(market["counts"])]
    values = array(market["values"], sum(counts))
    if "denominator" in market:
        values = [str(Fraction(whole(v, 1), whole(market["denominator"], 1))) for v in values]
    bids = zip([whole(i, 0) for i in array(market["bidders"], len(values))], map(number, values))
    goods = [dict(next(bids) for _ in range(count)) for count in counts]
    require([len(good) for good in goods] == counts, "no buyer twice on one good")
    require(all(i < n for good in goods for i in good), "only bidders that exist")
    return goods


class Certificate:
    """A certificate's market and auction. An exact claim has the tolerance 0."""

    def __init__(self, stored: Any) -> None:
        require(stored["format"] in ("sppe-cert/1", "sppe-cert/2"), "a known format")
        market, self.is_format_1 = stored["market"], stored["format"] == "sppe-cert/1"
        known = KEYS if self.is_format_1 else KEYS | FORMAT_2_KEYS
        require({*stored, *(f"market.{key}" for key in market)} <= known, "only known keys")
        self.rule = "second-price" if self.is_format_1 else stored["auction"]
        require(self.rule in ("second-price", "first-price", "vcg"), "a known auction")
        require(stored["claim"] in CLAIMS, "a known claim")
        self.stored, self.is_approximate = stored, stored["claim"] == "approximate"
        self.tolerance = number(stored.get("tolerance", "0"), signed=True)
        self.cap = number(stored.get("cap", "1"), signed=True)
        self.weights = [number(w, signed=True) for w in array(stored.get("slots", ["1"]))]
        self.budgets = [None if b == "inf" else number(b) for b in array(market["budgets"])]
        self.values = read_values(market, self.is_format_1, len(self.budgets))
        n, m = len(self.budgets), len(self.values)
        self.supply = [number(s) for s in array(market.get("supply", ["1"] * m), m)]
        self.reserves = [number(r) for r in array(market.get("reserves", ["0"] * m), m)]
        targets = array(market.get("targets", [None] * n), n)
        self.targets = [None if t is None else number(t) for t in targets]
        require(n and m and self.weights and 0 not in self.targets, "a market and positive targets")

    def faults(self) -> Faults:
        """Yield each way in which the terms, or the listed equilibria, break the rules."""
        stored, weights, has_targets = self.stored, self.weights, any(self.targets)
        if ("tolerance" in stored) != self.is_approximate:
            yield "claim", "the claim 'approximate' needs a tolerance, and no other has one"
        elif self.is_approximate and not Fraction(1, 10**9) <= self.tolerance <= Fraction(1, 10):
            yield "tolerance", "the tolerance is not from 1e-9 to 0.1"
        if ("cap" in stored) != (self.is_approximate and has_targets):
            yield "claim", "an approximate claim with targets needs a cap, and no other has one"
        if has_targets and not self.is_approximate:
            yield "targets-claim", "a market with targets needs the claim 'approximate'"
        if self.cap < 1:
            yield "cap", "the cap is below 1"
        if min(weights) <= 0 or weights != sorted(weights, reverse=True):
            yield "weights", "the slots' weights are not positive, or increase"
        if not array(stored["equilibria"]):
            yield "none-listed", "no equilibrium is listed"
        for entry in stored["equilibria"]:
            yield from self.entry_faults(entry)

    def price(self, ranked: list[Fraction], s: int) -> Fraction:
        """Return the price of slot s, given the bids and copies of the reserve, highest first."""
        w = [*self.weights, Fraction(0)]
        if self.rule == "vcg":
            return Fraction(sum((w[t] - w[t + 1]) * ranked[t + 1] for t in range(s, len(w) - 1)))
        return w[s] * (ranked[s] if self.rule == "first-price" else ranked[s + 1])

    def entry_faults(self, entry: Any) -> Faults:
        """Yield each way in which one listed equilibrium breaks the rules."""
        n, m, slots = len(self.budgets), len(self.values), len(self.weights)
        alpha = [number(a, signed=True) for a in array(entry["multipliers"], n)]
        listed: dict[tuple[int, int], dict[int, Fraction]] = {}
        for row in array(entry["allocation"]):
            *indices, text = array(row, 4 if "slots" in self.stored else 3)
            i, j, s = [*indices, 0][:3]
            require(type(i) is type(j) is type(s) is int, "integers as indices")
            if not (0 <= i < n and 0 <= j < m and 0 <= s < slots):
                yield "allocation-index", f"the row {row} names something that does not exist"
            if i in listed.setdefault((j, s), {}):
                yield "allocation-twice", f"buyer {i} gets slot {s} of good {j} twice"
            listed[j, s][i] = number(text, signed=True)
            if listed[j, s][i] <= 0:
                yield "share", f"the row {row} has a share that is not positive"

        least, spend, won = 1 - self.tolerance, [Fraction(0)] * n, [Fraction(0)] * n
        for j, (values, reserve) in enumerate(zip(self.values, self.reserves)):
            bids = {i: alpha[i] * value for i, value in values.items()}
            held: dict[int, Fraction] = defaultdict(Fraction)
            ranked = sorted([*bids.values(), *[reserve] * (slots + 1)], reverse=True)
            for s, top in enumerate(ranked[:slots]):
                shares, price = listed.get((j, s), {}), self.price(ranked, s)
                top_bidders = [i for i, bid in bids.items() if bid == top]
                if not shares and not self.is_format_1 and len(top_bidders) == 1 and top > reserve:
                    shares = {top_bidders[0]: Fraction(1)}
                if self.is_format_1 and number(array(entry["prices"], m)[j], signed=True) != price:
                    yield "price", f"good {j} has another price"
                if (sold := sum(shares.values())) > 1 or (sold < 1 and least * top > reserve):
                    yield "b", f"slot {s} of good {j} is oversold, or is not sold in full"
                for i, share in shares.items():
                    bid = bids.get(i, Fraction(0))
                    if bid <= 0 or min(bid, top) < least * max(bid, top):
                        yield "a", f"buyer {i} has a share of slot {s} of good {j} without its bid"
                    held[i] += share
                    spend[i] += share * self.supply[j] * price
                    won[i] += share * self.supply[j] * self.weights[s] * values.get(i, 0)
            if max(held.values(), default=0) > 1:
                yield "two-slots", f"a buyer holds more than one slot of good {j}"

        for i, (budget, target) in enumerate(zip(self.budgets, self.targets)):
            highest = self.cap / target if target else 1
            if not 0 <= alpha[i] <= highest:
                yield "multiplier", f"buyer {i} has a multiplier out of range"
            if budget == 0 and alpha[i] != 0:
                yield "paused", f"buyer {i} has no budget, but bids"
            if budget is not None and spend[i] > budget:
                yield "c", f"buyer {i} exceeds its budget"
            if target and target * spend[i] > won[i]:
                yield "target", f"buyer {i} misses its target"
            by_budget = budget is not None and spend[i] >= least * budget
            bids_enough = target and target * alpha[i] >= least
            by_target = target and bids_enough and target * spend[i] >= least * won[i]
            if alpha[i] < highest and not by_budget and not by_target:
                yield "d", f"buyer {i} is paced, but neither a budget nor a target holds it"
        if number(entry["revenue"], signed=True) != sum(spend):
            yield "revenue", "the revenue is not the sum of the payments"


def main(arguments: list[str]) -> int:
    sys.set_int_max_str_digits(0)
    try:
        require(len(arguments) == 1, "the path of one certificate")
        text = Path(arguments[0]).read_text(encoding="utf-8-sig")
        certificate = Certificate(json.loads(text, object_pairs_hook=unique_keys))
        fault = next(certificate.faults(), None)
    except Exception as error:  # whatever went wrong, nothing has been verified
        print(f"UNREADABLE: {type(error).__name__}: {error}")
        return 2
    if fault:
        print(f"REJECTED under the rule '{fault[0]}': {fault[1]}")
        return 1
    how = f"to the tolerance {certificate.tolerance}" if certificate.is_approximate else "exactly"
    print(f"The listed equilibria hold {how}. No proof about other equilibria was checked.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
