"""Sentences and tables on how well the model fits the log."""

import heapq
from collections.abc import Iterator, Sequence

from sppe_cert.present.blocks import Listing, cut_note
from sppe_cert.present.numbers import Style
from sppe_cert.studies.calibration import PARTS_MARGIN, TOTAL_MARGIN, Calibration, Fit
from sppe_cert.studies.findings import Findings
from sppe_cert.support.text import counted

_CAUSES = (
    "The usual causes are budgets for another period than the log covers, bids that were already "
    "paced, missing return targets, and wrong slots."
)


def group_name(name: str) -> str:
    """Return a group's name, or words for the goods or buyers that are in no group."""
    return name or "(no group)"


def headline(findings: Findings, style: Style) -> str:
    """Return sentences that compare logged and modelled revenue, or say why that was not done."""
    if not findings.plan.logged:
        return "The model was not compared with the log, because no cost column is named."
    if not (found := findings.calibration):
        return "The model was not compared with the log, because the baseline was not solved."
    _, logged, modelled = found.total
    text = f"The log's revenue is {style.rounded(logged)}, "
    text += f"and the model's is {style.rounded(modelled)}"
    if not logged:
        return f"{text}."
    return (
        f"{text} ({style.in_percent(logged, modelled)}). The misses in single buyers' spend add "
        f"up to {style.percent(found.buyers_missed / logged)} of the log's revenue."
    )


def warning(findings: Findings, style: Style) -> list[str]:
    """Return the sentences that open a study whose baseline is far from the log, or else none."""
    found = findings.calibration
    return list(_warning(found, style)) if found and not found.is_close else []


def _warning(found: Calibration, style: Style) -> Iterator[str]:
    _, logged, modelled = found.total
    yield "Warning: the model is far from the log, so do not rely on the scenarios yet."
    if not found.is_total_close:
        yield f"It earns {style.rounded(modelled)} where the log has {style.rounded(logged)}."
    else:
        is_goods = found.goods_missed > found.buyers_missed
        parts = "groups of goods" if is_goods else "single buyers"
        share = style.percent(max(found.goods_missed, found.buyers_missed) / logged)
        yield f"Total revenue is close, but the misses for {parts} add up to {share} of it."
    count, paid, budgets = found.overspend
    if count:
        who = counted(
            count, "buyer pays more than its budget", "buyers pay more than their budgets"
        )
        yield (
            f"In the log, {who}: {style.rounded(paid)} against {style.rounded(budgets)}. "
            "If budgets are daily, join the day to the buyer's name."
        )
    yield _CAUSES


def margins(style: Style) -> str:
    """Return a sentence on when the model counts as far from the log."""
    return (
        "The model counts as far from the log if it misses total revenue by more than "
        f"{style.percent(TOTAL_MARGIN)}, or if its misses for single buyers or for groups of goods "
        f"add up to more than {style.percent(PARTS_MARGIN)} of the log's revenue."
    )


def worst(fits: Sequence[Fit], most: int) -> list[Fit]:
    """Return all the fits in their order, or the `most` largest misses if there are more."""
    if len(fits) <= most:
        return list(fits)
    return heapq.nlargest(most, fits, key=lambda fit: abs(fit.miss))


def listing(header: str, fits: Sequence[Fit], most: int, style: Style) -> Listing:
    """Return a table of logged and modelled amounts, cut to the `most` largest misses."""
    rows = [
        [
            group_name(fit.name),
            style.rounded(fit.logged),
            style.rounded(fit.modelled),
            style.signed(fit.miss),
            style.in_percent(fit.logged, fit.modelled),
        ]
        for fit in worst(fits, most)
    ]
    headers = header, ">Logged", ">Modelled", ">Miss", ">In percent"
    return Listing(headers, rows, cut_note(len(rows), len(fits), "the largest misses"))
