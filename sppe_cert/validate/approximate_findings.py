"""The comparisons of a crosscheck of an approximate equilibrium.

They test only that the solver's multipliers have a valid allocation at the certificate's tolerance.
Nothing is proved about other equilibria, so there is no range to compare.
"""

from collections.abc import Iterator
from fractions import Fraction

from sppe_cert.api.results import Certificate, contents
from sppe_cert.core.market import Market
from sppe_cert.oracles.allocation_model import AllocationModel
from sppe_cert.runtime import watch
from sppe_cert.validate.audit_result import obstacles_of
from sppe_cert.validate.findings import (
    AGREE,
    DISAGREE,
    INCONCLUSIVE,
    MAX_MILP_BIDS,
    Finding,
    acceptance,
    feasibility,
)
from sppe_cert.validate.target_audit import decided, terms_of


def approximate_findings(market: Market, certificate: Certificate) -> Iterator[Finding]:
    """Yield the result of each oracle's test of the multipliers in an approximate certificate."""
    assert certificate.tolerance
    cap, name = certificate.cap or Fraction(1), "allocation oracle on our multipliers"
    terms = terms_of(contents(certificate).rule, cap, certificate.tolerance)
    check = decided(market, certificate.equilibria[0].multipliers, terms)
    if check.obstacles:
        yield Finding(name, DISAGREE, str(obstacles_of(market, check.obstacles)[0]))
        return
    yield Finding(name, AGREE, "an allocation exists within the tolerance")
    if len(check.sales.shares) > MAX_MILP_BIDS:
        yield Finding("MILP", INCONCLUSIVE, f"not run on more than {MAX_MILP_BIDS:,} tied bids")
        return
    watch.checkpoint("testing our multipliers with the MILP")
    answer = feasibility(AllocationModel(check), [])
    yield Finding("MILP on our multipliers", *acceptance(answer))
