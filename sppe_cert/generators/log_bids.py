"""Draw the bids of each kind of random log.

Each function takes n buyers and m auctions. Do not reorder the calls to the random generator: that
would change the log that a seed gives.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sppe_cert.core.pooled import Array
from sppe_cert.generators.log_kinds import PLAIN_KINDS, LogKind

_CAMPAIGNS = 3
"""The mean number of campaigns that an advertiser has in `clones`."""


class Rows(NamedTuple):
    """The bids of a log, one in each row, sorted by auction and then by buyer."""

    buyers: Array
    auctions: Array
    values: Array
    """The bids in units of the kind's last decimal place, or unscaled if it has no rounding."""


def _entrants(rng: Generator, n: int, m: int, rivals: float | None) -> tuple[Array, Array]:
    """Draw who bids in which auction, and return each bid's auction and buyer.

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
    return _distinct_pairs(auctions, owners, n)


def _weighted_entrants(
    rng: Generator, weights: Array, m: int, kind: LogKind
) -> tuple[Array, Array]:
    """Like `_entrants`, but draw each bidder independently, in proportion to its weight."""
    assert kind.rivals is not None
    sizes = 1 + rng.poisson(kind.rivals, m)
    bidders = rng.choice(len(weights), sizes.sum(), p=weights / weights.sum())
    return _distinct_pairs(np.arange(m).repeat(sizes), bidders, len(weights))


def _distinct_pairs(auctions: Array, buyers: Array, n: int) -> tuple[Array, Array]:
    """Sort the pairs of auction and buyer, and remove duplicates."""
    pairs = np.sort(auctions * n + buyers)
    return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], n)


def _log_normal_values(rng: Generator, n: int, m: int, buyers: Array, auctions: Array) -> Array:
    """Draw each bid as a product of log-normal factors for its buyer, its auction and itself."""
    keenness, appeal = rng.normal(0, 0.5, n), rng.normal(0, 0.7, m)
    noise = rng.normal(0, 0.5, len(buyers))
    return np.asarray(np.exp(keenness[buyers] + appeal[auctions] + noise))


def _list_prices(rng: Generator, n: int) -> Array:
    """Draw each buyer's list price in cents: a positive multiple of 25, typically about 200."""
    return np.asarray(25 * np.rint(4 * rng.lognormal(0.7, 0.6, n)).clip(min=1))


def _members(sizes: Array, groups: Array) -> Array:
    """Return the indices of these groups' members. Members are numbered group after group."""
    counts = sizes[groups]
    shifts = np.cumsum(sizes)[groups] - np.cumsum(counts)
    return np.asarray(np.arange(counts.sum()) + np.repeat(shifts, counts))


def _plain(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """Draw log-normal bids, rounded up to the kind's decimal places."""
    assert kind.places is not None
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    worth = _log_normal_values(rng, n, m, buyers, auctions)
    return Rows(buyers, auctions, np.ceil(worth * 1e6 / 10 ** (6 - kind.places)))


def _lines(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """Draw a log in which each buyer always bids its list price."""
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    return Rows(buyers, auctions, _list_prices(rng, n)[buyers])


def _keywords(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """Draw a log in which each auction repeats the bids on one of m / 5 search terms.

    The terms' frequencies follow Zipf's law. A buyer offers half to twice its list price for a
    term, rounded up to 5 cents. Its bid is that offer times a quality score from 0.1 to 1.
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
    """Draw ratings of 1 to 5 from the buyer's leniency, the good's merit, and noise."""
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    leniency, merit = rng.normal(0, 0.5, n), rng.normal(3.5, 0.5, m)
    stars = rng.normal(leniency[buyers] + merit[auctions], 0.9)
    return Rows(buyers, auctions, np.rint(stars).clip(1, 5))


def _clicks(rng: Generator, n: int, m: int, kind: LogKind, spread: float = 0.4) -> Rows:
    """Draw bids as list price times click rate. `spread` is how much an auction's rates vary."""
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    rates = rng.lognormal(rng.normal(-4, 0.8, m)[auctions], spread)
    return Rows(buyers, auctions, _list_prices(rng, n)[buyers] / 100 * rates)


def _alike(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """Like `_clicks`, but the click rates in an auction vary a hundred times less."""
    return _clicks(rng, n, m, kind, spread=0.004)


def _clones(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """Draw a log whose buyers are campaigns. All campaigns of an advertiser make the same bid.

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
    """Draw heavy-tailed bids: log-normal factors for buyer and auction, times a Pareto factor."""
    auctions, buyers = _entrants(rng, n, m, kind.rivals)
    wealth, appeal = rng.lognormal(0, 1.5, n), rng.lognormal(0, 1.5, m)
    luck = 1 + rng.pareto(1.5, len(buyers))
    values = np.ceil(1e4 * wealth[buyers] * appeal[auctions] * luck)
    return Rows(buyers, auctions, values.clip(max=1e15))  # so that doubles hold them exactly


def _tail(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """Draw bids of about 1, in cents. How often a buyer bids follows Zipf's law."""
    auctions, buyers = _weighted_entrants(rng, 1 / np.arange(2, n + 2), m, kind)
    return Rows(buyers, auctions, np.ceil(100 * _log_normal_values(rng, n, m, buyers, auctions)))


def _gigs(rng: Generator, n: int, m: int, kind: LogKind) -> Rows:
    """Draw bids of about 500, in cents. All buyers are equally likely to bid."""
    auctions, buyers = _weighted_entrants(rng, np.ones(n), m, kind)
    return Rows(buyers, auctions, np.ceil(50_000 * _log_normal_values(rng, n, m, buyers, auctions)))


DRAWS: dict[str, Callable[[Generator, int, int, LogKind], Rows]] = {
    **dict.fromkeys(PLAIN_KINDS, _plain),
    "lines": _lines,
    "keywords": _keywords,
    "ratings": _ratings,
    "clicks": _clicks,
    "alike": _alike,
    "clones": _clones,
    "whale-log": _whales,
    "tail": _tail,
    "gigs": _gigs,
}
