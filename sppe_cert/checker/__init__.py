"""The trusted part: verify a stored certificate with the standard library and python-flint.

It imports nothing else of the package, searches for nothing and never touches a float.
docs/certificates.md is its specification, and docs/proofs.md proves the lemmas that it names.
"""

from dataclasses import dataclass
from typing import Any

from sppe_cert.checker import grammar
from sppe_cert.checker.claims import Proof, check_proof, check_ranges
from sppe_cert.checker.equilibrium import Equilibrium, check_definition, read_equilibrium
from sppe_cert.checker.evidence import check_evidence
from sppe_cert.checker.faults import Rejected, Unreadable, reject
from sppe_cert.checker.market import Market, check_same, read_market

__all__ = ["FORMAT", "Rejected", "Unreadable", "Verified", "verify"]

FORMAT = "sppe-cert/1"
_CLAIM_KEYS = {
    "equilibrium": set(),
    "all": {"ranges", "proof"},
    "maximum": {"proof"},
    "minimum": {"proof"},
}


@dataclass(frozen=True)
class Verified:
    """The contents of a certificate, all of them found true."""

    market: Market
    claim: str
    equilibria: list[Equilibrium]
    proof: Proof | None


def verify(data: bytes, wanted_market: dict[str, Any] | None = None) -> Verified:
    """Return what the certificate proves, or raise `Rejected` or `Unreadable`."""
    document = grammar.load(data)
    if type(document) is not dict or "format" not in document:
        raise Unreadable("not a certificate: it has no key 'format'")
    if document["format"] != FORMAT:
        raise Unreadable(f"the format is {grammar.brief(document['format'])}, not {FORMAT!r}")
    keys = ("format", "market", "claim", "equilibria")
    claim = grammar.record(document, "the certificate", keys, ("ranges", "proof"))["claim"]
    if type(claim) is not str or claim not in _CLAIM_KEYS:
        raise Unreadable(f"the unknown claim {grammar.brief(claim)}")
    market = read_market(document["market"])
    if wanted_market is not None:
        check_same(market, wanted_market)
    if set(document) != {*keys, *_CLAIM_KEYS[claim]}:
        reject("claim", f"the claim {claim!r} goes with the keys {sorted(_CLAIM_KEYS[claim])}")

    listed = _check_equilibria(grammar.array(document["equilibria"], "equilibria"), market)
    proof = None
    if claim != "equilibrium":
        try:
            proof = check_proof(document["proof"], claim, listed)
        except Unreadable as error:
            reject("proof-shape", f"the proof is malformed: {error}")
    if claim == "all":
        check_ranges(document["ranges"], listed)
    return Verified(market, claim, listed, proof)


def _check_equilibria(entries: list[Any], market: Market) -> list[Equilibrium]:
    if not entries:
        reject("none-listed", "no equilibrium is listed")
    listed = []
    for number, entry in enumerate(entries):
        stated = read_equilibrium(entry, market)
        try:
            check_evidence(stated, check_definition(stated))
        except Rejected as error:
            place = f"equilibria[{number}]: " if len(entries) > 1 else ""
            raise Rejected(error.rule, f"{place}{error}") from None
        listed.append(stated)
    if len({(*entry["lp"]["lambda"], entry["revenue"]) for entry in entries}) < len(entries):
        reject("listed-twice", "two listed equilibria have the same multipliers and revenue")
    return listed
