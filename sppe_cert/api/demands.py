"""What a caller of `check` can demand of a certificate's auction: its rule, slots and cap."""

from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.approximation import read_cap
from sppe_cert.core.rationals import unrounded
from sppe_cert.core.rule import SECOND_PRICE, AuctionRule
from sppe_cert.records.certificate import CertificateRecord


class Demands(NamedTuple):
    """The auction rule, slot weights and cap that a certificate must have. None demands nothing."""

    auction: str | None
    weights: tuple[fmpq, ...] | None
    cap: fmpq | None

    @staticmethod
    def of(auction: str | None, slots: object, cap: object) -> "Demands":
        """Read the arguments of `check`, and raise `InputError` if one is invalid."""
        rule = AuctionRule.named(SECOND_PRICE.name if auction is None else auction, slots)
        weights = None if slots is None else rule.weights
        return Demands(auction, weights, None if cap is None else read_cap(cap))

    def unmet_by(self, record: CertificateRecord) -> str | None:
        """Return a sentence about the first demand that a certificate does not meet, or None."""
        name, weights = record.rule.name, record.rule.weights
        # Compare rules and not names: "gsp", and "vcg" with one slot, both mean second price.
        if self.auction and AuctionRule.named(self.auction, weights) != record.rule:
            return f"the certificate is for the auction {name}, but {self.auction} was demanded"
        if self.weights and self.weights != weights:
            ours, wanted = (", ".join(map(unrounded, x)) for x in (weights, self.weights))
            return f"the certificate is for the slot weights ({ours}), but ({wanted}) was demanded"
        if self.cap and self.cap != record.cap:
            ours = f"the cap {unrounded(record.cap)}" if record.cap else "no targets and so no cap"
            return f"the certificate has {ours}, but the cap {unrounded(self.cap)} was demanded"
        return None
