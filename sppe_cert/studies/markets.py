"""The markets of a study, in the form that the batch runner solves."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.analysis.ranking import BREAKDOWN
from sppe_cert.api.draws import Subject
from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate, contents
from sppe_cert.batch import summary
from sppe_cert.batch.runs import Variations
from sppe_cert.core.market import Market, market_of
from sppe_cert.studies.edits import Edits
from sppe_cert.studies.groups import Breakdown, Grouping


class Variant(NamedTuple):
    """The baseline or one scenario, ready to be solved. `file` names its certificate."""

    name: str
    file: str
    request: Request
    edits: Edits = Edits()
    entrant: str | None = None


@dataclass(frozen=True, eq=False)
class StudyMarkets(Variations[int]):
    """Builds a study's markets by their numbers. Number 0 is the baseline."""

    variants: list[Variant]
    goods: Grouping
    buyers: Grouping

    def __call__(self, item: int) -> tuple[Market, list[str]]:
        return market_of(self.variants[item].edits.applied_to(self.market)), []

    def request_at(self, item: int, request: Request) -> Request:
        """Return the request for one market, which has its own auction."""
        return self.variants[item].request

    def row_at(self, item: int, certificate: Certificate, market: Market) -> dict[str, Any]:
        """Return one market's totals, and its amounts by group."""
        entry, entrant = contents(certificate).equilibria[0], self.variants[item].entrant
        breakdown = Breakdown.of(entry, self.goods, self.buyers, entrant)
        return summary.figures(certificate, (), ()) | {BREAKDOWN: breakdown}

    def subject(self, item: int, revenue: fmpq) -> Subject:
        """Return one market as the subject of draws.

        A factor on traffic applies after the draw, so that every scenario gets the same auctions.
        """
        variant = self.variants[item]
        market = replace(variant.edits, traffic=None).applied_to(self.market)
        return Subject(market, variant.request, revenue, (), variant.edits.traffic)
