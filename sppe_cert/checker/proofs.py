"""Chooses how to check a format 2 proof, from its claim, its auction rule and its keys.

Format 1 has only proofs by regions, which `claims` checks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, assert_never

from sppe_cert.checker import grammar, parts
from sppe_cert.checker.boxes import claims as boxes
from sppe_cert.checker.boxes.claims import BoxProof
from sppe_cert.checker.claim_kinds import Claim, cannot_prove
from sppe_cert.checker.claims import REGION_KEYS, Proof, check_proof, read_goal
from sppe_cert.checker.equilibrium import Equilibrium, Stated
from sppe_cert.checker.faults import reject, within
from sppe_cert.checker.first_price import FirstPriceProof, check_first_price
from sppe_cert.checker.pricing import Pricing
from sppe_cert.checker.ranges import Ranges, check_within, ranges_of


@dataclass(frozen=True)
class PartsProof:
    """A verified proof of an optimum that has a separate proof for each independent submarket."""

    objective: str
    proofs: list[Proof | BoxProof]


AnyProof = Proof | BoxProof | PartsProof | FirstPriceProof


def check_any_proof(item: Any, claim: Claim, listed: list[Equilibrium]) -> AnyProof:
    """Check the format 2 proof `item` of all equilibria or of an optimum, and return it.

    The entries of `listed` must already have been verified as equilibria.
    """
    checks = {Pricing.SECOND_PRICE: _check_second_price, Pricing.FIRST_PRICE: check_first_price}
    return checks[listed[0].pricing](item, claim, listed)


def _check_second_price(item: Any, claim: Claim, listed: list[Equilibrium]) -> AnyProof:
    match claim:
        case Claim.ALL:
            if _has(item, "boxes"):
                return boxes.check_all(grammar.record(item, "proof", ("boxes",))["boxes"], listed)
            return check_proof(item, claim, listed)
        case Claim.MAXIMUM | Claim.MINIMUM:
            if _has(item, "parts"):
                proof = grammar.record(item, "proof", ("objective", "parts"))
                return _check_parts(proof, claim, listed)
            return _check_optimum(item, claim, listed)
        case Claim.EQUILIBRIUM | Claim.BOUNDS | Claim.APPROXIMATE:
            raise cannot_prove(claim)
        case _:
            assert_never(claim)


def check_bounds(item: Any, ranges: Ranges, listed: list[Equilibrium]) -> AnyProof:
    """Check the proof `item` that every equilibrium lies within `ranges`, and return it.

    It is either a box proof, or a proof of the claim "all" whose exact ranges lie within `ranges`.
    """
    market = listed[0].market
    if _has(item, "boxes") and listed[0].pricing is Pricing.SECOND_PRICE:
        nodes = grammar.record(item, "proof", ("boxes",))["boxes"]
        return boxes.check_bounds(nodes, market, ranges)
    proof = check_any_proof(item, Claim.ALL, listed)
    check_within(ranges, market, *ranges_of(listed))
    return proof


def check_with_slots(
    item: Any, claim: Claim, ranges: Ranges | None, listed: Sequence[Stated]
) -> FirstPriceProof:
    """Check the proof `item` for a market with slots, and return it.

    Only first-price auctions have such proofs. `ranges` is given only for the claim "bounds".
    """
    if listed[0].pricing is not Pricing.FIRST_PRICE:
        reject(
            "slots-claim", f"with slots, only first price has a proof of the claim {claim.value!r}"
        )
    proof = check_first_price(item, claim, listed)
    if ranges:
        check_within(ranges, listed[0].market, *ranges_of(listed))
    return proof


def _has(item: Any, key: str) -> bool:
    return type(item) is dict and key in item


def _check_optimum(item: Any, claim: Claim, listed: list[Equilibrium]) -> Proof | BoxProof:
    if not _has(item, "boxes"):
        return check_proof(item, claim, listed)
    proof = grammar.record(item, "proof", ("objective", "boxes"))
    name, sign, worst = read_goal(proof["objective"], claim, listed)
    return boxes.check_optimum(proof["boxes"], listed[0].market, name, sign, sign * worst)


def _check_parts(proof: dict[str, Any], claim: Claim, listed: list[Equilibrium]) -> PartsProof:
    """Check a proof of an optimum that treats each independent submarket separately.

    The objective is a sum over the submarkets, so an equilibrium that is optimal in each is
    optimal.
    """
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
