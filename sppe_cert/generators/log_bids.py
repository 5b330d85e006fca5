"""Who bids how much in which auction, for each kind of random log.

The order of the draws is part of what a seed means.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sppe_cert.core.pooled import Array
from sppe_cert.generators.log_kinds import PLAIN_KINDS, LogKind

_CAMPAIGNS = 3
"""Of an advertiser in `clones`, on average."""


class Rows(NamedTuple):
    """A row a bid, by auction and then by buyer."""

    buyers: Array
    auctions: Array
    values: Array
    """Whole floats in units of the kind's last decimal, or else the bids themselves."""


def _entrants(rng: Generator, n: int, m: int, rivals: float | None) -> tuple[Array, Array]:
    """Each bid's auction and buyer, in order.

    Each buyer owns an arc of a circle of topics, a few of them long. An auction has a topic, and
    draws its bidders from the arcs near it.
    """
    if rivals is None:
        return np.divmod(np.arange(n * m), n)
    auctions = np.repeat(np.arange(m), 1 + rng.poisson(rivals, m))
    arcs = rng.permutation(1 / (np.arange(n) + 3.0) ** 0.9)
    topics = rng.random(m)
    spots = (topics[auctions] + rng.normal(0, 0.15, len(auctions))) % 1
    owners = np.searchsorted(np.cumsum(arcs) / arcs.sum(), spots).clip(max=n - 1)
    pairs = np.sort(auctions * n + owners)
    return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], n)


def _list_prices(rng: Generator, n: int) -> Array:
    """Each buyer's usual price in cents: about 200, and a positive multiple of 25."""
    return np.asarray(25 * np.rint(4 * rng.lognormal(0.7, 0.6, n)).clip(min=1))


def _members(sizes: Array, groups: Array) -> Array:
    """The members of these groups in turn, where members are numbered group after group."""
    counts = sizes[groups]
    shifts = np.cumsum(sizes)[groups] - np.cumsum(counts)
    return np.asarray(np.arange(counts.sum()) + np.repeat(shifts, counts))


def _plain(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """The product of three log-normal factors: the buyer's, the auction's, and the bid's own."""
    assert kind.places is not None
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    keenness, appeal = rng.normal(0, 0.5, n), rng.normal(0, 0.7, m)
    worth = np.exp(keenness[buyers] + appeal[auctions] + rng.normal(0, 0.5, len(buyers)))
    return Rows(buyers, auctions, np.ceil(worth * 1e6 / 10 ** (6 - kind.places)))


def _lines(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """The buyer's list price, whatever the auction."""
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    return Rows(buyers, auctions, _list_prices(rng, n)[buyers])


def _keywords(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """The bids on a search term, which is drawn by Zipf's law from a fifth as many terms.

    A buyer offers half to twice its list price for a term, rounded up to 5 cents. Its quality on
    that term, from 1 to 10, is the number of tenths of the offer that count.
    """
    count = max(1, m // 5)
    terms, buyers = _entrants(rng, n, count, kind.rivals)
    factors = rng.choice([0.5, 1, 1.5, 2], len(buyers), p=np.array([1, 3, 1, 1]) / 6)
    offers = 5 * np.ceil(_list_prices(rng, n)[buyers] * factors / 5)
    values = offers * rng.integers(1, 10, len(buyers), endpoint=True)
    zipf = 1 / (1 + np.arange(count))
    searches, sizes = rng.choice(count, m, p=zipf / zipf.sum()), np.bincount(terms)
    rows = _members(sizes, searches)
    return Rows(buyers[rows], np.repeat(np.arange(m), sizes[searches]), values[rows])


def _ratings(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """The nearest of five stars to a sum of the buyer's leniency, the good's merit, and noise."""
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    leniency, merit = rng.normal(0, 0.5, n), rng.normal(3.5, 0.5, m)
    stars = rng.normal(leniency[buyers] + merit[auctions], 0.9)
    return Rows(buyers, auctions, np.rint(stars).clip(1, 5))


def _clicks(rng: Generator, n: int, m: int, kind: LogKind, spread: float = 0.4) -> Rows:
    """The list price times a click rate, which varies by `spread` around its auction's."""
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    rates = rng.lognormal(rng.normal(-4, 0.8, m)[auctions], spread)
    return Rows(buyers, auctions, _list_prices(rng, n)[buyers] / 100 * rates)


def _alike(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """As `_clicks`, with rates a hundred times closer."""
    return _clicks(rng, n, m, kind, spread=0.004)


def _clones(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """An advertiser's log-normal bid, made by each of its campaigns. Those are the buyers.

    Campaigns are dealt out at random, so an advertiser may have none, and an auction no bid.
    """
    assert kind.rivals is not None
    campaigns = np.bincount(rng.integers(max(2, n // _CAMPAIGNS), size=n))
    while True:
        auctions, firms = _entrants(rng, len(campaigns), m, (1 + kind.rivals) / _CAMPAIGNS - 1)
        if (copies := campaigns[firms]).any():
            break
    values = np.ceil(1e4 * rng.lognormal(0, 0.8, len(firms)))
    return Rows(_members(campaigns, firms), auctions.repeat(copies), values.repeat(copies))


def _whales(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """Wide log-normal factors for the buyer and the auction, and a Pareto factor for the bid."""
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    wealth, appeal = rng.lognormal(0, 1.5, n), rng.lognormal(0, 1.5, m)
    luck = 1 + rng.pareto(1.5, len(buyers))
    values = np.ceil(1e4 * wealth[buyers] * appeal[auctions] * luck)
    return Rows(buyers, auctions, values.clip(max=1e15))  # a double holds each of its digits


DRAWS: dict[str, Callable[[Generator, int, int, LogKind], Rows]] = {
    **dict.fromkeys(PLAIN_KINDS, _plain),
    "lines": _lines,
    "keywords": _keywords,
    "ratings": _ratings,
    "clicks": _clicks,
    "alike": _alike,
    "clones": _clones,
    "whale-log": _whales,
}
