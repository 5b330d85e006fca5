"""Chooses the format in which a certificate is stored.

Programs parse stored certificates, so these rules do not change between releases:

1. A format that the user names is used, or is refused if it cannot hold the result.
2. Slots, first price, bounds and approximate equilibria are stored in format 2, because format 1
   cannot express them. For anything else, an environment variable may name a format.
3. A market that is too large for format 1 is stored in format 2.
4. Any other market with few types of goods is stored in format 1, however long its proof takes.
5. A market with more types is stored in format 1 if that can hold the proof that was found.

The choice depends on the market and the answer, and never on the clock.
"""

import os
from dataclasses import dataclass
from functools import cached_property

from sppe_cert.certificate import format1
from sppe_cert.certificate.verifying import MAX_BYTES
from sppe_cert.core import capabilities
from sppe_cert.core.capabilities import Feature
from sppe_cert.core.claims import Claim
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rule import AuctionRule
from sppe_cert.records.certificate import FORMATS
from sppe_cert.solver.contracts import Draft
from sppe_cert.solver.good_types import FEW_TYPES, has_more_types
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

SETTING = "SPPE_CERT_FORMAT"
MAX_TYPES_UNASKED = 100_000
"""With more types of goods than this, format 1 is written only if the user asks for it."""
_MANY_GOODS = 5_000
"""With this many goods, the three long numbers per good in format 1 tend to be most of the file."""
_MANY_EMPTY_CELLS = 1_000_000
"""With this many zeros in a mostly empty value matrix, writing format 1 takes noticeable time."""


def required_format(named: int | None, rule: AuctionRule, claim: Claim) -> int | None:
    """Return the format that a request needs on any market, or None if either format will do.

    A format that the user `named` is returned as it is. `Request` refuses it if it cannot hold the
    result.
    """
    if named is not None and (named not in FORMATS or named is True):
        raise InputError(f"the format {quoted(named)} is not the number 1 or 2")
    return named or (None if capabilities.fits_format_1(rule, claim) else 2)


def format_in_environment() -> int | None:
    """Return the default format that is set in SPPE_CERT_FORMAT, or None if that is unset."""
    if not (text := os.environ.get(SETTING, "").strip()):
        return None
    if text not in map(str, FORMATS):
        raise InputError(f"{SETTING} is {quoted(text)} in the environment; set it to 1 or 2")
    return int(text)


@dataclass(frozen=True, eq=False)
class FormatChoice:
    """Chooses the certificate format for one market.

    The constructor raises `InputError` if format 1 is required and cannot hold the market.
    """

    market: MarketData
    required: int | None
    """The format that the request requires, or None if either will do."""

    def __post_init__(self) -> None:
        if self.required == 1:
            capabilities.refuse_unsupported({Feature.FORMAT_1}, self.market)

    @property
    def _cells(self) -> int:
        return len(self.market.buyers) * len(self.market.goods)

    @cached_property
    def _suits_format_1(self) -> bool:
        is_refused = capabilities.refusal({Feature.FORMAT_1}, self.market)
        return not is_refused and not has_more_types(self.market, MAX_TYPES_UNASKED)

    @cached_property
    def needs_regions(self) -> bool:
        """Whether the certificate will be in format 1, which holds only proofs by regions."""
        if self.required:
            return self.required == 1
        return self._suits_format_1 and not has_more_types(self.market, FEW_TYPES)

    def for_draft(self, draft: Draft) -> int:
        """Return the format, 1 or 2, in which to store the solver's result."""
        has_proof = not draft.proof or draft.is_by_regions
        if not (self.needs_regions or (not self.required and has_proof and self._suits_format_1)):
            return 2
        if (size := format1.size(self.market, draft.answers)) <= MAX_BYTES:
            return 1
        if self.required:
            taken, limit = (f"{x / 2**30:,.1f} GiB" for x in (size, MAX_BYTES))
            raise InputError(
                f"format 1 cannot hold this certificate: it would take about {taken}, and the "
                f"limit is {limit}; ask for format 2"
            )
        return 2

    def allows(self, format: int, claim: Claim) -> bool:
        """Return whether this run could store this claim in this format, and so may reuse one."""
        if self.required or format == 1:
            return format == (self.required or 1)
        return not (
            self.needs_regions if claim.is_about_every_equilibrium else self._suits_format_1
        )

    @property
    def advice(self) -> str | None:
        """A note for the user if format 2 is forced or far better on this market; else None."""
        bids = len(self.market.bids)
        is_sparse = self._cells - bids > max(_MANY_EMPTY_CELLS, bids)
        is_large = is_sparse or len(self.market.goods) >= _MANY_GOODS
        if self.required or self.market.has_targets or not is_large:
            return None
        if not self._suits_format_1:
            return "this market is too large for format 1, so certificates are in format 2"
        return (
            f"format 1 spells out all {self._cells:,} values and every price; "
            f"--format 2 would be much smaller and faster, and {SETTING}=2 makes it the default"
        )
