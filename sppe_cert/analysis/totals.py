"""Every total that is shown for an equilibrium, such as revenue, and the outputs that show it.

To add one, declare its `Total` and name it in the lists of outputs below.
"""

from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq

from sppe_cert.analysis import enclosures
from sppe_cert.analysis.enclosures import Enclosure
from sppe_cert.records.equilibrium import EquilibriumRecord


class Total(NamedTuple):
    """An amount that is summed over all buyers and goods of an equilibrium."""

    key: str
    """Its name in CSV files, JSON and Python."""
    title: str
    """Its heading for people."""
    enclosure: Callable[[EquilibriumRecord], Enclosure]
    """Returns close bounds on it, which suffice for printing and can be much faster to compute."""
    exact: Callable[[EquilibriumRecord], fmpq]
    needs_targets: bool = False
    """Whether it is shown only for markets in which some buyer has a return target."""


def _objective(key: str, title: str, name: str) -> Total:
    return Total(key, title, lambda e: enclosures.objective(e, name), lambda e: e.objective(name))


def _liquid_welfare(entry: EquilibriumRecord) -> Enclosure:
    return Enclosure(entry.liquid_welfare, entry.liquid_welfare, lambda: entry.liquid_welfare)


REVENUE = _objective("revenue", "Revenue", "revenue")
WELFARE = _objective("welfare", "Welfare", "welfare")._replace(exact=lambda e: e.welfare)
PACED_WELFARE = _objective("paced_welfare", "Paced welfare", "paced-welfare")
SURPLUS = Total(
    "surplus",
    "Buyers' surplus",
    lambda e: WELFARE.enclosure(e).less(e.revenue),
    lambda e: e.welfare - e.revenue,
)
LIQUID_WELFARE = Total(
    "liquid_welfare", "Liquid welfare", _liquid_welfare, lambda e: e.liquid_welfare, True
)

BESIDE_REVENUE = WELFARE, PACED_WELFARE, LIQUID_WELFARE
"""The totals that follow revenue in the terminal, in JSON and in a batch's summary."""
IN_COMPARISON = REVENUE, SURPLUS, *BESIDE_REVENUE
ON_PAGE = REVENUE, SURPLUS, WELFARE, LIQUID_WELFARE
"""The headline figures of a page."""


def shown(totals: tuple[Total, ...], has_targets: bool) -> list[Total]:
    """Return those of the totals that apply to a market with, or without, return targets."""
    return [total for total in totals if has_targets or not total.needs_targets]
