"""Choose the sentence that opens a page: what to do, or why nothing is recommended.

The seller is advised only on what it chooses: reserves, slots and the auction's rule. A change is
not recommended if proved bounds or a sampling range allow the opposite effect, or if the gain
would depend on bidders not shading their bids.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flint import fmpq

from sppe_cert.analysis.buyers import VALUE_WON, OwnChange
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.analysis.conclusion import Direction
from sppe_cert.analysis.ranking import SAMPLING, Ranking, amount, change_limits, merit
from sppe_cert.analysis.sampling import Range, Sampling
from sppe_cert.core.rule import AuctionRule
from sppe_cert.present import approximations, estimates, reasons, terms
from sppe_cert.present.approximations import is_negligible
from sppe_cert.present.numbers import Style
from sppe_cert.records.certificate import Span
from sppe_cert.support.text import counted


class Recommendation(NamedTuple):
    """What to do, or why nothing is recommended. `str` gives the whole sentence."""

    is_advice: bool
    words: str
    buyer: str | None = None
    """The buyer that the advice is for, or None if it is for the seller."""

    def __str__(self) -> str:
        opening = "Recommendation" if self.is_advice else "There is no recommendation"
        addressee = "" if self.buyer is None else f" for {self.buyer}"
        return f"{opening}{addressee}: {self.words}"


class Options(NamedTuple):
    """The words for the two sides of a choice."""

    change: str
    """What to do if the change earns more, such as "choose a floor of 2"."""
    keep: str
    """What to do otherwise, ending in the subject of "earns less"."""
    rival: str = ""
    """What the change earns more than, if that needs to be said."""


def between_slots(before: int, after: int) -> Options:
    """Return the words for a choice of the number of slots. Either may be the user's real one."""
    old, new = counted(before, "slot"), counted(after, "slot")
    return Options(f"choose {new}", f"choose {old}, as the auction with {new}", old)


SELLERS_CHOICES = frozenset({"reserves", "slots", "auction"})
"""The kinds of difference between two markets that the seller decides."""
_advice, _no_advice = partial(Recommendation, True), partial(Recommendation, False)
NO_CHOICE = _no_advice("this page compares no choices.")
_DOUBT = "another sample of traffic may show the opposite"
_KEEP = "keep the market as it is"
_LEAST_AGREEMENT = 0.9
"""A change is recommended only if revenue moves the same way in this fraction of resamples."""


def of_comparison(compared: ComparisonRecord, kinds: list[str], style: Style) -> Recommendation:
    """Return the recommendation for a comparison of two markets.

    `kinds` names each kind of difference between the markets, such as "budgets".
    """
    before, after = compared.totals["revenue"]
    tolerance = max(
        filter(None, [compared.before.tolerance, compared.after.tolerance]), default=None
    )
    if not (kinds := [kind for kind in kinds if kind != "tolerance"]):
        return _no_advice("the two markets are the same.")
    if kinds == ["budgets"] and compared.rebudgeted:
        return for_buyer(compared.rebudgeted, compared.sampling, tolerance, style)
    if not SELLERS_CHOICES.issuperset(kinds):
        return _effect("with this change", (before, after), tolerance, style)
    rules = compared.before.rule, compared.after.rule
    if shading := of_shading(*rules, (before, after), style):
        return shading
    limits = compared.change_limits
    if compared.direction is Direction.DEPENDS:
        limits = compared.changes_found
    options = Options("make the change", f"{_KEEP}, as the change")
    old, new = (len(rule.weights) for rule in rules)
    if kinds == ["slots"] and old != new:
        options = between_slots(old, new)
    return for_revenue(options, (before, after), limits, compared.sampling, tolerance, style)


def of_shading(
    before: AuctionRule, after: AuctionRule, revenues: Span, style: Style
) -> Recommendation | None:
    """Decline to advise if the rule that earns more is the one that invites bid shading."""
    rule, (old, new) = reasons.shaded(before, after), revenues
    if not (rule and old != new and (rule == after) == (new > old)):
        return None
    return _no_advice(
        f"{terms.auction_name(rule)} earns {_size(min(revenues), max(revenues), style)} in the "
        "model, but real bidders would shade their bids."
    )


def _effect(when: str, revenues: Span, tolerance: fmpq | None, style: Style) -> Recommendation:
    """State the effect of a change that is not the seller's to make."""
    is_same = is_negligible(*revenues, tolerance)
    size = _the_same(tolerance) if is_same else _size(*revenues, style)
    return _no_advice(
        f"{when}, revenue is {size} {_in_those_found(tolerance)}, but the seller chooses only "
        "floors, slots and the rule."
    )


def of_sweep(
    ranking: Ranking,
    setting: Callable[[int], str],
    buyer: str | None,
    kinds: set[str],
    given: str,
    style: Style,
) -> Recommendation:
    """Return the recommendation for a sweep: choose its best point, or keep the market as it is.

    `setting` describes a point, given its index. If the sweep varies only one buyer's budget,
    `buyer` is its name, and the advice is for that buyer. `kinds` names what the points vary, such
    as "reserves", and `given` describes the baseline as `setting` does a point.
    """
    baseline, tolerance = ranking.baseline, ranking.tolerance
    found = _in_those_found(tolerance)
    if ranking.best is None or not baseline:
        return _no_advice("the market as given was not solved.")
    if buyer is not None:
        k, own = ranking.own_best(buyer)
        old, new = own.ends(own.measure)
        if new > old and not is_negligible(old, new, tolerance):
            return for_buyer(own, ranking.rows[k].get(SAMPLING), tolerance, style)
        return _advice(
            f"keep its budget at {style.budget_text(own.before.budget)}, as "
            f"no other that was tried adds to its {own.measure.title.lower()} {found}.",
            buyer,
        )
    others = (k for k, one in enumerate(ranking.rows) if one and setting(k) != given)
    k = max(others, key=lambda k: merit(ranking.rows[k]), default=ranking.best)
    row = ranking.rows[k]
    revenues = amount(baseline), amount(row)
    if not SELLERS_CHOICES.issuperset(kinds):
        return _effect(f"with {setting(k)}", revenues, tolerance, style)
    # The baseline has every slot that was listed, and so need not be the user's real auction.
    rival = given if "slots" in kinds else ""
    if not rival and amount(row) <= amount(baseline):
        return _advice(f"{_KEEP}, as no point that was solved earns more {found}.")
    keep = f"choose {given}, as the auction with {setting(k)}"
    options, limits = Options(f"choose {setting(k)}", keep, rival), change_limits(row, baseline)
    return for_revenue(options, revenues, limits, row.get(SAMPLING), tolerance, style)


def _in_those_found(tolerance: fmpq | None) -> str:
    return f"in {approximations.found(tolerance is not None)}"


def _the_same(tolerance: fmpq | None) -> str:
    return "the same" if tolerance is None else "the same to within the tolerance"


def for_revenue(
    options: Options,
    revenues: Span,
    limits: Span | None,
    sampling: Sampling | None,
    tolerance: fmpq | None,
    style: Style,
) -> Recommendation:
    """Advise the seller on a change, given the revenues before and after and how sure they are."""
    (before, after), found = revenues, _in_those_found(tolerance)
    if is_negligible(before, after, tolerance):
        return _no_advice(f"revenue is {_the_same(tolerance)} {found}.")
    size, kind = _size(before, after, style), "gain" if after > before else "loss"
    if limits and limits[0] < 0 < limits[1]:
        return _no_advice(f"revenue is {size} {found}, but a {kind} is not proved in all.")
    scope = found
    if limits and all(limits):
        is_exact = limits[0] == limits[1]
        scope = "in every equilibrium" if is_exact else f"{found}, and a {kind} is proved in all"
    if sampling and sampling.revenue_change:
        kept = estimates.sign_kept(sampling, before, after)
        if (sampling.keeps_sign or 0) < _LEAST_AGREEMENT * sampling.draws:
            rarely = estimates.sign_kept(sampling, before, after, is_rare=True)
            return _no_advice(f"revenue is {size} in this log, but {rarely}.")
        if _is_in_doubt(after - before, sampling.revenue_change):
            ends = estimates.range_text(sampling.revenue_change, style, is_change=True)
            return _no_advice(
                f"revenue is {size} in this log, but in another sample it may change by {ends}."
            )
        scope += f"; as an estimate for other traffic, revenue {kept}"
        if after > before and sampling.best is not None and 2 * sampling.best <= sampling.draws:
            scope += f", though this point is the best in only {sampling.best:,}"
    if after < before:
        return _advice(f"{options.keep} earns {size} {scope}.")
    than = f" than {options.rival}" if options.rival else ""
    return _advice(f"{options.change}, which earns {size}{than} {scope}.")


def for_buyer(
    own: OwnChange, sampling: Sampling | None, tolerance: fmpq | None, style: Style
) -> Recommendation:
    """Return advice for a buyer on whether the changed budget leaves it better off."""
    name, old, new = own
    was, now = style.budget_text(old.budget), style.budget_text(new.budget)
    (before, after), found = own.ends(own.measure), _in_those_found(tolerance)
    if is_negligible(before, after, tolerance):
        same = f"its {own.measure.title.lower()} is {_the_same(tolerance)}"
        return _no_advice(f"{same} with either budget, {found}.", name)
    size = _size(before, after, style)
    gets = f"wins {size} in value" if own.measure is VALUE_WON else f"keeps {size}"
    ends = estimates.change_range(sampling, own.measure.key, name)
    if ends and _is_in_doubt(after - before, ends):
        return _no_advice(f"with a budget of {now} it {gets} in this log, but {_DOUBT}.", name)
    if after < before:
        advice = f"keep its budget at {was}, as with {now}"
    else:
        advice = f"change its budget from {was} to {now}, with which"
    spends = _size(old.spend, new.spend, style) if old.spend != new.spend else "as much"
    return _advice(f"{advice} it spends {spends} and {gets}, {found}.", name)


def _is_in_doubt(change: fmpq, ends: Range) -> bool:
    return ends[0] <= 0 if change > 0 else ends[1] >= 0


def _size(before: fmpq, after: fmpq, style: Style) -> str:
    """Describe the difference between two amounts, such as "78.11 more (+9.97%)"."""
    part = f" ({style.in_percent(before, after)})" if before else ""
    return f"{style.rounded(abs(after - before))} {'more' if after > before else 'less'}{part}"
