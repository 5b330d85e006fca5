"""Test the checker of box proofs against z3, which decides each claim from the definition.

For each seed, this draws a small market, some proofs and some mutations. When the checker accepts a
proof, z3 looks for an equilibrium that meets no leaf's limits, or that a step or a pin cuts off.
The second question matters because a wide leaf elsewhere in the tree can hide a false step.
"""

import argparse
import json
import random
import time
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import z3

from sppe_cert import Market
from sppe_cert.certificate.json_text import dump
from sppe_cert.certificate.markets import bid_list
from sppe_cert.checker import Rejected, Unreadable
from sppe_cert.checker.boxes.limits import Limits
from sppe_cert.checker.boxes.part import Part
from sppe_cert.checker.boxes.tree import check_boxes, check_node
from sppe_cert.checker.format2 import read_market
from sppe_cert.checker.market import Market as CheckerMarket
from sppe_cert.core.market import data_of
from tools.box_specimens import Node
from tools.fuzzing import pinned
from tools.fuzzing.definition import Equilibria, exact

_PROOFS, _MUTATIONS = 3, 4
"""The number of proofs drawn for each market, and of mutations tried on each proof."""


class FalseProof(AssertionError):
    """The checker accepted a proof that z3 refutes."""


class _Judge:
    """Holds one market in the checker's form and in z3's, and compares their verdicts."""

    def __init__(self, market: Market, counts: Counter[str]) -> None:
        self.market: CheckerMarket = read_market(json.loads(dump(bid_list(data_of(market)))))
        self._equilibria = cache(lambda: Equilibria(market))
        self._between = cache(self._multiplier_between)
        self._counts = counts
        self._seen: set[str] = set()

    def judge(self, nodes: list[Node], origin: str) -> None:
        """Count a proof that is new for this market. Raise `FalseProof` if wrongly accepted."""
        if (text := json.dumps(nodes)) in self._seen:
            return
        self._seen.add(text)
        try:
            found, _ = check_boxes(self.market, nodes, "revenue")
        except (Rejected, Unreadable):
            self._counts[f"{origin}, rejected"] += 1
            return
        faults = [z3.Not(z3.Or([*map(self._meets, found)]))]
        faults += self._cut_off(Part.root(self.market), iter(nodes))
        if example := self._equilibria().example(z3.Or(faults)):
            market = json.dumps(self.market.document)
            raise FalseProof(f"the proof {text} misses the equilibrium {example} of {market}")
        self._counts[f"{origin}, accepted"] += 1
        self._counts.update(f"accepted with {kind}" for kind in {kind for kind, _ in nodes})

    def has_equilibrium(self, multipliers: list[object]) -> bool:
        """Return whether z3 finds an equilibrium whose multipliers start with these."""
        equal = [self._between(i, str(a), str(a)) for i, a in enumerate(multipliers)]
        return self._equilibria().example(z3.And(equal)) is not None

    def _cut_off(self, part: Part, nodes: Iterator[Node]) -> Iterator[z3.BoolRef]:
        """Read one subtree. For each step or pin in it, yield the region that it removes."""
        kind, body = next(nodes)
        if kind == "leaf":
            return
        onward = check_node(part, kind, body)
        if kind in ("upper", "lower", "pin"):
            yield z3.And(self._inside(part), z3.Not(z3.Or([*map(self._inside, onward)])))
        for smaller in onward:
            for region in self._cut_off(smaller, nodes):
                # A list's part forgets the other lists' limits, but its nodes still rely on them.
                yield z3.And(self._inside(part), region) if kind == "apart" else region

    def _multiplier_between(self, i: int, low: str, high: str) -> z3.BoolRef:
        alpha = self._equilibria().multipliers[i]
        return z3.And(exact(low) <= alpha, alpha <= exact(high))

    def _inside(self, box: Part | Limits) -> z3.BoolRef:
        buyers = [i for i in box.low if i != self.market.seller]
        return z3.And([self._between(i, str(box.low[i]), str(box.high[i])) for i in buyers])

    def _meets(self, limits: Limits) -> z3.BoolRef:
        revenue = self._equilibria().revenue
        bounded = exact(limits.lowest) <= revenue, revenue <= exact(limits.highest)
        return z3.And(self._inside(limits), *bounded)


def try_seed(seed: int, counts: Counter[str]) -> None:
    """Test the market and the proofs that `seed` gives, and add what was tried to `counts`."""
    rng = random.Random(seed)
    sold = Fraction(rng.choice([20] * 10 + [19, 21]), 20)
    market, aim = pinned.draw_market(rng, sold)
    judge = _Judge(market, counts)
    # If the formula had no solution, z3 would agree with every proof.
    known = aim.multipliers if sold == 1 else []
    assert judge.has_equilibrium(known), f"z3 denies the equilibrium of seed {seed}"
    neighbour = pinned.mutated_market(rng, market)
    other = judge if data_of(neighbour) == data_of(market) else _Judge(neighbour, counts)
    counts["markets"] += 1
    for _ in range(_PROOFS):
        nodes = pinned.draw_proof(rng, Part.root(judge.market), aim)
        judge.judge(nodes, "drawn")
        if any(kind in ("pin", "apart") for kind, _ in nodes):
            other.judge(nodes, "mutated market")
            for _ in range(_MUTATIONS):
                judge.judge(pinned.mutated_proof(rng, nodes, len(market.buyers)), "mutated proof")


def main() -> None:
    """Run the seeds that the command line asks for, and print the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3_000, help="the number of markets to draw")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, counts = parser.parse_args(), Counter[str]()
    for seed in range(options.first, options.first + options.seeds):
        try:
            try_seed(seed, counts)
        except FalseProof as fault:
            raise SystemExit(f"seed {seed}: {fault}") from None
    for name, count in sorted(counts.items()):
        print(f"{name}: {count:,}")
    print(f"z3 confirmed every accepted proof, in {time.process_time():.0f} s of CPU time.")


if __name__ == "__main__":
    main()
