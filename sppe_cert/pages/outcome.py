"""Build the page sections on one equilibrium: revenue by good, reserves, and paced buyers."""

from collections import defaultdict

from flint import fmpq

from sppe_cert.analysis import totals
from sppe_cert.analysis.amounts import revenues
from sppe_cert.analysis.buyers import ON_PAGE, for_targets
from sppe_cert.analysis.goods import NAME, PRICE, RESERVE, SUPPLY
from sppe_cert.analysis.highlights import largest
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.core.rationals import ONE, ZERO, span
from sppe_cert.core.rule import AuctionRule
from sppe_cert.pages import equilibrium_charts as charts
from sppe_cert.pages.page import Figure, Section
from sppe_cert.present import approximations, estimates, listings, terms
from sppe_cert.present.blocks import Listing, cut_note
from sppe_cert.present.listings import Worded
from sppe_cert.present.numbers import BRIEF
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.slot import SlotRecord
from sppe_cert.support.text import counted, sentence

_MOST_ROWS = charts.MOST_BARS
_LEADERS = 10
"""The number of buyers or goods that a table shows when there are too many to show all."""


def figures(entry: EquilibriumRecord) -> list[Figure]:
    """Return the headline figures: the totals and, without targets, the count of paced buyers."""
    has_targets, paced = entry.market.has_targets, f"{entry.paced_count:,} of {len(entry.spend):,}"
    amounts = [
        Figure(total.title, BRIEF.enclosed(total.enclosure(entry)), terms.TOTALS[total])
        for total in totals.shown(totals.ON_PAGE, has_targets)
    ]
    return amounts if has_targets else [*amounts, Figure("Paced buyers", paced, terms.PACED_BUYERS)]


def _part(amount: fmpq, entry: EquilibriumRecord) -> str:
    return BRIEF.percent(amount / entry.revenue) if entry.revenue else ""


def revenue_by_good(entry: EquilibriumRecord, rule: AuctionRule) -> Section:
    """Return the section on the top-earning goods, with distributions if there are many goods."""
    market, earned = entry.market, revenues(entry)
    goods = earned.largest(_MOST_ROWS if len(market.goods) <= _MOST_ROWS else _LEADERS)
    lead = "No good earns anything."
    if entry.revenue:
        best = earned.exact[goods[0]]
        is_alone = len(goods) == 1 or earned.exact[goods[1]] != best
        name = market.goods[goods[0]]
        lead = f"The good that earns the most is {name}" if is_alone else f"No good beats {name}"
        lead += f", with {BRIEF.rounded(best)} or {_part(best, entry)} of the revenue."
    amounts: list[Worded[SlotRecord]] = [
        Worded(">Revenue", lambda _, j, style: style.rounded(earned.exact[j]), is_per_slot=False),
        Worded(
            ">% of total", lambda _, j, _style: _part(earned.exact[j], entry), is_per_slot=False
        ),
    ]
    listing = listings.goods(
        entry,
        goods,
        [NAME, *amounts, PRICE, RESERVE, SUPPLY, listings.WINNERS],
        BRIEF,
        cut_note(len(goods), len(market.goods), "the goods that earn the most"),
    )
    return Section(
        "Revenue by good",
        lead,
        [terms.price(rule), terms.RESERVE, "A good's supply is its number of units."],
        charts=charts.of_goods(entry, goods, [earned.exact[j] for j in goods]),
        listings=[listing],
    )


def _by_outcome(entry: EquilibriumRecord) -> dict[str, list[int]]:
    """Group the goods' indices by outcome, such as sold at the reserve, or unsold."""
    market, found = entry.market, defaultdict(list)
    bidding = list(map(bool, entry.multipliers))
    for j, reserve in enumerate(market.reserves):
        if not market.supply[j]:
            found["none"].append(j)
        elif sold := [slot for slot in entry.slots if slot.sold[j]]:
            found["at" if sold[-1].is_at_reserve(j) else "above" if reserve else "free"].append(j)
        elif any(bidding[i] for i in market.bidders[market.starts[j] : market.starts[j + 1]]):
            found["kept"].append(j)
        else:
            found["unbid"].append(j)
    return found


def reserves(entry: EquilibriumRecord) -> Section:
    """Return the section on where reserves set the price, and where they leave a good unsold."""
    market = entry.market
    if not (reserved := list(filter(None, market.reserves))):
        lead = "No good has a reserve. To see what one would earn, sweep over a floor."
        return Section("Reserves", lead, [terms.RESERVE, terms.FLOOR])
    groups = _by_outcome(entry)
    pairs = ((slot, j) for slot in entry.slots for j in groups["at"] if slot.is_at_reserve(j))
    earned = sum((slot.payment(j, slot.sold[j]) for slot, j in pairs), ZERO)
    names = {
        "above": "Sold above the reserve",
        "at": "Sold at the reserve, in whole or in part",
        "kept": "Unsold: no bid beats the reserve",
        "free": "Sold, with no reserve",
        "unbid": "Unsold: nobody bids",
        "none": "No units to sell",
    }
    rows = [
        [name, f"{len(groups[key]):,}", BRIEF.percent(fmpq(len(groups[key]), len(market.goods)))]
        for key, name in names.items()
        if groups[key]
    ]
    at = counted(len(groups["at"]), "good") if groups["at"] else "no good"
    if earned:
        at += f", for {BRIEF.rounded(earned)} or {_part(earned, entry)} of the revenue,"
    which = "Every good has"
    if len(reserved) < len(market.goods):
        which = f"Of {len(market.goods):,} goods, {counted(len(reserved), 'has', 'have')}"
    lead = f"{which} a reserve, of {span(min(reserved), max(reserved), BRIEF.rounded)}. "
    if groups["at"] or groups["kept"]:
        kept = f"{len(groups['kept']):,}" if groups["kept"] else "none"
        lead += f"Reserves set the price of {at} and leave {kept} unsold."
    else:
        lead += "No reserve sets a price, or leaves a good unsold."
    tables = [Listing(["Outcome", ">Goods", ">% of total"], rows)] if len(rows) > 1 else []
    return Section("Reserves", lead, [terms.RESERVE], listings=tables)


def _paced(entry: EquilibriumRecord) -> list[int]:
    """Return the indices of the paced buyers, sorted from the lowest multiplier to the highest."""
    paced = filter(entry.is_paced, range(len(entry.multipliers)))
    return sorted(paced, key=entry.multipliers.__getitem__)


def held_back_text(entry: EquilibriumRecord) -> str:
    """Return a clause that says how many buyers are held back, and by what."""
    if entry.market.has_targets:
        return approximations.holders(entry)
    if not entry.paced_count:
        funded = " with a budget above 0" if ZERO in entry.multipliers else ""
        return f"no buyer{funded} is held back by its budget"
    spent = sum((spend for i, spend in enumerate(entry.spend) if entry.is_paced(i)), ZERO)
    verbs = ("is", "pays") if entry.paced_count == 1 else ("are", "pay")
    return (
        f"{entry.paced_count:,} of {counted(len(entry.spend), 'buyer')} {verbs[0]} held back by "
        f"budget, and {verbs[1]} {_part(spent, entry)} of the revenue"
    )


def buyers(entry: EquilibriumRecord) -> Section:
    """Return the section on the buyers, and on what keeps each from bidding more."""
    if not entry.market.has_targets:
        return _held_back_by_budget(entry)
    top = largest(entry.spend, _MOST_ROWS)
    cut = cut_note(len(top), len(entry.spend), "the buyers that spend the most")
    return Section(
        "What holds each buyer back",
        sentence(held_back_text(entry)),
        [terms.multiplier(has_targets=True), terms.TARGET],
        charts=charts.of_buyers(entry),
        listings=[_buyers(entry, top, cut)],
    )


def _held_back_by_budget(entry: EquilibriumRecord) -> Section:
    """Return the section on the buyers, which lists the most heavily paced and the top spenders."""
    paced, count = _paced(entry), len(entry.spend)
    lead = sentence(held_back_text(entry))
    if paced:
        lowest, middle = (entry.multipliers[paced[k]] for k in (0, (len(paced) - 1) // 2))
        name = entry.market.buyers[paced[0]]
        worst = "At worst, " if len(paced) > 1 else ""
        lead += f" {worst}{name} bids {BRIEF.percent(ONE - lowest)} below its values."
        if count > _MOST_ROWS:
            lead += f" The median paced buyer is held back by {BRIEF.percent(ONE - middle)}."
    if count <= _MOST_ROWS:
        tables = [_buyers(entry, list(dict.fromkeys([*paced, *range(count)])), "")]
    else:
        first, top = paced[:_LEADERS], largest(entry.spend, _LEADERS)
        cut = cut_note(len(first), len(paced), "the paced buyers that are held back the most")
        tables = [
            _buyers(entry, first, cut or "All the paced buyers."),
            _buyers(entry, top, cut_note(len(top), count, "the buyers that spend the most")),
        ]
    return Section(
        "Who is held back by budget",
        lead,
        [terms.multiplier(has_targets=False), terms.PACED, terms.SURPLUS],
        charts=charts.of_buyers(entry),
        listings=tables,
    )


def sampled(entry: EquilibriumRecord, sampling: Sampling) -> Section:
    """Return the section on how the top spenders' figures vary across resamples."""
    listing = estimates.buyers_listing(sampling, entry, BRIEF)
    return Section(
        "Sampling ranges for the buyers", estimates.heading(sampling), listings=[listing]
    )


def _buyers(entry: EquilibriumRecord, indices: list[int], note: str) -> Listing:
    columns = for_targets(ON_PAGE, entry.market.has_targets)
    return listings.buyers(entry, indices, columns, BRIEF, note)
