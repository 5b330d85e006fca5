"""The long differential fuzzing run. A failure is shrunk and saved as a market file."""

import argparse
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import hypothesis
from hypothesis import HealthCheck
from hypothesis.strategies import SearchStrategy

from sppe_cert import Market
from sppe_cert.certificate.json_text import dump
from sppe_cert.core.market import data_of
from tools.fuzzing import bounds, box_proofs, first_price, properties, slots, targets
from tools.fuzzing.strategies import markets

Property = Callable[[Market], str | None]

CAMPAIGNS: dict[str, tuple[Property, SearchStrategy[Market], int]] = {
    "flow": (properties.methods_pass_the_flow_check, markets(), 20_000),
    "paper": (properties.paper_passes_the_flow_check, markets(4, 2) | markets(2, 3), 1_000),
    "reserves": (properties.every_method_sells_all_it_can, markets(3, 2, reserves=True), 1_000),
    "milp": (properties.milp_does_not_disagree, markets(4, 3, extreme=False), 2_000),
    "unpruned": (properties.ranges_match_unpruned_enumeration, markets(4, 3), 2_000),
    "optima": (properties.optima_match_the_list, markets(4, 3), 1_000),
    "bounds": (bounds.bounds_cut_off_nothing, markets().filter(bounds.suits_doubles), 20_000),
    "invariance": (properties.invariances_hold, markets(4, 3), 1_000),
    "steps": (box_proofs.accepted_proofs_are_true, markets(4, 3), 3_000),
    "first-price": (first_price.oracles_agree, first_price.MARKETS, 1_000),
    "slots": (slots.oracles_agree, slots.MARKETS, 10_000),
    "slots-milp": (slots.milp_does_not_disagree, slots.TINY_MARKETS, 1_000),
    "targets": (targets.oracle_agrees, targets.MARKETS, 10_000),
}
_BATCH = 1_000


def fuzz(
    check: Property, strategy: SearchStrategy[Market], count: int, seed: int, failure: Path
) -> Counter[str]:
    """Tally the verdicts on `count` distinct markets, or save a shrunk failure and raise it."""
    verdicts: dict[bytes, str] = {}

    def run(market: Market) -> None:
        stored = dump(data_of(market).document())
        if stored in verdicts:
            return
        try:
            verdicts[stored] = check(market) or "agree"
        except Exception:
            # Hypothesis runs the smallest failing market last, so that one stays.
            failure.parent.mkdir(parents=True, exist_ok=True)
            failure.write_bytes(stored)
            raise

    batch = 0
    while (missing := count - len(verdicts)) > 0:
        settings = hypothesis.settings(
            max_examples=min(_BATCH, missing + 5),
            deadline=None,
            database=None,
            derandomize=False,
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        )
        hypothesis.seed(seed * 1_000_000 + batch)(settings(hypothesis.given(strategy)(run)))()
        batch += 1
    return Counter(verdicts.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaigns", nargs="*", help=f"of {', '.join(CAMPAIGNS)}; by default all")
    parser.add_argument("--markets", type=int, help="for each campaign, instead of its own count")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--failures", type=Path, default=Path("fuzz-failures"), metavar="DIR")
    arguments = parser.parse_args()
    if unknown := set(arguments.campaigns) - set(CAMPAIGNS):
        parser.error(f"no such campaign: {', '.join(unknown)}")
    failed = False
    for name in arguments.campaigns or CAMPAIGNS:
        check, strategy, count = CAMPAIGNS[name]
        failure, start = arguments.failures / f"{name}-{arguments.seed}.json", time.monotonic()
        try:
            tally = fuzz(check, strategy, arguments.markets or count, arguments.seed, failure)
        except Exception:
            traceback.print_exc()
            print(f"{name}: FAILED; the shrunk market is in {failure}")
            failed = True
            continue
        verdicts = ", ".join(f"{n:,} {verdict}" for verdict, n in tally.items())
        print(f"{name}: {tally.total():,} markets, {verdicts} ({time.monotonic() - start:.0f} s)")
        if name == "steps":
            print(f"  accepted: {box_proofs.tally()}")
        if name == "targets":
            print(f"  worst distance: {targets.worst_distance()}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
