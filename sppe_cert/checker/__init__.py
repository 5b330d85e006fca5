"""The checker: the only code that must be trusted for a verified certificate to be true.

It uses only the standard library and python-flint, imports nothing else of the package, does no
search, and uses no floating point. `format1` and `format2` read the two file formats, and the same
rules then apply to both.

The specification is in docs/spec/. certificates.md and box-format.md state the rules, proofs.md and
box-proofs.md prove the numbered lemmas that the code cites, and first-price.md and slots.md do both
for those kinds of auction. approximate.md states the rules for approximate equilibria.
"""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar, assert_never

from flint import fmpq

from sppe_cert.checker import approximate, claims, format1, format2, grammar, proofs
from sppe_cert.checker.claim_kinds import Claim, read_claim, required_keys
from sppe_cert.checker.equilibrium import Outcome, Stated
from sppe_cert.checker.faults import Rejected, Unreadable, reject, within
from sppe_cert.checker.market import ONE, Market, check_same
from sppe_cert.checker.pricing import Pricing, read_pricing, read_weights
from sppe_cert.checker.ranges import Ranges, check_exact, read_ranges
from sppe_cert.checker.slots import equilibrium as slots

__all__ = ["Rejected", "Unreadable", "Verified", "verify"]

Entry = TypeVar("Entry", bound=Outcome)

_READERS = {format1.NAME: format1, format2.NAME: format2}


@dataclass(frozen=True)
class Verified:
    """The contents of a certificate that has passed every check."""

    format: str
    pricing: Pricing
    weights: list[fmpq]
    market: Market
    claim: str
    """The name of the claim that was proved, such as "all". It is the value of a `Claim`."""
    equilibria: Sequence[Outcome]
    proof: proofs.AnyProof | None
    ranges: Ranges | None
    tolerance: fmpq | None = None
    """The tolerance of the claim "approximate". It is None for every exact claim."""
    cap: fmpq | None = None
    """The cap on the multipliers of buyers with targets, or None if the market has no targets."""


def verify(data: bytes, wanted_market: dict[str, Any] | None = None) -> Verified:
    """Check the certificate in `data`, and return its verified contents.

    Raise `Unreadable` if it is not a well-formed certificate, and `Rejected` if it is false or is
    about a market other than `wanted_market`. That market is a JSON object in the layout of format
    2, whichever format the certificate has.
    """
    document = grammar.load(data)
    if type(document) is not dict or "format" not in document:
        raise Unreadable("not a certificate: it has no key 'format'")
    if type(name := document["format"]) is not str or name not in _READERS:
        known = " or ".join(map(repr, _READERS))
        raise Unreadable(f"the format is {grammar.brief(name)}, not {known}")
    reader = _READERS[name]
    grammar.record(document, "the certificate", reader.KEYS, reader.OPTIONAL_KEYS)
    has_slots = "slots" in document
    pricing = Pricing.SECOND_PRICE
    if reader is not format1:
        pricing = read_pricing(document["auction"], has_slots)
    weights = read_weights(document["slots"]) if has_slots else [ONE]
    claim = read_claim(document["claim"])
    if reader is format1 and not format1.has_claim(claim):
        raise Unreadable(f"format 1 does not have the claim {claim.value!r}")
    market = reader.read_market(document["market"])
    if wanted_market is not None:
        check_same(market, format2.read_market(wanted_market))
    keys = required_keys(claim, market.has_targets)
    if set(document) - {"slots"} != {*reader.KEYS, *keys}:
        reject("claim", f"the claim {claim.value!r} needs exactly the extra keys {keys}")

    entries = grammar.array(document["equilibria"], "equilibria")
    if claim is Claim.APPROXIMATE:
        terms = approximate.read_terms(document, market, pricing, weights)
        near = _check_equilibria(entries, lambda e: approximate.read_entry(e, terms))
        relaxed = {"tolerance": terms.tolerance, "cap": terms.cap}
        return Verified(name, pricing, weights, market, claim.value, near, None, None, **relaxed)
    if market.has_targets:
        reject("targets-claim", "a market with targets can have only the claim 'approximate'")

    listed: Sequence[Stated]
    if has_slots:
        listed = _check_equilibria(entries, lambda e: slots.read_entry(e, market, pricing, weights))
    else:
        listed = plain = _check_equilibria(entries, lambda e: reader.read_entry(e, market, pricing))

    def check_proof(bounds: Ranges | None = None) -> proofs.AnyProof:
        try:
            if has_slots:
                return proofs.check_with_slots(document["proof"], claim, bounds, listed)
            if bounds:
                return proofs.check_bounds(document["proof"], bounds, plain)
            check = claims.check_proof if reader is format1 else proofs.check_any_proof
            return check(document["proof"], claim, plain)
        except Unreadable as error:
            reject("proof-shape", f"the proof is malformed: {error}")

    proof = ranges = None
    match claim:
        case Claim.EQUILIBRIUM:
            pass
        case Claim.ALL:
            proof = check_proof()
            ranges = read_ranges(document["ranges"], market)
            check_exact(ranges, listed)
        case Claim.BOUNDS:
            ranges = read_ranges(document["ranges"], market)
            proof = check_proof(ranges)
        case Claim.MAXIMUM | Claim.MINIMUM:
            proof = check_proof()
        case _:
            assert_never(claim)
    return Verified(name, pricing, weights, market, claim.value, listed, proof, ranges)


def _check_equilibria(entries: list[Any], read_entry: Callable[[Any], Entry]) -> list[Entry]:
    if not entries:
        reject("none-listed", "no equilibrium is listed")
    listed = []
    for number, entry in enumerate(entries):
        with within(f"equilibria[{number}]") if len(entries) > 1 else nullcontext():
            listed.append(read_entry(entry))
    if len({(*entry["multipliers"], entry["revenue"]) for entry in entries}) < len(entries):
        reject("listed-twice", "two listed equilibria have the same multipliers and revenue")
    return listed
