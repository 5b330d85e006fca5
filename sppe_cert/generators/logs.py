"""Four generators of seeded random auction logs, written as long CSV.

A bid is the product of three log-normal factors: one for its buyer, one for its auction, and its
own. The order of the draws is part of what a seed means.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.limits import MAX_BIDS
from sppe_cert.core.market import Market, MarketData, market_of
from sppe_cert.core.pooled import Array, Pooled, first_places, intern_array
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.core.scaled import Scaled
from sppe_cert.generators.log_kinds import LOG_KINDS
from sppe_cert.support.errors import InputError

_ROWS_AT_A_TIME = 2**15
"""Few enough that their text is put together within the processor's cache."""


class _Log(NamedTuple):
    """A row a bid, by auction and then by buyer."""

    buyers: Array
    auctions: Array
    values: Array
    places: int
    """The values are in units of 10**-places."""
    budgets: Array
    """In cents, for each buyer."""


def _draw(generator: str, n: int, m: int, seed: int) -> _Log:
    kind = LOG_KINDS[generator]
    if max(n, m * (n if kind.rivals is None else 1 + kind.rivals)) > MAX_BIDS:
        raise InputError(
            f"{n:,} buyers in {m:,} auctions is past the limit of {MAX_BIDS:,} bids; use fewer"
        )
    if seed < 0:
        raise InputError("the seed of a log must be 0 or more")
    rng = np.random.default_rng([list(LOG_KINDS).index(generator), n, m, seed])
    pairs = np.arange(n * m) if kind.rivals is None else _entrants(rng, n, m, kind.rivals)
    auctions, buyers = np.divmod(pairs, n)
    keenness, appeal = rng.normal(0, 0.5, n), rng.normal(0, 0.7, m)
    worth = np.exp(keenness[buyers] + appeal[auctions] + rng.normal(0, 0.5, len(pairs)))
    tick = 10 ** (6 - kind.places)  # in millionths
    values = np.ceil(worth * 1e6 / tick).astype(np.int64)
    # A budget is near what its buyer would spend on an equal share of each of its auctions.
    equal_shares = np.bincount(buyers, values * tick / np.bincount(auctions)[auctions], n)
    cents = np.ceil(equal_shares * rng.lognormal(-0.1, 0.9, n) / 1e4).astype(np.int64) + 1
    return _Log(buyers, auctions, values, kind.places, cents)


def _entrants(rng: np.random.Generator, n: int, m: int, rivals: float) -> Array:
    """Who bids where, as `auction * n + buyer`, in order.

    Each buyer owns an arc of a circle of topics, a few of them long. An auction has a topic, and
    draws its bidders from the arcs near it.
    """
    auctions = np.repeat(np.arange(m), 1 + rng.poisson(rivals, m))
    arcs = rng.permutation(1 / (np.arange(n) + 3.0) ** 0.9)
    topics = rng.random(m)
    spots = (topics[auctions] + rng.normal(0, 0.15, len(auctions))) % 1
    owners = np.searchsorted(np.cumsum(arcs) / arcs.sum(), spots).clip(max=n - 1)
    pairs = np.sort(auctions * n + owners)
    return np.asarray(pairs[np.diff(pairs, prepend=-1) > 0])


def log_market(generator: str, buyers: int, auctions: int, seed: int) -> Market:
    """The market that `csv_blocks` writes, without the text."""
    log = _draw(generator, buyers, auctions, seed)
    bidders, buyer_of = intern_array(log.buyers)
    values = Scaled(log.values, 10**log.places)
    data = MarketData(
        buyers=tuple(f"b{i + 1}" for i in bidders.tolist()),
        goods=tuple(f"a{j + 1}" for j in range(auctions)),
        bids=Bids.of_columns((len(bidders), auctions), buyer_of, log.auctions, values),
        budgets=Scaled(log.budgets[bidders], 100).pooled,
        supply=Pooled.constant(ONE, auctions),
        reserves=Pooled.constant(ZERO, auctions),
    )
    return market_of(data)


def csv_blocks(generator: str, buyers: int, auctions: int, seed: int) -> Iterator[str]:
    """The log, many rows at a time. A budget stands on its buyer's first row only."""
    log = _draw(generator, buyers, auctions, seed)
    first_rows = first_places(log.buyers, buyers)
    yield "buyer,good,value,budget\n"
    for start in range(0, len(log.buyers), _ROWS_AT_A_TIME):
        rows = slice(start, start + _ROWS_AT_A_TIME)
        who = log.buyers[rows]
        is_first = first_rows[who] == start + np.arange(len(who))
        signs = [
            *b"b",
            *_signs(who + 1),
            *b",a",
            *_signs(log.auctions[rows] + 1),
            *b",",
            *_signs(log.values[rows], log.places),
            *b",",
            *(sign * is_first for sign in _signs(log.budgets[who], 2)),
            *b"\n",
        ]
        lines = np.empty((len(who), len(signs)), dtype=np.uint8)
        for k, sign in enumerate(signs):
            lines[:, k] = sign
        yield lines[lines > 0].tobytes().decode()


def _signs(numbers: Array, places: int = 0) -> list[Array | int]:
    """The character codes of `numbers / 10**places`, position by position; 0 is no character."""
    signs: list[Array | int] = []
    for power in range(max(places + 1, len(str(numbers.max())))):
        if places and power == places:
            signs.append(ord("."))
        higher = numbers // 10
        digits = (numbers - 10 * higher + ord("0")).astype(np.uint8)
        signs.append(digits if power <= places else digits * (numbers > 0))
        numbers = higher
    return signs[::-1]
