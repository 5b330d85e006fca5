"""Checks a study's certificates against the markets and auctions that its file gives them."""

from dataclasses import dataclass, replace

from flint import fmpq

from sppe_cert.api.checking import REJECTED, Verdict, check
from sppe_cert.api.demands import Demands
from sppe_cert.api.results import contents
from sppe_cert.core.rationals import shown
from sppe_cert.studies.markets import StudyMarkets
from sppe_cert.support.text import quoted


@dataclass(frozen=True)
class StudyCheck:
    """The function `check` for one market of a study. `demands` are the user's further ones."""

    markets: StudyMarkets
    number: int
    any_order: bool
    demands: Demands

    def __call__(self, data: bytes) -> Verdict:
        variant = self.markets.variants[self.number]
        request, goal = variant.request, variant.request.goal
        verdict = check(
            data,
            market=self.markets(self.number)[0],
            auction=request.rule.name,
            slots=request.rule.weights,
            cap=goal.cap if self.markets.market.has_targets else None,
            any_order=self.any_order,
        )
        if verdict.certificate:
            record = contents(verdict.certificate)
            if unmet := _too_loose(record.tolerance, goal.tolerance) or self.demands.unmet_by(
                record
            ):
                verdict = Verdict(REJECTED, unmet, "demand")
        if verdict.rule not in ("market", "demand"):
            return verdict
        which = f"the scenario {quoted(variant.name)}" if self.number else "the baseline"
        return replace(verdict, message=f"as {which}: {verdict.message}")


def _too_loose(tolerance: fmpq | None, allowed: fmpq | None) -> str | None:
    """Return a sentence if a certificate has a larger tolerance than its study allows."""
    if not tolerance or (allowed and tolerance <= allowed):
        return None
    wanted = f"at most {shown(allowed)}" if allowed else "an exact result"
    return f"its tolerance is {shown(tolerance)}, but the study asks for {wanted}"
