"""Choose the sentence that opens a page: what to do, or why nothing is recommended.

A change is not recommended if proved bounds or a sampling range allow the opposite effect, or if
the gain would depend on bidders not shading their bids.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flint import fmpq

from sppe_cert.analysis.buyers import VALUE_WON, OwnChange
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.analysis.conclusion import Direction
from sppe_cert.analysis.ranking import SAMPLING, Ranking, amount, change_limits
from sppe_cert.analysis.sampling import Range, Sampling
from sppe_cert.present import approximations, estimates, reasons, terms
from sppe_cert.present.approximations import is_negligible
from sppe_cert.present.numbers import Style
from sppe_cert.records.certificate import Span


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
    rule = reasons.shaded(compared.before.rule, compared.after.rule)
    if rule and before != after and (rule == compared.after.rule) == (after > before):
        size = _size(min(before, after), max(before, after), style)
        return _no_advice(
            f"{terms.auction_name(rule)} earns {size} in the "
            "model, but real bidders would shade their bids."
        )
    limits = compared.change_limits
    if compared.direction is Direction.DEPENDS:
        limits = compared.changes_found
    revenues, sampling = (before, after), compared.sampling
    return _for_revenue("make the change", revenues, limits, sampling, tolerance, style)


def of_sweep(
    ranking: Ranking, setting: Callable[[int], str], buyer: str | None, style: Style
) -> Recommendation:
    """Return the recommendation for a sweep: choose its best point, or keep the market as it is.

    `setting` describes a point, given its index. If the sweep varies only one buyer's budget,
    `buyer` is its name, and the advice is for that buyer.
    """
    row, baseline, tolerance = ranking.best_row, ranking.baseline, ranking.tolerance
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
    if amount(row) <= amount(baseline):
        return _advice(f"{_KEEP}, as no point that was solved earns more {found}.")
    action, limits = f"choose {setting(ranking.best)}", change_limits(row, baseline)
    revenues = amount(baseline), amount(row)
    return _for_revenue(action, revenues, limits, row.get(SAMPLING), tolerance, style)


def _in_those_found(tolerance: fmpq | None) -> str:
    return f"in {approximations.found(tolerance is not None)}"


def _the_same(tolerance: fmpq | None) -> str:
    return "the same" if tolerance is None else "the same to within the tolerance"


def _for_revenue(
    action: str,
    revenues: Span,
    limits: Span | None,
    sampling: Sampling | None,
    tolerance: fmpq | None,
    style: Style,
) -> Recommendation:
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
        if sampling.best is not None and 2 * sampling.best <= sampling.draws:
            scope += f", though this point is the best in only {sampling.best:,}"
    advice = f"{action}, which" if after > before else f"{_KEEP}, as the change"
    return _advice(f"{advice} earns {size} {scope}.")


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
