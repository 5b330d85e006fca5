"""Rebuild the example certificates, and the certificates that the checker must reject."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sppe_cert import Market, Solution, check, read_market, solve
from sppe_cert.certificate.json_text import dump
from tools import approximate_specimens, box_specimens
from tools.fuzzing.mutations import mutations, replaced

ROOT = Path(__file__).parents[1]
EXAMPLES: dict[str, dict[str, Any]] = {
    "ad-market": {},
    "one-good": {},
    "continuum": {"all": True},
    "three-equilibria": {"all": True},
    "two-goods": {"maximize": "revenue"},
}
REJECTED = {1: ROOT / "tests/checker/rejected", 2: ROOT / "tests/checker/rejected-2"}
REJECTED_WITH_SLOTS = ROOT / "tests/checker/rejected-slots"
REJECTED_APPROXIMATE = ROOT / "tests/checker/rejected-approximate"
# Small markets whose certificates, between them, use every part of the format.
SPECIMENS: list[tuple[Market, dict[str, Any]]] = [
    (Market([[10], [4], [7]], [2, 100, 0], reserves=[1]), {}),
    (Market([[10, 2], [8, 1]], [1, 2], reserves=[5, 3], supply=[2, 1]), {}),
    (Market([[10, 20], [4, 8], [1, 2]], [12, 100, 1]), {"all": True}),
    (Market([[10], [4]], [4, 100]), {"maximize": "paced-welfare"}),
    (Market([[4, 0, 1], [3, 0, 2]], [1, 1]), {"minimize": "welfare"}),
    (Market([[3, 2], [0, 1]], [1, 3]), {"all": True}),
    (Market([[3, 3], [2, 3]], [3, 2]), {"all": True}),
    (Market([[1, 4], [1, 2], [2, 4]], [3, 4, 2]), {"all": True}),
]
FIRST_PRICE_MARKET = Market([[6, 4, 0], [3, 0, 5]], [4, 4], reserves=[0, 2, 5])
"""Its revenue varies, as the second buyer ties with a reserve."""
SLOT_MARKET = Market(
    [[10, 4, 0], [4, 4, 5], [2, 4, 5], [7, 0, 0]], [2, "inf", 9, 0], reserves=[0, 2, 5]
)
"""It has a paced and a paused buyer, a tie for two slots, and a tie with a reserve."""


def _false_certificates(format: int) -> Iterator[Any]:
    for market, options in SPECIMENS:
        document = json.loads(bytes(solve(market, format=format, **options).certificate))
        yield from (changed for _, changed in mutations(document))
        if "proof" in document:  # a leaf moved up the tree, or a list that goes past the proof
            for node in document["proof"]["tree"]:
                yield replaced(document, ("proof", "tree"), [node])
        if document["claim"] == "all":
            other = json.loads(bytes(solve(market, method="cells", format=format).certificate))
            yield replaced(document, ("equilibria",), document["equilibria"] + other["equilibria"])
    if format == 2:  # only it has box proofs and first price
        yield from box_specimens.false_proofs()
        for document in box_specimens.true_proofs().values():
            yield from (changed for _, changed in mutations(document))
        yield from _false_at_first_price(solve(FIRST_PRICE_MARKET, auction="first-price", all=True))


def _false_with_slots() -> Iterator[Any]:
    slots = [1, 0.5, 0.25]
    every = solve(SLOT_MARKET, auction="first-price", slots=slots, all=True)
    plain = json.loads(bytes(solve(SLOT_MARKET, slots=slots).certificate))
    proved = json.loads(bytes(every.certificate))
    yield replaced(plain, ("equilibria", 0, "lp", "delta"), "0")  # a changed bid breaks more rules
    for document in plain, proved:
        yield from (changed for _, changed in mutations(document))
    yield {**proved, **plain, "claim": "all"}
    tie = json.loads(bytes(solve(Market([[4], [4]], ["inf", "inf"]), slots=[1, 0.5]).certificate))
    yield replaced(tie, ("equilibria", 0, "allocation"), [[0, 0, 0, "1"], [0, 0, 1, "1"]])
    yield from _false_at_first_price(every)


def _false_at_first_price(solution: Solution) -> Iterator[Any]:
    document = json.loads(bytes(solution.certificate))
    most, least = document["equilibria"]
    for key, wrong in ("spent", least), ("paced", most):
        for buyers in [], [0, 1]:
            proof = {**document["proof"], key: buyers}
            yield {**document, "equilibria": [wrong], "proof": proof}


def main() -> None:
    for name, options in EXAMPLES.items():
        market = read_market(ROOT / "certificates" / f"{name}.json")
        solve(market, **options).certificate.save(ROOT / "certificates" / f"{name}.cert.json")
    shutil.copytree(ROOT / "certificates", ROOT / "sppe_cert/examples", dirs_exist_ok=True)
    false = {folder: _false_certificates(format) for format, folder in REJECTED.items()}
    for folder, documents in {**false, REJECTED_WITH_SLOTS: _false_with_slots()}.items():
        by_rule: dict[str | None, Any] = {}
        for document in documents:
            by_rule.setdefault(check(document).rule, document)
        del by_rule[None]
        folder.mkdir(exist_ok=True)
        for rule, document in by_rule.items():
            (folder / f"{rule}.cert.json").write_bytes(dump(document))
        print(f"{folder.name}: a rejected certificate for each of {len(by_rule)} rules")
    REJECTED_APPROXIMATE.mkdir(exist_ok=True)
    for rule, document in approximate_specimens.false_certificates().items():
        (REJECTED_APPROXIMATE / f"{rule}.cert.json").write_bytes(dump(document))


if __name__ == "__main__":
    main()
