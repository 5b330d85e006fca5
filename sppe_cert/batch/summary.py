"""Build the summary table of a batch, which has one row of figures per market."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq

from sppe_cert.analysis.buyers import BuyerOutcome
from sppe_cert.analysis.ranking import NO_COLUMNS, STANDINGS, TIE, Figures
from sppe_cert.analysis.summary_columns import columns_of
from sppe_cert.analysis.ties import reserve_tie
from sppe_cert.api.results import Certificate, contents
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.rationals import ZERO
from sppe_cert.present.export import Columns, Value
from sppe_cert.solver.good_types import has_more_types

_MOST_PRICED_GOODS = 1_000
"""With more goods than this, a summary leaves out the columns of individual prices."""
_MOST_PRICED_TYPES = 10_000
"""With format 1, whose users expect price columns, they stay up to this many types of goods."""


@dataclass(frozen=True)
class Result:
    """One market's row of the summary. `data` is a new certificate, if there is one to store."""

    verdict: str
    note: str = ""
    figures: dict[str, Any] = field(default_factory=dict)
    data: bytes | None = None
    reused: bool = False
    is_reached: bool = True
    """False if the batch was stopped before this market was solved. `note` then gives the cause."""


def row(certificate: Certificate, market: Market, buyers: Iterable[int]) -> dict[str, Any]:
    """Return the figures for one market's summary row, with prices unless it has many goods."""
    count = len(market.goods)
    has_prices = count <= _MOST_PRICED_GOODS or (
        certificate.format == 1 and not has_more_types(data_of(market), _MOST_PRICED_TYPES)
    )
    return figures(certificate, range(count) if has_prices else (), buyers)


def figures(
    certificate: Certificate, goods: Iterable[int], buyers: Iterable[int]
) -> dict[str, Any]:
    """Return the figures of a certificate's first equilibrium, and any proved range of revenue.

    They include the prices of `goods` and the outcomes of `buyers`, both given as indices.
    """
    verified = contents(certificate)
    first = verified.equilibria[0]
    found: dict[str, Any] = {column.key: column.value(verified) for column in columns_of(verified)}
    if tie := reserve_tie(first):
        found[TIE] = tie
    if followed := list(buyers):
        names = verified.market.buyers
        found[STANDINGS] = {names[i]: BuyerOutcome.of(first, i) for i in followed}
    if first.has_slots:
        found |= {slot_column(s): slot.revenue for s, slot in enumerate(first.slots)}
    return found | {f"price:{verified.market.goods[j]}": first.top.prices[j] for j in goods}


def slot_column(slot: int) -> str:
    """Return the name of the summary column for a slot's revenue: "slot_1_revenue" for index 0."""
    return f"slot_{slot + 1}_revenue"


def with_every_slot(result: Result, count: int) -> Result:
    """Return the result with a revenue figure for each of `count` slots, 0 for those it lacks.

    A result for a plain single-slot auction has all its revenue put under the first slot.
    """
    if not (figures := result.figures):
        return result
    slots: dict[str, Value] = dict.fromkeys(map(slot_column, range(count)), ZERO)
    slots[slot_column(0)] = figures["revenue"]
    totals = {key: x for key, x in figures.items() if not key.startswith("price:")}
    return replace(result, figures={**totals, **slots, **figures})


def summary(
    labels: dict[str, Sequence[Value]],
    results: Sequence[Result],
    files: Sequence[str],
    more: Sequence[Figures] = (),
) -> Columns:
    """Return the summary table, with one row per market.

    Its columns are the `labels` that identify the market, the verdict, the figures, the
    certificate's file, a note, and then any figures in `more`.
    """
    data = {**labels, "verdict": [result.verdict for result in results]}
    data |= _columns([result.figures for result in results], "revenue")
    data["certificate"] = [file if result.figures else "" for result, file in zip(results, files)]
    data["note"] = [result.note for result in results]
    data |= (appended := _columns(more))
    exact = (key for key, column in data.items() if any(isinstance(x, fmpq) for x in column))
    return Columns(data, tuple(exact), tuple(appended))


def _columns(rows: Sequence[Figures], *always: str) -> dict[str, Sequence[Value]]:
    keys = dict.fromkeys([*always, *(key for row in rows for key in row if key not in NO_COLUMNS)])
    return {key: [row.get(key, "") for row in rows] for key in keys}
