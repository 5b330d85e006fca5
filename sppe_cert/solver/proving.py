"""Chooses and runs the search that proves a claim about every equilibrium.

There are two searches. The search of regions divides the space of top bids λ. It can settle any
market, but is practical only up to about a dozen types of goods. The search by boxes divides the
space of multipliers. It handles whole auction logs, but can list a continuum of equilibria only if
few multipliers are still undecided.

So a short search of regions comes first. For an optimum, the market's independent parts are then
solved one by one. The boxes come last, and take turns with the regions if there are few types.

Work is measured in nodes of the searches, so the outcome never depends on the clock.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from typing import TYPE_CHECKING

from sppe_cert.core.claims import Claim
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.runtime.watch import undisturbed
from sppe_cert.solver import claims, plan
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.solver.contracts import Draft, Goal, Proof
from sppe_cert.solver.few_goods.by_regions import RegionProof
from sppe_cert.solver.good_types import has_more_types
from sppe_cert.solver.parts import optimum_by_parts
from sppe_cert.support.errors import LimitReached, Stalled
from sppe_cert.support.shortfalls import Shortfall, Unproved

if TYPE_CHECKING:
    from sppe_cert.solver.logs.by_boxes import BoxProof

_NOT_ISOLATED = "the equilibria could not be isolated, as on a continuum of many buyers"


class Prover:
    """Proves one goal on one market, and keeps the partial results in case it is stopped.

    `met` and `bounds_so_far` return those results. `pause` is called whenever they may have
    improved, with this prover and with whether a long time may pass before the next call. `note`
    is called with messages for the user.
    """

    def __init__(
        self,
        market: MarketData,
        goal: Goal,
        method: str,
        note: Callable[[str], None],
        pause: Callable[["Prover", bool], None] = lambda *_: None,
    ) -> None:
        self._market, self._goal, self._method, self._note = market, goal, method, note
        self._book, self._pause, self._plan = Book.of(market, SECOND_PRICE), pause, plan.current()
        self._first: Answer | None = None
        self._regions: RegionProof | None = None
        self._boxes: BoxProof | None = None
        self._route = "search"

    def by_regions(self) -> Draft:
        """Prove the goal by regions, the only proof that format 1 can store.

        If the short search fails, boxes are shrunk first, so that a stopped run has some bounds.
        """
        if self._short_search():
            return self._draft_of_regions()
        with suppress(Stalled):
            self._start_boxes().search.shrink()
        self._pause(self, True)
        if not self._regions:
            raise LimitReached(
                f"a proof in format 1 can cover at most {self._plan.most_types:,} types of goods, "
                "but one in format 2 has no such limit"
            )
        self._note("format 1's search may take long here; format 2 has a proof that is far quicker")
        self._regions.grow()
        return self._draft_of_regions()

    def by_any_means(self, prefer_regions: bool = False) -> Draft:
        """Prove the goal by whichever search is likely to be quickest.

        An auction log skips the short search of regions, unless `prefer_regions` is set.
        """
        if (prefer_regions or not self._plan.is_log(self._market)) and self._short_search():
            return self._draft_of_regions()
        goal = self._goal
        if goal.objective:
            self._find_first()
            self._pause(self, True)
            if draft := optimum_by_parts(self._market, goal.objective, goal.sign, self._prove_part):
                return draft
        return self._boxes_beside_regions()

    def _prove_part(self, part: MarketData) -> Draft:
        return Prover(part, self._goal, self._method, self._note).by_any_means()

    def _boxes_beside_regions(self) -> Draft:
        """Run the boxes, in turns with the regions if types are few. Regions are the fallback."""
        has_few_types = not has_more_types(self._market, self._plan.few_types)
        regions = self._regions if has_few_types else None
        with suppress(Stalled):
            boxes, self._route = self._start_boxes(), "boxes"
            while not boxes.advance():
                self._pause(self, False)
                if regions and regions.advance():
                    return self._draft_of_regions()
            return boxes.draft()
        if self._goal.claim.gives_bounds and not has_few_types:
            raise LimitReached("floating-point precision prevents tighter bounds")
        if not (regions := self._start_regions()):
            raise LimitReached(f"{_NOT_ISOLATED}, and the market is too large to search for one")
        if not has_few_types:
            self._note(f"{_NOT_ISOLATED}; the search for one may take very long")
        self._pause(self, True)
        regions.grow()
        return self._draft_of_regions()

    def _short_search(self) -> bool:
        """Search the regions for a limited number of nodes. Return whether the goal is proved."""
        if self._plan.boxes_first or not (regions := self._start_regions()):
            return False
        if regions.is_settled_at_the_root:
            return regions.grow()
        self._find_first()
        self._pause(self, True)
        return regions.grow(self._plan.short_search)

    def _draft_of_regions(self) -> Draft:
        assert self._regions
        return self._regions.draft()

    def _start_regions(self) -> RegionProof | None:
        if not self._regions and self._plan.allows_regions(self._market):
            self._regions = RegionProof(self._book, self._goal)
        return self._regions

    def _start_boxes(self) -> "BoxProof":
        with undisturbed():  # imported late, because it loads SciPy
            from sppe_cert.solver.logs.by_boxes import BoxProof

        self._boxes = BoxProof(self._find_first(), self._goal)
        self._pause(self, False)
        return self._boxes

    def _find_first(self) -> Answer:
        if not self._first:
            reduction = self._regions.reduction if self._regions else None
            self._first, _ = claims.find(self._book, self._method, reduction)
        return self._first

    def met(self) -> Iterator[Answer]:
        """Yield the equilibria found so far, one for each distinct vector of multipliers."""
        seen: set[tuple[str, ...]] = set()
        proofs: list[Proof | None] = [self._regions, self._boxes]
        found = chain.from_iterable(proof.found() for proof in proofs if proof)
        for answer in chain([self._first] if self._first else [], found):
            if (key := tuple(answer.auctions.multipliers.texts())) not in seen:
                seen.add(key)
                yield answer

    def listing(self, answers: list[Answer]) -> Draft:
        """Return a draft that claims only that these answers, taken from `met`, are equilibria."""
        shortfall = Shortfall(Unproved.COMPLETE_LIST)
        return Draft(Claim.EQUILIBRIUM, answers, {}, self._route, shortfall)

    def bounds_so_far(self) -> Draft | None:
        """Return the bounds proved so far, or None if the search by boxes has not started."""
        return self._boxes.bounds() if self._boxes else None
