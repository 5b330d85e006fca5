"""`crosscheck`: solve a market, and hold the answers against both oracles within a time limit."""

from dataclasses import dataclass, replace
from functools import partial

from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate
from sppe_cert.api.solving import run, solving
from sppe_cert.core.market import Market
from sppe_cert.core.rule import SECOND_PRICE, Slots
from sppe_cert.present.terms import NO_PROOFS
from sppe_cert.runtime import watch
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.support.errors import LimitReached, SolverError
from sppe_cert.validate.findings import AGREE, DISAGREE, INCONCLUSIVE, VERDICTS, Finding, findings

_LONGEST = 1e5
"""In seconds. The steps get parts of the time, so there is always some limit."""


@dataclass(frozen=True, repr=False)
class Crosscheck:
    """Falsy unless every finding agrees."""

    findings: tuple[Finding, ...]
    complete: bool = False
    """Whether the solver's search for all equilibria finished. If not, agreement says less."""
    _has_search: bool = True

    @property
    def verdict(self) -> str:
        """The worst among the findings: "agree", "inconclusive" or "disagree"."""
        return max((finding.verdict for finding in self.findings), key=VERDICTS.index)

    def __bool__(self) -> bool:
        return self.verdict == AGREE

    def __str__(self) -> str:
        if self and not self._has_search:
            return f"AGREE on the equilibrium found. No ranges were compared: {NO_PROOFS}"
        if self and not self.complete:
            return (
                "AGREE on the equilibria found, but our search for all of them did not finish, "
                "so no ranges were compared; a longer time limit may settle them"
            )
        return self.verdict.upper()

    def __repr__(self) -> str:
        agreed = sum(finding.verdict == AGREE for finding in self.findings)
        unfinished = "" if self.complete or not self._has_search else "; our search did not finish"
        return f"<Crosscheck: {self.verdict}, {agreed} of {len(self.findings)} agree{unfinished}>"


def crosscheck(
    market: Market,
    *,
    auction: str = SECOND_PRICE.name,
    slots: Slots = None,
    time_limit: float | None = 60,
) -> Crosscheck:
    """Hold the solver against a flow check and a MILP. What time does not settle is inconclusive.

    >>> crosscheck(Market([[10], [4]], [2, 100]))
    <Crosscheck: agree, 8 of 8 agree>
    """
    plain = Request(format=2, auction=auction, slots=slots)
    request = replace(plain, all=plain.rule.has_proofs, time_limit=time_limit)
    try:
        return run(crosschecking(market, plain), market, request)
    except LimitReached as stop:
        return _cut_short(Crosscheck(()), stop)


def crosschecking(market: Market, plain: Request) -> Job[Crosscheck]:
    """The job of `crosscheck`. Its steps share what is left of the time limit."""
    return Job(partial(_examine, market, plain), _cut_short)


def _cut_short(so_far: Crosscheck, stop: BaseException) -> Crosscheck:
    """The result if a limit ends the work here. Ctrl-C and its like are raised."""
    if not isinstance(stop, LimitReached):
        raise stop
    last = Finding("remaining checks" if so_far.findings else "solver", INCONCLUSIVE, str(stop))
    return replace(so_far, findings=(*so_far.findings, last))


def _examine(market: Market, plain: Request, keep: Keep[Crosscheck]) -> Crosscheck:
    rule, seconds = plain.rule, min(watch.remaining(), _LONGEST)
    keep(result := Crosscheck(()))
    step = "solver"
    try:
        with watch.time_limit(seconds):
            one, step = solving(market, plain).attempt().certificate, "search"
            every, bounds = one, None
            if rule.has_proofs:
                every = _search(market, replace(plain, all=True), seconds / 3) or one
            if not rule.has_slots:
                bounds = _search(market, replace(plain, bounds=True), seconds / 6)
            for finding in findings(market, one, every, bounds):
                found = *result.findings, finding
                keep(result := Crosscheck(found, every.claim == "all", rule.has_proofs))
    except SolverError as error:
        return Crosscheck((Finding(step, DISAGREE, str(error)),))
    return result


def _search(market: Market, request: Request, seconds: float) -> Certificate | None:
    """Whatever is proved in time, on the way to what is asked for."""
    try:
        return solving(market, request, is_step=True).attempt(seconds=seconds).certificate
    except LimitReached:
        return None
