"""Seeded random auction logs with budgets, as a market or as long CSV."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sppe_cert.core.arguments import exact_column
from sppe_cert.core.bids import Bids
from sppe_cert.core.limits import MAX_BIDS
from sppe_cert.core.market import Market, market_of
from sppe_cert.core.market_data import MarketData, no_targets
from sppe_cert.core.pooled import Array, Pooled, distinct_with_codes, first_places, intern_array
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.core.scaled import LIMIT, Numbers, Scaled
from sppe_cert.generators.log_bids import DRAWS
from sppe_cert.generators.log_kinds import LOG_KINDS
from sppe_cert.support.errors import InputError

_ROWS_AT_A_TIME = 2**15
"""The number of rows formatted at once, small enough to fit in the processor's cache."""


class _Log(NamedTuple):
    """A log with one bid in each row, sorted by auction and then by buyer."""

    buyers: Array
    auctions: Array
    values: Array
    places: int | None
    """The values are integers in units of 10**-places. If this is None, they are doubles."""
    budgets: Array
    """Each buyer's budget in cents."""


def _draw(generator: str, n: int, m: int, seed: int, scale: float) -> _Log:
    kind = LOG_KINDS[generator]
    _check_size(n, m, m * (n if kind.rivals is None else 1 + kind.rivals))
    if seed < 0:
        raise InputError("the seed of a log must be 0 or more")
    rng = np.random.default_rng([list(LOG_KINDS).index(generator), n, m, seed])
    buyers, auctions, values = DRAWS[generator](rng, n, m, kind)
    _check_size(n, m, len(values))
    millionths = values * 10 ** (6 - (kind.places or 0))
    # A budget is near what its buyer would spend on an equal share of each of its auctions.
    equal_shares = np.bincount(buyers, millionths / np.bincount(auctions)[auctions], n)
    cents = equal_shares * rng.lognormal(-0.1, kind.inequality, n) / 1e4
    if float(cents.max()) * scale >= LIMIT - 2:
        raise InputError("the budgets would be too large to hold in cents; use a smaller scale")
    budgets = np.ceil(cents * scale).astype(np.int64) + 1
    if kind.places is not None:
        values = values.astype(np.int64)
    return _Log(buyers, auctions, values, kind.places, budgets)


def _check_size(n: int, m: int, bids: float) -> None:
    if max(n, bids) > MAX_BIDS:
        raise InputError(
            f"{n:,} buyers in {m:,} auctions is past the limit of {MAX_BIDS:,} bids; use fewer"
        )


def log_market(generator: str, buyers: int, auctions: int, seed: int, scale: float = 1) -> Market:
    """Return the market that `csv_blocks` writes as text. `scale` multiplies the budgets."""
    log = _draw(generator, buyers, auctions, seed, scale)
    bidders, buyer_of = intern_array(log.buyers)
    goods, good_of = distinct_with_codes(log.auctions)
    values: Numbers = (
        exact_column(log.values, str) if log.places is None else Scaled(log.values, 10**log.places)
    )
    data = MarketData(
        buyers=tuple(f"b{i + 1}" for i in bidders.tolist()),
        goods=tuple(f"a{j + 1}" for j in goods.tolist()),
        bids=Bids.of_columns((len(bidders), len(goods)), buyer_of, good_of, values),
        budgets=Scaled(log.budgets[bidders], 100).pooled,
        supply=Pooled.constant(ONE, len(goods)),
        reserves=Pooled.constant(ZERO, len(goods)),
        targets=no_targets(len(bidders)),
    )
    return market_of(data)


def csv_blocks(
    generator: str, buyers: int, auctions: int, seed: int, scale: float = 1
) -> Iterator[str]:
    """Yield the log as CSV, in blocks of rows. Only a buyer's first row gives its budget."""
    log = _draw(generator, buyers, auctions, seed, scale)
    first_rows = first_places(log.buyers, buyers)
    yield "buyer,good,value,budget\n"
    for start in range(0, len(log.buyers), _ROWS_AT_A_TIME):
        rows = slice(start, start + _ROWS_AT_A_TIME)
        who = log.buyers[rows]
        is_first = first_rows[who] == start + np.arange(len(who))
        characters = [
            *b"b",
            *_characters(who + 1),
            *b",a",
            *_characters(log.auctions[rows] + 1),
            *b",",
            *_characters(log.values[rows], log.places),
            *b",",
            *(codes * is_first for codes in _characters(log.budgets[who], 2)),
            *b"\n",
        ]
        lines = np.empty((len(who), len(characters)), dtype=np.uint8)
        for k, codes in enumerate(characters):
            lines[:, k] = codes
        yield lines[lines > 0].tobytes().decode()


def _characters(numbers: Array, places: int | None = 0) -> list[Array | int]:
    """Format `numbers / 10**places` as columns of character codes, where 0 means no character.

    If `places` is None, the numbers are doubles, and are written in their shortest decimal form.
    """
    if places is None:
        texts = np.array(list(map(repr, numbers.tolist())), dtype=bytes)
        return list(texts.view(np.uint8).reshape(len(texts), -1).T)
    characters: list[Array | int] = []
    for power in range(max(places + 1, len(str(numbers.max())))):
        if places and power == places:
            characters.append(ord("."))
        higher = numbers // 10
        digits = (numbers - 10 * higher + ord("0")).astype(np.uint8)
        characters.append(digits if power <= places else digits * (numbers > 0))
        numbers = higher
    return characters[::-1]
