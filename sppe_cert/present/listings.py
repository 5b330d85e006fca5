"""The tables of an equilibrium's buyers and goods. Each column is defined here, once."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from flint import fmpq

from sppe_cert.core.rationals import ONE, rounded, shown
from sppe_cert.present.blocks import Listing
from sppe_cert.present.numbers import budget_text, percent
from sppe_cert.records.equilibrium import EquilibriumRecord, is_paced
from sppe_cert.support.text import counted, listed

Cell = Callable[[int], str]
"""A column's text, for the buyer or the good at a place."""
_MOST_WINNERS, _MOST_TOP_BIDDERS = 3, 4


def buyers(
    entry: EquilibriumRecord,
    places: Iterable[int],
    columns: Sequence[str],
    note: str = "",
    more: Mapping[str, Cell] | None = None,
) -> Listing:
    """The buyers at some places, with the columns that are named. `more` defines further ones."""
    market, paces = entry.market, entry.multipliers
    known: dict[str, Cell] = {
        "Buyer": market.buyers.__getitem__,
        "Status": lambda i: status(paces[i]),
        ">Multiplier": lambda i: rounded(paces[i]),
        ">Held back by": lambda i: percent(ONE - paces[i]) if is_paced(paces[i]) else "",
        ">Spend": lambda i: rounded(entry.spend[i]),
        ">Budget": lambda i: budget_text(market.budgets[i]),
    }
    return _listing({**known, **(more or {})}, places, columns, note)


def goods(
    entry: EquilibriumRecord,
    places: Iterable[int],
    columns: Sequence[str],
    note: str = "",
    more: Mapping[str, Cell] | None = None,
) -> Listing:
    """As `buyers`, for goods."""
    market = entry.market
    known: dict[str, Cell] = {
        "Good": market.goods.__getitem__,
        ">Price": lambda j: rounded(entry.prices[j]),
        ">Top bid": lambda j: rounded(entry.top_bids[j]),
        ">Top bid (λ)": lambda j: shown(entry.top_bids[j]),
        ">Reserve": lambda j: rounded(market.reserves[j]),
        ">Supply": lambda j: rounded(market.supply[j]),
        "Top bidders": lambda j: _top_bidders(entry, j),
        "Witness": lambda j: _witness(entry, j),
        "Goes to": lambda j: _winners(entry, j),
    }
    return _listing({**known, **(more or {})}, places, columns, note)


def _listing(
    known: Mapping[str, Cell], places: Iterable[int], columns: Sequence[str], note: str
) -> Listing:
    return Listing(columns, [[known[column](k) for column in columns] for k in places], note)


def status(multiplier: fmpq) -> str:
    """What a multiplier says of its buyer."""
    return "paced" if is_paced(multiplier) else "unpaced" if multiplier else "paused"


def _winners(entry: EquilibriumRecord, j: int) -> str:
    """Who gets good j."""
    shares = entry.winners(j)
    parts = [f"{entry.market.buyers[i]} {percent(share)}" for i, share in shares[:_MOST_WINNERS]]
    if len(shares) > _MOST_WINNERS:
        parts = [counted(len(shares), "buyer")]
    if entry.sold[j] != ONE:
        parts.append(f"unsold {percent(ONE - entry.sold[j])}")
    return ", ".join(parts)


def _top_bidders(entry: EquilibriumRecord, j: int) -> str:
    names = [entry.market.buyers[i] for i in entry.top_bidders(j)]
    return listed(names, _MOST_TOP_BIDDERS) or "(none)"


def _witness(entry: EquilibriumRecord, j: int) -> str:
    if (witness := entry.witness(j)) is not None:
        return entry.market.buyers[witness]
    return "(the reserve)" if entry.market.reserves[j] else "(nobody: the price is 0)"
