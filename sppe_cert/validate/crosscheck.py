"""`crosscheck`: solves a market, and compares the answers with a max-flow check and a MILP."""

from dataclasses import dataclass, replace
from functools import partial

from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.solving import run, solving
from sppe_cert.core.capabilities import NO_PROOFS, has_proofs
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.rule import SECOND_PRICE, Slots
from sppe_cert.runtime import watch
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.support.errors import LimitReached, SolverError
from sppe_cert.validate.approximate_findings import approximate_findings
from sppe_cert.validate.findings import AGREE, DISAGREE, INCONCLUSIVE, VERDICTS, Finding, findings

_LONGEST = 1e5
"""The time limit of a crosscheck, in seconds, if the user gives none or a longer one.

Each step gets a fraction of the total time, so the total must be finite.
"""


@dataclass(frozen=True, repr=False)
class Crosscheck:
    """The result of `crosscheck`: whether independent methods agree with the solver.

    It is true in a boolean context only if every comparison agrees.

    Attributes
    ----------
    findings : tuple of Finding
        One entry per comparison, with its name (`check`), its `verdict` and a `detail` in words.
    complete : bool
        Whether the solver finished its search for all equilibria. If not, its ranges of revenue and
        welfare were not compared, so agreement is weaker evidence.
    approximate : bool
        Whether the market was solved to a tolerance, as one with targets always is. Then only the
        solver's multipliers were tested, and the MILP looked for no equilibrium of its own.
    """

    findings: tuple[Finding, ...]
    complete: bool = False
    _has_search: bool = True
    approximate: bool = False

    @property
    def verdict(self) -> str:
        """The worst verdict of any comparison: "agree" (best), "inconclusive" or "disagree"."""
        return max((finding.verdict for finding in self.findings), key=VERDICTS.index)

    def __bool__(self) -> bool:
        return self.verdict == AGREE

    def __str__(self) -> str:
        if self and self.approximate:
            return (
                "AGREE that the multipliers found are an approximate equilibrium. The oracles did "
                "not look for other equilibria or for an exact one, and no revenues were compared"
            )
        if self and not self._has_search:
            return f"AGREE on the equilibrium found. No ranges were compared: {NO_PROOFS}"
        if self and not self.complete:
            return (
                "AGREE on the equilibria found, but our search for all of them did not finish, "
                "so no ranges were compared; a longer time limit may let it finish"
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
    tolerance: object = None,
    cap: object = None,
) -> Crosscheck:
    """Solve a market, and compare the answers with two methods that are independent of the solver.

    One is an exact max-flow check that the multipliers have a valid allocation. The other is a
    mixed-integer linear program (MILP) that finds the lowest and highest revenue and paced welfare.

    Parameters
    ----------
    market : Market
        The market to solve.
    auction : str, default "second-price"
        The auction rule, as in `solve`.
    slots : sequence of numbers or str, optional
        The weights of each auction's slots, as in `solve`. By default there is one slot.
    time_limit : float or None, default 60
        The most seconds to take in all. A comparison that does not finish in time is reported as
        "inconclusive", and no error is raised.
    tolerance, cap : number or str, optional
        As in `solve`. With a tolerance, or in a market with targets, both methods test only that
        the solver's multipliers have a valid allocation within the tolerance.

    Returns
    -------
    Crosscheck
        The overall verdict and the result of each comparison.

    Raises
    ------
    InputError
        If an argument is invalid.

    Examples
    --------
    >>> crosscheck(Market([[10], [4]], [2, 100]))
    <Crosscheck: agree, 8 of 8 agree>
    """
    plain = Request(format=2, auction=auction, slots=slots, tolerance=tolerance, cap=cap)
    plain = plain.for_market(data_of(market))
    is_approximate = plain.claim.is_approximate
    searches = has_proofs(plain.rule) and not is_approximate
    request = replace(plain, all=searches, time_limit=time_limit)
    try:
        return run(crosschecking(market, plain), market, request)
    except LimitReached as stop:
        return _cut_short(Crosscheck((), approximate=is_approximate), stop)


def crosschecking(market: Market, plain: Request) -> Job[Crosscheck]:
    """Return the `Job` that crosschecks the market within the current time limit.

    `plain` is the request for a single equilibrium, which gives the auction rule.
    """
    plain = plain.for_market(data_of(market))
    examine = _examine_approximate if plain.claim.is_approximate else _examine
    return Job(partial(examine, market, plain), _cut_short)


def _cut_short(so_far: Crosscheck, stop: BaseException) -> Crosscheck:
    """Return the findings so far, plus an inconclusive one that names the limit that was reached.

    If `stop` is not a limit (for example Ctrl-C), raise it instead.
    """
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
            if has_proofs(rule):
                every = _search(market, replace(plain, all=True), seconds / 3) or one
            if not rule.has_slots:
                bounds = _search(market, replace(plain, bounds=True), seconds / 6)
            for finding in findings(market, one, every, bounds):
                found = *result.findings, finding
                is_complete = contents(every).claim.lists_every_equilibrium
                keep(result := Crosscheck(found, is_complete, has_proofs(rule)))
    except SolverError as error:
        return Crosscheck((Finding(step, DISAGREE, str(error)),))
    return result


def _examine_approximate(market: Market, request: Request, keep: Keep[Crosscheck]) -> Crosscheck:
    keep(result := Crosscheck((), _has_search=False, approximate=True))
    with watch.time_limit(min(watch.remaining(), _LONGEST)):
        try:
            certificate = solving(market, request).attempt().certificate
        except SolverError as error:
            return replace(result, findings=(Finding("solver", DISAGREE, str(error)),))
        for finding in approximate_findings(market, certificate):
            keep(result := replace(result, findings=(*result.findings, finding)))
    return result


def _search(market: Market, request: Request, seconds: float) -> Certificate | None:
    """Solve `request` for at most `seconds`, and return the best certificate so far, or None.

    If time runs out, the certificate may make a weaker claim than the one requested.
    """
    try:
        return solving(market, request, is_step=True).attempt(seconds=seconds).certificate
    except LimitReached:
        return None
