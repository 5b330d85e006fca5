"""The comparisons of a crosscheck, between the solver's answers and a max-flow check and a MILP.

A market may have several equilibria, so a different answer is not in itself a disagreement. The
MILP works in floating point, so its answer is recomputed exactly before it counts as a
disagreement.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from flint import fmpq

from sppe_cert.api.results import Certificate, contents
from sppe_cert.core.capabilities import has_proofs
from sppe_cert.core.market import Market
from sppe_cert.core.rationals import ZERO, between, fraction, rounded
from sppe_cert.oracles import milp
from sppe_cert.oracles.flow import FlowCheck, check_multipliers
from sppe_cert.oracles.model import Model, Program, Row, Terms
from sppe_cert.oracles.slot_model import SlotModel
from sppe_cert.records.lazy import Computed
from sppe_cert.runtime import watch
from sppe_cert.support.text import counted
from sppe_cert.validate.audit_result import obstacles_of
from sppe_cert.validate.exact_milp import exact_point

AGREE, INCONCLUSIVE, DISAGREE = VERDICTS = "agree", "inconclusive", "disagree"
MAX_MILP_BIDS = 20_000
"""The largest number of bids times slots for which a crosscheck builds the MILP.

The MILP has about three binary variables and seven constraints for each bid and slot.
"""
MATCH = Fraction(1, 10**6)
"""The relative difference within which the MILP's optimum agrees with the solver's.

It allows for the floating-point tolerances of MILP solvers.
"""
_MULTIPLIER_SLACK = Fraction(1, 10**9)
_MAX_EXCLUSIONS = 12


@dataclass(frozen=True)
class Finding:
    """The result of one comparison in a crosscheck.

    Attributes
    ----------
    check : str
        What was compared, such as "MILP's highest revenue".
    verdict : str
        "agree", "inconclusive" or "disagree".
    detail : str
        The figures or the reason behind the verdict, in words.
    """

    check: str
    verdict: str
    detail: str


def findings(
    market: Market, one: Certificate, every: Certificate, bounds: Certificate | None = None
) -> Iterator[Finding]:
    """Yield the result of each comparison of the solver's certificates with the independent checks.

    The comparisons share the rest of the current time limit, which must be finite. `one` has a
    single equilibrium. `every` should have the claim "all"; otherwise the solver's equilibria are
    only tested to lie within the MILP's range. If `bounds` has the claim "bounds", every
    equilibrium that an independent check finds or accepts must lie within its bounds.
    """
    return _Comparison(market, one, every, bounds).findings()


class _Comparison:
    def __init__(
        self, market: Market, one: Certificate, every: Certificate, bounds: Certificate | None
    ) -> None:
        self._market, self._one, self._every = market, one.equilibria[0], every
        self._auction, self._slots, self._rule = one.auction, one.slots, contents(one).rule
        self._check = partial(check_multipliers, market, auction=one.auction, slots=one.slots)
        self._complete = contents(every).claim.lists_every_equilibrium
        self._ours = [*one.equilibria, *every.equilibria]
        self._bounds = bounds if bounds and contents(bounds).claim.gives_bounds else None
        self._accepted: list[tuple[Sequence[Fraction], FlowCheck]] = []
        if bounds and not self._complete:
            self._ours += bounds.equilibria

    def findings(self) -> Iterator[Finding]:
        yield Finding("flow oracle on our multipliers", *self._flow())
        if self._bounds:
            yield Finding("flow oracle's equilibria in our bounds", *self._flow_in(self._bounds))
        if self._complete:
            if self._is_on_a_piece(self._one.multipliers):
                verdict, detail = AGREE, "it is in our set of all equilibria"
            else:
                verdict, detail = DISAGREE, "it is missing from our set of all equilibria"
            yield Finding("our equilibrium among all", verdict, detail)
        if len(self._market.bids) > (most := MAX_MILP_BIDS // len(self._slots)):
            yield Finding("MILP", INCONCLUSIVE, f"not run on more than {most:,} bids")
            return
        game = self._market, self._auction
        model = SlotModel(*game, self._slots) if self._rule.has_slots else Model(*game)
        answer = self._test(model)
        yield Finding("MILP on our multipliers", *acceptance(answer))
        if answer.status == "no solver":
            return
        tasks = [(name, sign) for name in model.objectives for sign in (-1, 1)]
        for done, (name, sign) in enumerate(tasks):
            check = f"MILP's {'highest' if sign > 0 else 'lowest'} {name.replace('-', ' ')}"
            watch.checkpoint(check)
            deadline = time.monotonic() + watch.remaining() / (len(tasks) - done + 0.2)
            yield Finding(check, *self._extreme(model, name, sign, deadline))

    def _flow(self) -> tuple[str, str]:
        distinct = {equilibrium.multipliers: equilibrium for equilibrium in self._ours}
        for multipliers, equilibrium in distinct.items():
            watch.checkpoint("running the flow oracle")
            result = self._check(multipliers)
            if not result:
                return DISAGREE, str(obstacles_of(self._market, result.obstacles)[0])
            if result.slot_prices != [slot.prices for slot in equilibrium.slots]:
                return DISAGREE, "it finds different prices from ours"
            if isinstance(result, FlowCheck):
                self._accepted.append((multipliers, result))
        return AGREE, f"an allocation exists for {counted(len(distinct), 'multiplier vector')}"

    def _flow_in(self, bounds: Certificate) -> tuple[str, str]:
        """Test that each equilibrium that the max-flow check accepted lies within `bounds`.

        Return the verdict and its detail. The check makes its own allocation, so its revenue may
        differ from all that the solver listed.
        """
        for multipliers, result in self._accepted:
            watch.checkpoint("adding up the flow oracle's payments")
            if fault := self._bound_violation(multipliers, _revenue(self._market, result)):
                return DISAGREE, fault
        if not self._accepted:
            return INCONCLUSIVE, "it accepts none of our multipliers"
        limits = contents(bounds).limits
        assert limits
        return (
            AGREE,
            f"within our bounds on each multiplier, and on revenue: {between(*limits.revenue)}",
        )

    def _bound_violation(self, multipliers: Sequence[Fraction], revenue: Fraction) -> str | None:
        if not (self._bounds and (limits := self._bounds.ranges)):
            return None
        names = ["revenue", *(f"the multiplier of {name}" for name in self._market.buyers)]
        for name, value, (low, high) in zip(
            names, [revenue, *multipliers], [limits.revenue, *limits.multipliers]
        ):
            if not low <= value <= high:
                return f"an exact equilibrium lies outside our bounds: {name} is {rounded(value)}"
        return None

    def _test(self, model: Model) -> milp.Answer:
        watch.checkpoint("testing our multipliers with the MILP")
        rows = model.pinned_near(self._one.multipliers, _MULTIPLIER_SLACK)
        return feasibility(model, rows)

    def _extreme(self, model: Model, name: str, sign: int, deadline: float) -> tuple[str, str]:
        """Compare the MILP's optimum of the objective `name` with the solver's.

        `sign` is 1 for the maximum and -1 for the minimum. Return the verdict and its detail.
        """
        objective = {k: sign * c for k, c in model.objectives[name].items()}
        ours = max(sign * getattr(e, name.replace("-", "_")) for e in self._ours)
        excluded: list[Row] = []
        settings, doubt = list(milp.SETTINGS), ""
        while settings and len(excluded) <= _MAX_EXCLUSIONS:
            answer = milp.maximise(
                model, objective, deadline - time.monotonic(), excluded, settings[0]
            )
            if answer.status != "optimal":
                doubt = f"{answer.solver} reports: {answer.status}"
                settings = [] if answer.status == "time-out" else settings[1:]
                continue
            claimed = _value(objective, answer.point)
            point = exact_point(model, answer.chosen, objective)
            if point is None:
                doubt = f"its {rounded(sign * claimed)} does not hold in exact arithmetic"
                excluded.append(model.other_than(answer.chosen))
                continue
            theirs = _value(objective, point)
            found = f"{rounded(sign * theirs)} against our {rounded(sign * ours)}"
            revenue = _value(model.objectives["revenue"], point)
            if fault := self._fault(model.multipliers_at(point), revenue, beyond=theirs > ours):
                return DISAGREE, f"{found}: {fault}"
            if not self._complete and theirs >= ours:
                reach = "; its point is within our bounds" if self._bounds else ""
                cause = " (our search did not finish)" if has_proofs(self._rule) else ""
                detail = f"{found}, which is inside its range{cause}{reach}"
                return AGREE, detail
            if abs(theirs - ours) <= MATCH * max(abs(theirs), abs(ours)):
                return AGREE, found + (", at one of our equilibria" if self._complete else "")
            doubt = f"{found}; ours is certified, so {answer.solver} missed the optimum"
            if claimed > ours:  # these binaries only looked better because of rounding
                excluded.append(model.other_than(answer.chosen))
            else:
                settings.pop(0)
        return INCONCLUSIVE, doubt

    def _fault(self, multipliers: list[Fraction], revenue: Fraction, beyond: bool) -> str | None:
        if not self._check(multipliers):
            return "the two oracles contradict each other on its point"
        if self._complete and beyond:
            return "an exact equilibrium lies outside our range"
        if self._complete and not self._is_on_a_piece(multipliers):
            return "an exact equilibrium is missing from our set of all equilibria"
        return self._bound_violation(multipliers, revenue)

    def _is_on_a_piece(self, multipliers: Sequence[Fraction]) -> bool:
        """Return whether an equilibrium with these multipliers lies in a convex set of the proof.

        It must lie between the extremes of the set's listed points, and meet the set's bounds on
        the ratios of top bids if it has any.
        """
        verified = contents(self._every)
        market, proof = verified.market, verified.proof
        assert proof
        paces = [fmpq(a.numerator, a.denominator) for a in multipliers]
        if proof.kind != "regions":
            return any(
                all(min(ends) <= pace <= max(ends) for pace, *ends in zip(paces, *points))
                for points in (
                    [verified.equilibria[e].multipliers for e in piece.points]
                    for piece in proof.pieces
                )
            )

        def top_bid(j: int) -> fmpq:
            return max(
                [market.reserves[j], *(paces[i] * v for i, v in market.values_on(j).items())]
            )

        point = proof.point(Computed(top_bid, len(market.goods)))
        for piece in proof.pieces:
            extents = zip(*(proof.point(verified.equilibria[e].top.top_bids) for e in piece.points))
            if all(min(ends) <= x <= max(ends) for x, ends in zip(point, extents)) and all(
                x <= ratio * y
                for x, row in zip(point, piece.ratios)
                for y, ratio in zip(point, row)
            ):
                return True
        return False


def feasibility(model: Program, rows: list[Row]) -> milp.Answer:
    """Look for any solution of the model that also meets `rows`, in half of the time left."""
    deadline = time.monotonic() + watch.remaining() / 2
    for settings in milp.SETTINGS:
        answer = milp.maximise(model, {}, deadline - time.monotonic(), rows, settings)
        if answer.status in ("optimal", "time-out", "no solver"):
            break
    return answer


def acceptance(answer: milp.Answer) -> tuple[str, str]:
    """Return the verdict and its detail for the MILP's test of the solver's multipliers."""
    cause = f"CBC cannot run ({answer.cbc_fault})"
    if answer.status == "no solver":
        return INCONCLUSIVE, f"{cause}, and HiGHS is not installed; run pip install highspy"
    instead = f"; HiGHS is used, as {cause}" if answer.cbc_fault else ""
    if answer.status == "optimal":
        return AGREE, f"feasible{instead}"
    return INCONCLUSIVE, f"{answer.solver} reports: {answer.status}{instead}"


def _revenue(market: Market, result: FlowCheck) -> Fraction:
    """Return the revenue of the allocation that the max-flow check found.

    The sum uses FLINT for speed, because an auction log has many prices with many digits.
    """
    payments = (result.prices[j] * (market.supply[j] * x) for _, j, x in result.allocation)
    return fraction(sum((fmpq(p.numerator, p.denominator) for p in payments), ZERO))


def _value(objective: Terms, point: Sequence[Fraction]) -> Fraction:
    return sum((c * point[k] for k, c in objective.items()), Fraction(0))
