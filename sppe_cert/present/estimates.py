"""Sampling ranges in words, tables and JSON. No wording here may let one pass for a proof."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

from sppe_cert.analysis.highlights import largest
from sppe_cert.analysis.sampling import FEWEST_DRAWS, Range, Sampling
from sppe_cert.core.rationals import at_a_glance, rounded
from sppe_cert.present import listings
from sppe_cert.present.blocks import Block, Listing, cut_note
from sppe_cert.present.export import Columns, Value
from sppe_cert.present.numbers import in_percent, signed
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.text import counted, sentence

SAMPLING_TABLE = "sampling.csv"
_ENDS = "5th", "95th"
_MOST_BUYERS = 10


def exact(number: float) -> fmpq:
    """A float's shortest decimal form."""
    return fmpq(*Fraction(repr(number)).as_integer_ratio())


def range_text(ends: Range, is_change: bool = False) -> str:
    """Such as "30,253 to 30,753" or "-1.200 to +3.562"."""
    with at_a_glance():
        low, high = ((signed if is_change else rounded)(exact(end)) for end in ends)
    return low if low == high else f"{low} to {high}"


def _in_percent(ends: Range, base: fmpq, shift: fmpq) -> str:
    if not base or ends[0] == ends[1]:
        return ""
    with at_a_glance():
        return " ({} to {})".format(*(in_percent(base, shift + exact(end)) for end in ends))


def method(sampling: Sampling) -> str:
    """How the ranges came about."""
    text = (
        f"each range is the 5th to the 95th percentile over {counted(sampling.draws, 'draw')} of "
        f"the auctions (seed {sampling.seed}), with one equilibrium a draw."
    )
    return text + " So few draws make it too narrow." * (sampling.draws < FEWEST_DRAWS)


def heading(sampling: Sampling) -> str:
    """What stands before any range."""
    return f"ESTIMATE, not a proof: {method(sampling)}"


def on_a_page(sampling: Sampling | None, findings: Iterable[str]) -> list[str]:
    """What a page's box says: the findings, and then the method."""
    if not sampling:
        return []
    stopped = [sentence(f"only {sampling.shortfall}")] if sampling.shortfall else []
    return [*findings, sentence(method(sampling)).removesuffix("."), *stopped]


def unfinished(sampling: Sampling) -> str:
    """The note on draws that are fewer than were asked for."""
    return f"stopped: {sampling.shortfall}"


def revenue(sampling: Sampling, found: fmpq) -> str:
    """The range of a revenue that was `found` in the market as given."""
    size = _in_percent(sampling.revenue, found, fmpq(0))
    return (
        f"In another sample of this traffic, revenue may be {range_text(sampling.revenue)}{size}."
    )


def change(sampling: Sampling, before: fmpq, after: fmpq) -> str:
    """The range of a change in revenue, and how often it keeps its sign."""
    assert sampling.revenue_change
    ends = sampling.revenue_change
    return (
        f"In another sample of this traffic, revenue may change by {range_text(ends, True)}"
        f"{_in_percent(ends, before, before)}; it {sign_kept(sampling, before, after)}."
    )


def sign_kept(sampling: Sampling, before: fmpq, after: fmpq) -> str:
    """Such as "rises in 48 of 50 draws"."""
    verb = "rises" if after > before else "falls" if after < before else "stays the same"
    return f"{verb} in {sampling.keeps_sign:,} of {counted(sampling.draws, 'draw')}"


def own_change(sampling: Sampling, name: str) -> list[str]:
    """The ranges of the changes in a buyer's spend and surplus, if it was followed."""
    spend, surplus = sampling.spend_change or {}, sampling.surplus_change or {}
    if name not in spend:
        return []
    return [
        f"For {name}, spend may change by {range_text(spend[name], True)}, and surplus by "
        f"{range_text(surplus[name], True)}."
    ]


def buyers_listing(sampling: Sampling, entry: EquilibriumRecord) -> Listing:
    """The buyers that spend the most, each with its ranges."""
    names, shown = entry.market.buyers, largest(entry.spend, _MOST_BUYERS)
    more: dict[str, listings.Cell] = {
        ">Its estimated range": lambda i: range_text(sampling.multipliers[names[i]]),
        ">Its estimated range ": lambda i: range_text(sampling.spend[names[i]]),
    }
    multipliers, spend = more
    cut = cut_note(len(shown), len(names), "the buyers that spend the most")
    columns = ["Buyer", ">Multiplier", multipliers, ">Spend", spend]
    with at_a_glance():
        return listings.buyers(entry, shown, columns, cut, more)


def of_market(sampling: Sampling | None, entry: EquilibriumRecord) -> Iterator[Block]:
    """All that the shell shows of one market's draws."""
    if sampling and sampling.draws:
        yield from ["", heading(sampling)]
        yield buyers_listing(sampling, entry)
        yield from ["", revenue(sampling, entry.revenue)]


def document(sampling: Sampling) -> dict[str, Any]:
    """The JSON key `sampling`. Its ranges are plain numbers, or null if no draw was finished."""

    def own(one: Sampling) -> dict[str, Any]:
        return {"revenue": one.revenue, "multipliers": one.multipliers, "spend": one.spend}

    found = own(sampling)
    if sampling.before:
        keys = "revenue_change", "keeps_sign", "spend_change", "surplus_change"
        found = {key: getattr(sampling, key) for key in keys}
        found |= {"before": own(sampling.before), "after": own(sampling)}
    run = {"draws": sampling.draws, "seed": sampling.seed, "complete": sampling.complete}
    return run | (found if sampling.draws else dict.fromkeys(found))


def columns_of(figure: str, ends: Sequence[Value], owner: str = "") -> dict[str, Value]:
    """A range as two cells, such as `revenue_5th`, or `spend_95th:acme` with the owner ":acme"."""
    return {f"{figure}_{name}{owner}": end for name, end in zip(_ENDS, ends)}


def range_in(cells: Mapping[str, str], figure: str, owner: str = "") -> Range | None:
    """What `columns_of` gave, from the cells of a file. Raises `ValueError`."""
    low, high = (cells.get(f"{figure}_{name}{owner}") for name in _ENDS)
    return (float(Fraction(low)), float(Fraction(high))) if low and high else None


def table(markets: Iterable[tuple[Mapping[str, Value], Sampling]]) -> Columns:
    """A row for each buyer that was followed, after the cells that name its market."""
    rows = []
    for labels, one in markets:
        figures = {"multiplier": one.multipliers, "spend": one.spend}
        figures |= {
            "spend_change": one.spend_change or {},
            "surplus_change": one.surplus_change or {},
        }
        for name in one.spend:
            rows.append(row := {**labels, "buyer": name})
            for figure, ranges in figures.items():
                row |= columns_of(figure, ranges.get(name, ()))
    keys = dict.fromkeys(key for row in rows for key in row)
    return Columns({key: [row.get(key, "") for row in rows] for key in keys}, ())
