"""Fuzz the readers: every input must be read or refused, within caps on time and memory.

Each failing input is saved, with its options in a text file next to it.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

from tools.fuzzing import oversized
from tools.fuzzing.capped import Capped, Outcome
from tools.fuzzing.damaged import CAMPAIGNS


def fuzz(worker: Capped, name: str, count: int, seed: int, failures: Path) -> Counter[str]:
    """Read `count` random inputs from the named campaign, and count each kind of outcome."""
    tally: Counter[str] = Counter()
    for number in range(count):
        given = CAMPAIGNS[name](Random(f"{name} {seed} {number}"))
        outcome = worker.read(given)
        tally[outcome.verdict] += 1
        if outcome.verdict == "FAILED":
            failures.mkdir(parents=True, exist_ok=True)
            (saved := failures / f"{name}-{seed}-{number}").write_bytes(given.data)
            saved.with_suffix(".txt").write_text(f"{given.options!r}\n{outcome.message}", "utf-8")
    return tally


def past_limit(worker: Capped, case: oversized.Case) -> Outcome:
    """Read an oversized input. The outcome is a failure unless the error names the limit."""
    make, words = case
    with tempfile.TemporaryDirectory() as folder:
        outcome = worker.read(make(Path(folder)))
    is_right = outcome.verdict == "refused" and words in outcome.message
    return outcome if is_right else outcome._replace(verdict="FAILED")


def main() -> int:
    everything = [*CAMPAIGNS, "limits"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaigns", nargs="*", help=f"of {', '.join(everything)}; by default all")
    parser.add_argument("--inputs", type=int, default=20_000, help="for each campaign")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--failures", type=Path, default=Path("fuzz-failures"), metavar="DIR")
    arguments = parser.parse_args()
    if unknown := set(arguments.campaigns) - set(everything):
        parser.error(f"no such campaign: {', '.join(unknown)}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    chosen, failed = arguments.campaigns or everything, 0
    with Capped() as worker:
        for name in filter(CAMPAIGNS.__contains__, chosen):
            tally = fuzz(worker, name, arguments.inputs, arguments.seed, arguments.failures)
            print(f"{name}: {', '.join(f'{n:,} {word}' for word, n in tally.items())}", flush=True)
            failed += tally["FAILED"]
    for name, case in (oversized.QUICK | oversized.LARGE).items() if "limits" in chosen else ():
        with Capped() as worker:  # an earlier input may have left its address space in use
            outcome = past_limit(worker, case)
        print(f"past the limit on {name}: {outcome.verdict} in {outcome.seconds:.2f} s", flush=True)
        if outcome.verdict == "FAILED":
            print(outcome.message)
            failed += 1
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
