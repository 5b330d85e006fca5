"""The sentence that a page opens with: what to do, or why nothing is recommended.

A change is recommended only if nothing at hand speaks against it: no proved limits that allow the
opposite, no sampling range that does, and no gain that rests on bidders who do not shade.
"""

from collections.abc import Callable

from flint import fmpq

from sppe_cert.analysis.buyers import OwnChange
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.analysis.conclusion import Direction
from sppe_cert.analysis.ranking import SAMPLING, Ranking, amount, change_limits
from sppe_cert.analysis.sampling import Range, Sampling
from sppe_cert.core.rationals import rounded
from sppe_cert.present import estimates, reasons, terms
from sppe_cert.present.numbers import budget_text, in_percent
from sppe_cert.records.certificate import Span

NONE = "There is no recommendation"
NO_CHOICE = f"{NONE}: this page compares no choices."
_FOUND = "in the equilibria found"
_DOUBT = "other traffic may not bear that out"
_KEEP = "keep the market as it is"
_LEAST_AGREEMENT = 0.9
"""The share of the draws that must keep the sign of a change for it to be recommended."""


def of_comparison(compared: ComparisonRecord, kinds: list[str]) -> str:
    """`kinds` are the `what` of each difference between the markets."""
    before, after = compared.totals["revenue"]
    if not kinds:
        return f"{NONE}: the two markets are the same."
    if kinds == ["budgets"] and compared.rebudgeted:
        return for_buyer(compared.rebudgeted, compared.sampling)
    rule = reasons.shaded(compared.before.rule, compared.after.rule)
    if rule and before != after and (rule == compared.after.rule) == (after > before):
        return (
            f"{NONE}: {terms.auction_name(rule)} earns {_size(*sorted([before, after]))} in the "
            "model, but real bidders would shade their bids."
        )
    limits = compared.change_limits
    if compared.direction is Direction.DEPENDS:
        limits = compared.changes_found
    return _for_revenue("make the change", before, after, limits, compared.sampling)


def of_sweep(ranking: Ranking, setting: Callable[[int], str], buyer: str | None) -> str:
    """`setting` puts a point in words. `buyer` is one whose budget is all that is varied."""
    row, baseline = ranking.best_row, ranking.baseline
    if ranking.best is None or not baseline:
        return f"{NONE}: the market as given was not solved."
    if buyer is not None:
        k, own = ranking.own_best(buyer)
        if own.after.surplus > own.before.surplus:
            return for_buyer(own, ranking.rows[k].get(SAMPLING))
        return (
            f"Recommendation for {buyer}: keep its budget at {budget_text(own.before.budget)}, as "
            f"no other that was tried adds to its surplus {_FOUND}."
        )
    if amount(row) <= amount(baseline):
        return f"Recommendation: {_KEEP}, as no point that was solved earns more {_FOUND}."
    action, limits = f"choose {setting(ranking.best)}", change_limits(row, baseline)
    return _for_revenue(action, amount(baseline), amount(row), limits, row.get(SAMPLING))


def _for_revenue(
    action: str, before: fmpq, after: fmpq, limits: Span | None, sampling: Sampling | None
) -> str:
    if before == after:
        return f"{NONE}: revenue is the same {_FOUND}."
    size, kind = _size(before, after), "gain" if after > before else "loss"
    if limits and limits[0] < 0 < limits[1]:
        return f"{NONE}: revenue is {size} {_FOUND}, but that is not proved a {kind} in all."
    scope = _FOUND
    if limits and all(limits):
        is_exact = limits[0] == limits[1]
        scope = "in every equilibrium" if is_exact else f"{_FOUND}, and a {kind} is proved in all"
    if sampling and sampling.revenue_change:
        kept = estimates.sign_kept(sampling, before, after)
        if (sampling.keeps_sign or 0) < _LEAST_AGREEMENT * sampling.draws:
            return (
                f"{NONE}: revenue is {size} in this log, but {kept.replace(' in ', ' in only ')}."
            )
        if _is_in_doubt(after - before, sampling.revenue_change):
            ends = estimates.range_text(sampling.revenue_change, is_change=True)
            return (
                f"{NONE}: revenue is {size} in this log, but in another sample it may change by "
                f"{ends}."
            )
        scope += f"; as an estimate for other traffic, revenue {kept}"
        if sampling.best is not None and 2 * sampling.best <= sampling.draws:
            scope += f", though this point is the best in only {sampling.best:,}"
    advice = f"{action}, which" if after > before else f"{_KEEP}, as the change"
    return f"Recommendation: {advice} earns {size} {scope}."


def for_buyer(own: OwnChange, sampling: Sampling | None) -> str:
    """Whether a new budget pays for its buyer."""
    name, old, new = own
    was, now = budget_text(old.budget), budget_text(new.budget)
    if old.surplus == new.surplus:
        return f"{NONE} for {name}: its surplus is the same with either budget, {_FOUND}."
    size = _size(old.surplus, new.surplus)
    ends = (sampling.surplus_change or {}).get(name) if sampling else None
    if ends and _is_in_doubt(new.surplus - old.surplus, ends):
        return (
            f"{NONE} for {name}: with a budget of {now} it keeps {size} in this log, but {_DOUBT}."
        )
    if new.surplus < old.surplus:
        advice = f"keep its budget at {was}, as with {now}"
    else:
        advice = f"change its budget from {was} to {now}, with which"
    spends = _size(old.spend, new.spend) if old.spend != new.spend else "as much"
    return f"Recommendation for {name}: {advice} it spends {spends} and keeps {size}, {_FOUND}."


def _is_in_doubt(change: fmpq, ends: Range) -> bool:
    return ends[0] <= 0 if change > 0 else ends[1] >= 0


def _size(before: fmpq, after: fmpq) -> str:
    """Such as "78.11 more (+9.97%)"."""
    part = f" ({in_percent(before, after)})" if before else ""
    return f"{rounded(abs(after - before))} {'more' if after > before else 'less'}{part}"
