"""Show sampling ranges as text, tables and JSON. The wording must never suggest a proof."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

from sppe_cert.analysis import buyers
from sppe_cert.analysis.highlights import largest
from sppe_cert.analysis.sampling import FEWEST_DRAWS, Range, Sampling
from sppe_cert.present import listings
from sppe_cert.present.blocks import Block, Listing, cut_note
from sppe_cert.present.export import Columns, Value
from sppe_cert.present.numbers import Style
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.text import capitalised, counted, sentence

SAMPLING_TABLE = "sampling.csv"
_ENDS = "5th", "95th"
_MOST_BUYERS = 10


def exact(number: float) -> fmpq:
    """Return the rational that the float's shortest decimal form denotes."""
    return fmpq(*Fraction(repr(number)).as_integer_ratio())


def range_text(ends: Range, style: Style, is_change: bool = False) -> str:
    """Format a range, such as "30,253 to 30,753" or "-1.200 to +3.562"."""
    style = style.brief
    low, high = ((style.signed if is_change else style.rounded)(exact(end)) for end in ends)
    return low if low == high else f"{low} to {high}"


def _in_percent(ends: Range, base: fmpq, shift: fmpq, style: Style) -> str:
    if not base or ends[0] == ends[1]:
        return ""
    style = style.brief
    return " ({} to {})".format(*(style.in_percent(base, shift + exact(end)) for end in ends))


def method(sampling: Sampling, has_buyers: bool = True) -> str:
    """Return sentences that say how the sampling ranges were made, and what they mean.

    `has_buyers` says whether ranges for single buyers may be shown.
    """
    text = (
        f"the auctions were resampled in {counted(sampling.draws, 'draw')} (seed {sampling.seed}), "
        "and the market was solved once for each. A range for revenue should contain 9 in 10 other "
        "samples."
    )
    if not has_buyers:
        return f"{text} With so few draws, it is wide." if sampling.draws < FEWEST_DRAWS else text
    text += (
        " A range for a buyer only spans the middle 90% of the draws, and other samples can vary "
        "more."
    )
    if sampling.draws < FEWEST_DRAWS:
        text += " With so few draws, ranges for revenue are wide and those for buyers too narrow."
    return text


def heading(sampling: Sampling, has_buyers: bool = True) -> str:
    """Return the warning, printed before sampling ranges, that they are only estimates."""
    return f"ESTIMATE, not a proof: {method(sampling, has_buyers)}"


def on_a_page(
    sampling: Sampling | None, findings: Iterable[str], has_buyers: bool = True
) -> list[str]:
    """Return the sentences for a page's box of estimates: the findings, and then the method."""
    if not sampling:
        return []
    stopped = [sentence(f"only {sampling.shortfall}")] if sampling.shortfall else []
    return [*findings, capitalised(method(sampling, has_buyers)), *stopped]


def unfinished(sampling: Sampling) -> str:
    """Return the note that says why some draws were not finished."""
    return f"stopped: {sampling.shortfall}"


def revenue(sampling: Sampling, found: fmpq, style: Style) -> str:
    """Describe the range of revenue. `found` is the revenue of the market as given."""
    ends = range_text(sampling.revenue, style)
    size = _in_percent(sampling.revenue, found, fmpq(0), style)
    return f"In another sample of this traffic, revenue may be {ends}{size}."


def change(sampling: Sampling, before: fmpq, after: fmpq, style: Style) -> str:
    """Describe the range of a change in revenue, and how often the draws keep its sign."""
    assert sampling.revenue_change
    ends = sampling.revenue_change
    return (
        f"In another sample of this traffic, revenue may change by {range_text(ends, style, True)}"
        f"{_in_percent(ends, before, before, style)}; it {sign_kept(sampling, before, after)}."
    )


def sign_kept(sampling: Sampling, before: fmpq, after: fmpq, is_rare: bool = False) -> str:
    """Say in how many resamples revenue moves the same way, such as "rises in 48 of 50 draws"."""
    verb = "rises" if after > before else "falls" if after < before else "stays the same"
    how_often = "in only" if is_rare else "in"
    return f"{verb} {how_often} {sampling.keeps_sign:,} of {counted(sampling.draws, 'draw')}"


def own_change(sampling: Sampling, own: buyers.OwnChange, style: Style) -> list[str]:
    """Describe how a buyer's spend and payoff change across resamples, if that was recorded."""
    name, spend = own.name, change_range(sampling, buyers.SPEND.key, own.name)
    if not (spend and (payoff := change_range(sampling, own.measure.key, name))):
        return []
    return [
        f"For {name}, in the middle 90% of the draws, spend changes by "
        f"{range_text(spend, style, True)}, and {own.measure.title.lower()} by "
        f"{range_text(payoff, style, True)}."
    ]


def change_range(sampling: Sampling | None, figure: str, buyer: str) -> Range | None:
    """Return the range of the change in a buyer's "spend", "surplus" or "value_won", if known."""
    ranges: Mapping[str, Range] = getattr(sampling, f"{figure}_change", None) or {}
    return ranges.get(buyer)


def changed_figures(has_targets: bool) -> list[str]:
    """Return the names of the changes for which each buyer's sampling range is written out."""
    figures = ["spend_change", "surplus_change"]
    return [*figures, "value_won_change"] if has_targets else figures


def buyers_listing(sampling: Sampling, entry: EquilibriumRecord, style: Style) -> Listing:
    """Return a table of the top spenders, with their figures' ranges across the resamples."""
    names, shown = entry.market.buyers, largest(entry.spend, _MOST_BUYERS)

    def ranges(by_name: Mapping[str, Range]) -> listings.Worded[EquilibriumRecord]:
        return listings.Worded(
            ">Range in the draws", lambda _, i, style: range_text(by_name[names[i]], style)
        )

    multipliers, spend = ranges(sampling.multipliers), ranges(sampling.spend)
    columns = buyers.NAME, buyers.MULTIPLIER, multipliers, buyers.SPEND, spend
    cut = cut_note(len(shown), len(names), "the buyers that spend the most")
    return listings.buyers(entry, shown, columns, style.brief, cut)


def of_market(sampling: Sampling | None, entry: EquilibriumRecord, style: Style) -> Iterator[Block]:
    """Yield the lines and the table that the terminal shows for one market's sampling ranges."""
    if sampling and sampling.draws:
        yield from ["", heading(sampling)]
        yield buyers_listing(sampling, entry, style)
        yield from ["", revenue(sampling, entry.revenue, style)]


def document(sampling: Sampling, has_targets: bool = False) -> dict[str, Any]:
    """Return the value of the JSON key `sampling`. Ranges are null if no draw was finished."""

    def own(one: Sampling) -> dict[str, Any]:
        return {"revenue": one.revenue, "multipliers": one.multipliers, "spend": one.spend}

    found = own(sampling)
    if sampling.before:
        keys = "revenue_change", "keeps_sign", *changed_figures(has_targets)
        found = {key: getattr(sampling, key) for key in keys}
        found |= {"before": own(sampling.before), "after": own(sampling)}
    run = {"draws": sampling.draws, "seed": sampling.seed, "complete": sampling.complete}
    return run | (found if sampling.draws else dict.fromkeys(found))


def columns_of(figure: str, ends: Sequence[Value], owner: str = "") -> dict[str, Value]:
    """Write a range as two cells, named like `revenue_5th` or, with an owner, `spend_5th:acme`."""
    return {f"{figure}_{name}{owner}": end for name, end in zip(_ENDS, ends)}


def range_in(cells: Mapping[str, str], figure: str, owner: str = "") -> Range | None:
    """Read back a range that `columns_of` wrote. A bad cell raises `ValueError`."""
    low, high = (cells.get(f"{figure}_{name}{owner}") for name in _ENDS)
    return (float(Fraction(low)), float(Fraction(high))) if low and high else None


def table(markets: Iterable[tuple[Mapping[str, Value], Sampling]], has_targets: bool) -> Columns:
    """Build the table for sampling.csv, with a row of ranges for each recorded buyer and market."""
    rows = []
    for labels, one in markets:
        figures = {"multiplier": one.multipliers, "spend": one.spend}
        figures |= {key: getattr(one, key) or {} for key in changed_figures(has_targets)}
        for name in one.spend:
            rows.append(row := {**labels, "buyer": name})
            for figure, ranges in figures.items():
                row |= columns_of(figure, ranges.get(name, ()))
    keys = dict.fromkeys(key for row in rows for key in row)
    return Columns({key: [row.get(key, "") for row in rows] for key in keys}, ())
