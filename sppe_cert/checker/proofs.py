"""Which kind of proof may carry which claim. Format 1 has only the proof by regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sppe_cert.checker import grammar, parts
from sppe_cert.checker.boxes import claims as boxes
from sppe_cert.checker.boxes.claims import BoxProof
from sppe_cert.checker.claims import REGION_KEYS, Proof, check_proof, read_goal
from sppe_cert.checker.equilibrium import Equilibrium, Stated
from sppe_cert.checker.faults import reject, within
from sppe_cert.checker.first_price import FirstPriceProof, check_first_price
from sppe_cert.checker.pricing import Pricing
from sppe_cert.checker.ranges import Ranges, check_within, ranges_of


@dataclass(frozen=True)
class PartsProof:
    """A verified proof of an optimum, part by part."""

    objective: str
    proofs: list[Proof | BoxProof]


AnyProof = Proof | BoxProof | PartsProof | FirstPriceProof


def check_any_proof(item: Any, claim: str, listed: list[Equilibrium]) -> AnyProof:
    """Verify format 2's `proof` of "all" or an optimum, given that the listed are equilibria."""
    checks = {Pricing.SECOND_PRICE: _check_second_price, Pricing.FIRST_PRICE: check_first_price}
    return checks[listed[0].pricing](item, claim, listed)


def _check_second_price(item: Any, claim: str, listed: list[Equilibrium]) -> AnyProof:
    if claim == "all" and _has(item, "boxes"):
        return boxes.check_all(grammar.record(item, "proof", ("boxes",))["boxes"], listed)
    if claim == "all":
        return check_proof(item, claim, listed)
    if _has(item, "parts"):
        return _check_parts(grammar.record(item, "proof", ("objective", "parts")), claim, listed)
    return _check_optimum(item, claim, listed)


def check_bounds(item: Any, ranges: Ranges, listed: list[Equilibrium]) -> AnyProof:
    """Verify the claim "bounds". A proof of "all" gives the tightest there are."""
    market = listed[0].market
    if _has(item, "boxes") and listed[0].pricing is Pricing.SECOND_PRICE:
        nodes = grammar.record(item, "proof", ("boxes",))["boxes"]
        return boxes.check_bounds(nodes, market, ranges)
    proof = check_any_proof(item, "all", listed)
    check_within(ranges, market, *ranges_of(listed))
    return proof


def check_with_slots(
    item: Any, claim: str, ranges: Ranges | None, listed: Sequence[Stated]
) -> FirstPriceProof:
    """Verify any `proof` about auctions with slots. `ranges` are those of the claim "bounds"."""
    if listed[0].pricing is not Pricing.FIRST_PRICE:
        reject("slots-claim", f"with slots, only first price has a proof of the claim {claim!r}")
    proof = check_first_price(item, claim, listed)
    if ranges:
        check_within(ranges, listed[0].market, *ranges_of(listed))
    return proof


def _has(item: Any, key: str) -> bool:
    return type(item) is dict and key in item


def _check_optimum(item: Any, claim: str, listed: list[Equilibrium]) -> Proof | BoxProof:
    if not _has(item, "boxes"):
        return check_proof(item, claim, listed)
    proof = grammar.record(item, "proof", ("objective", "boxes"))
    name, sign, worst = read_goal(proof["objective"], claim, listed)
    return boxes.check_optimum(proof["boxes"], listed[0].market, name, sign, sign * worst)


def _check_parts(proof: dict[str, Any], claim: str, listed: list[Equilibrium]) -> PartsProof:
    """The parts' bounds add up to the listed value just if each is reached on its own part."""
    entries = [
        grammar.record(entry, "a part", ("buyers", "proof"))
        for entry in grammar.array(proof["parts"], "parts")
    ]
    proofs = []
    for number, theirs in enumerate(parts.divide([entry["buyers"] for entry in entries], listed)):
        with within(f"parts[{number}]"):
            inner = entries[number]["proof"]
            grammar.record(inner, "proof", ("boxes",) if _has(inner, "boxes") else REGION_KEYS)
            proofs.append(_check_optimum({**inner, "objective": proof["objective"]}, claim, theirs))
    return PartsProof(proof["objective"], proofs)
