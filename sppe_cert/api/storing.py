"""Which format a solve's certificate has, and writing it in that format.

Programs parse stored certificates, so unless a format is named, what is stored is format 1 wherever
that can hold the result. The choice depends on the market and the answer, never on the clock.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from sppe_cert.api.checking import MAX_BYTES, own_record
from sppe_cert.api.request import Request
from sppe_cert.certificate import format1, format2
from sppe_cert.certificate.json_text import dump
from sppe_cert.certificate.markets import bid_list
from sppe_cert.core.limits import MAX_VALUES
from sppe_cert.core.market import MarketData
from sppe_cert.records.certificate import FIRST_PRICE, SECOND_PRICE
from sppe_cert.runtime.watch import checkpoint, collector_paused
from sppe_cert.solver.drafts import Draft
from sppe_cert.solver.good_types import FEW_TYPES, has_more_types
from sppe_cert.support.errors import InputError

MAX_TYPES_UNASKED = 100_000
"""Past this many types of goods, format 1 is written only on request."""
_MANY_GOODS = 5_000
"""From here on, format 1's three long numbers a good tend to outweigh the market."""
_MANY_EMPTY_CELLS = 1_000_000
"""From here on, format 1's zeros take noticeable time, if they are most of its table."""


def check_format(market: MarketData, format: int | None) -> None:
    """Refuse, before any work is done, a format that cannot hold the market."""
    if format == 1 and _cells(market) > MAX_VALUES:
        size = f"{len(market.buyers):,} buyers by {len(market.goods):,} goods"
        raise _too_large(f"{size} is past its limit of {MAX_VALUES:,} values")


def suits_format_1(market: MarketData) -> bool:
    """Whether format 1 is stored unasked, as far as the market alone decides."""
    return _cells(market) <= MAX_VALUES and not has_more_types(market, MAX_TYPES_UNASKED)


def owes_format_1(market: MarketData, request: Request) -> bool:
    """Whether a stored proof must be format 1's, however long its search takes."""
    if request.format or request.bounds:
        return request.format == 1
    return suits_format_1(market) and not has_more_types(market, FEW_TYPES)


def advice(market: MarketData) -> str | None:
    """What to tell a user who stores a certificate and has named no format."""
    empty = _cells(market) - len(market.bids)
    is_sparse = empty > max(_MANY_EMPTY_CELLS, len(market.bids))
    if not (is_sparse or len(market.goods) >= _MANY_GOODS):
        return None
    if not suits_format_1(market):
        return "this market is too large for format 1, so certificates are in format 2"
    return (
        f"format 1 spells out all {_cells(market):,} values and every price; "
        "--format 2 would be much smaller and faster"
    )


def _cells(market: MarketData) -> int:
    return len(market.buyers) * len(market.goods)


def _too_large(reason: str) -> InputError:
    return InputError(f"format 1 cannot hold this certificate: {reason}; ask for format 2")


@dataclass(frozen=True, eq=False)
class Writer:
    """Writes what the solver found, in either format."""

    market: MarketData
    draft: Draft
    by_regions: Callable[[], Draft] | None = None
    """Proves the claim again, if format 1 is owed and cannot hold the draft."""

    @cached_property
    def usual_format(self) -> int:
        """The format that is stored when none is named."""
        has_proof = self.draft.fits_format_1 or self.by_regions
        is_small = has_proof and suits_format_1(self.market) and self._format_1_size <= MAX_BYTES
        return 1 if is_small else 2

    @cached_property
    def _format_1_size(self) -> int:
        return format1.size(self.market, self.draft.answers)

    def text(self, format: int) -> bytes:
        """The certificate, not yet checked."""
        checkpoint("writing the certificate")
        if format == 1 and self._format_1_size > MAX_BYTES:
            size, limit = (f"{x / 2**30:,.1f} GiB" for x in (self._format_1_size, MAX_BYTES))
            raise _too_large(f"it would take about {size}, and the limit is {limit}")
        head: dict[str, object]
        if format == 1:
            head, entry = {"market": self.market.document()}, format1.entry
        else:
            auction = FIRST_PRICE if self.draft.is_first_price else SECOND_PRICE
            head, entry = {"auction": auction, "market": bid_list(self.market)}, format2.entry
        draft = self.draft
        if format == 1 and self.by_regions and not draft.fits_format_1:
            draft = self.by_regions()
        body = {"claim": draft.claim, "equilibria": list(map(entry, draft.answers))}
        return dump({"format": f"sppe-cert/{format}", **head, **body, **draft.proof})

    @cached_property
    def format_1(self) -> bytes:
        """The certificate in format 1, verified."""
        with collector_paused():
            own_record(data := self.text(1))
        return data

    @cached_property
    def format_1_digest(self) -> str:
        """The digest that `format_1` has, without writing and checking all of it."""
        text = json.dumps(self.market.document(), sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()
