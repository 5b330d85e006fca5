"""The trusted part: verify a stored certificate with the standard library and python-flint.

It imports nothing else of the package, searches for nothing and never touches a float. Two thin
readers, `format1` and `format2`, stand before one body of rules. In docs/spec/, certificates.md
and box-format.md specify it, proofs.md and box-proofs.md prove the lemmas that it names, and
first-price.md and slots.md do both for those auctions.
"""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from flint import fmpq

from sppe_cert.checker import claims, format1, format2, grammar, proofs
from sppe_cert.checker.equilibrium import Stated
from sppe_cert.checker.faults import Rejected, Unreadable, reject, within
from sppe_cert.checker.market import ONE, Market, check_same
from sppe_cert.checker.pricing import Pricing, read_pricing, read_weights
from sppe_cert.checker.ranges import Ranges, check_exact, read_ranges
from sppe_cert.checker.slots import equilibrium as slots

__all__ = ["Rejected", "Unreadable", "Verified", "verify"]

Entry = TypeVar("Entry", bound=Stated)

_READERS = {format1.NAME: format1, format2.NAME: format2}
_CLAIM_KEYS = {
    "equilibrium": set(),
    "all": {"ranges", "proof"},
    "bounds": {"ranges", "proof"},
    "maximum": {"proof"},
    "minimum": {"proof"},
}


@dataclass(frozen=True)
class Verified:
    """The contents of a certificate, all of them found true."""

    format: str
    pricing: Pricing
    weights: list[fmpq]
    market: Market
    claim: str
    equilibria: Sequence[Stated]
    proof: proofs.AnyProof | None
    ranges: Ranges | None


def verify(data: bytes, wanted_market: dict[str, Any] | None = None) -> Verified:
    """Return what the certificate proves, or raise `Rejected` or `Unreadable`.

    `wanted_market` is in the layout of format 2, whichever format the certificate has.
    """
    document = grammar.load(data)
    if type(document) is not dict or "format" not in document:
        raise Unreadable("not a certificate: it has no key 'format'")
    if type(name := document["format"]) is not str or name not in _READERS:
        known = " or ".join(map(repr, _READERS))
        raise Unreadable(f"the format is {grammar.brief(name)}, not {known}")
    reader = _READERS[name]
    claim = grammar.record(document, "the certificate", reader.KEYS, reader.OPTIONAL_KEYS)["claim"]
    has_slots = "slots" in document
    pricing = Pricing.SECOND_PRICE
    if reader is not format1:
        pricing = read_pricing(document["auction"], has_slots)
    weights = read_weights(document["slots"]) if has_slots else [ONE]
    if type(claim) is not str or claim not in reader.CLAIMS:
        raise Unreadable(f"the unknown claim {grammar.brief(claim)}")
    market = reader.read_market(document["market"])
    if wanted_market is not None:
        check_same(market, format2.read_market(wanted_market))
    if set(document) - {"slots"} != {*reader.KEYS, *_CLAIM_KEYS[claim]}:
        reject("claim", f"the claim {claim!r} goes with the keys {sorted(_CLAIM_KEYS[claim])}")

    entries = grammar.array(document["equilibria"], "equilibria")
    listed: Sequence[Stated]
    if has_slots:
        listed = _check_equilibria(entries, lambda e: slots.read_entry(e, market, pricing, weights))
    else:
        listed = plain = _check_equilibria(entries, lambda e: reader.read_entry(e, market, pricing))
    if claim == "equilibrium":
        return Verified(name, pricing, weights, market, claim, listed, None, None)
    ranges = read_ranges(document["ranges"], market) if claim == "bounds" else None
    proof: proofs.AnyProof
    try:
        if has_slots:
            proof = proofs.check_with_slots(document["proof"], claim, ranges, listed)
        elif ranges:
            proof = proofs.check_bounds(document["proof"], ranges, plain)
        else:
            check = claims.check_proof if reader is format1 else proofs.check_any_proof
            proof = check(document["proof"], claim, plain)
    except Unreadable as error:
        reject("proof-shape", f"the proof is malformed: {error}")
    if claim == "all":
        ranges = read_ranges(document["ranges"], market)
        check_exact(ranges, listed)
    return Verified(name, pricing, weights, market, claim, listed, proof, ranges)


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
