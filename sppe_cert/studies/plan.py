"""Turns a study's file into the markets to solve, refusing every bad name before work starts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sppe_cert.api.request import Request
from sppe_cert.core import capabilities
from sppe_cert.core.claims import Claim
from sppe_cert.core.market import data_of, market_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import ONE
from sppe_cert.core.rule import SECOND_PRICE, AuctionRule
from sppe_cert.read.extras import Groups
from sppe_cert.read.reading import Reading
from sppe_cert.read.study_file import Scenario, StudyFile
from sppe_cert.studies.calibration import Logged
from sppe_cert.studies.edits import Edits, Newcomers, spread_over
from sppe_cert.studies.file_names import BASELINE_FILE, scenario_files
from sppe_cert.studies.groups import NO_GROUP, Grouping
from sppe_cert.studies.markets import StudyMarkets, Variant
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted

BASELINE = "baseline"


@dataclass(frozen=True, eq=False)
class Plan:
    """A study whose market is read and whose scenarios are valid."""

    file: StudyFile
    markets: StudyMarkets
    logged: Logged | None
    """What the log says was paid, if it has a cost column."""

    @staticmethod
    def of(file: StudyFile, reading: Reading, time_limit: float | None = None) -> "Plan":
        """Check a study against its market. An `InputError` names the scenario and the key."""
        market = data_of(reading.market)
        goods = _grouping("good", market.goods, reading.good_groups)
        buyers = _grouping("buyer", market.buyers, reading.buyer_groups)
        try:
            request = _request(file, Scenario(BASELINE), market, time_limit)
        except InputError as error:
            raise InputError(f"{file.path}: [auction]: {error}") from None
        variants = [Variant(BASELINE, BASELINE_FILE, request)]
        names = scenario_files([scenario.name for scenario in file.scenarios])
        for scenario, name in zip(file.scenarios, names):
            if scenario.name == BASELINE:
                raise file.fault("name", "the unchanged market has that name", scenario.name)
            edits = _edits(file, scenario, market, goods, buyers)
            with _blamed(file, scenario, "rule"):
                request = _request(file, scenario, market, time_limit)
            entrant = scenario.entrant.name if scenario.entrant else None
            variants.append(Variant(scenario.name, name, request, edits, entrant))
        logged = None
        if costs := reading.costs:
            by_group = {} if costs.by_good is None else goods.totals(costs.by_good.tolist())
            logged = Logged(costs.by_buyer.tolist(), by_group)
        return Plan(file, StudyMarkets(market, variants, goods, buyers), logged)

    @property
    def title(self) -> str:
        """The study's title, or else the name of its file."""
        return self.file.title or Path(self.file.path).name

    def is_sellers_choice(self, k: int) -> bool:
        """Return whether scenario k changes floors, slots or the rule, and nothing else."""
        one = self.file.scenarios[k - 1]
        others = one.traffic, one.budgets, one.targets, one.values, one.entrant, one.cap
        is_changed = any(x is not None for x in (one.floor, one.rule, one.slots))
        return is_changed and all(x is None for x in others)

    def doubts(self) -> Iterator[str]:
        """Yield warnings about parts of the file that have no effect."""
        markets, auction = self.markets, self.file.auction
        baseline, *scenarios = markets.variants
        unbounded = [quoted(one.name) for one in markets.variants if not one.request.bounds]
        if auction.bounds and unbounded:
            yield (
                f"no bounds are proved for {listed(unbounded)}: they need an exact equilibrium, "
                "and one slot or first price"
            )
        caps = [auction.cap, *(scenario.cap for scenario in self.file.scenarios)]
        if any(caps) and not markets.market.has_targets:
            yield "the cap changes nothing, because no buyer has a return target"
        yield from dict.fromkeys(filter(None, (one.request.caveat for one in markets.variants)))
        for k, one in enumerate(scenarios, 1):
            is_same = (one.request.rule, one.request.cap) == (
                baseline.request.rule,
                baseline.request.cap,
            )
            if is_same and markets(k)[0] == market_of(markets.market):
                yield f"the scenario {quoted(one.name)} changes nothing"


def _grouping(role: str, members: Sequence[str], groups: Groups | None) -> Grouping:
    if groups is None:
        return Grouping.of(role, members, None)
    names = [*groups.names, NO_GROUP]  # so that the code -1 means no group
    return Grouping.of(role, members, [names[code] for code in groups.codes.tolist()])


@contextmanager
def _blamed(file: StudyFile, scenario: Scenario, key: str) -> Iterator[None]:
    """Add the file, the scenario and the key to any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise file.fault(key, str(error), scenario.name) from None


def _edits(
    file: StudyFile, scenario: Scenario, market: MarketData, goods: Grouping, buyers: Grouping
) -> Edits:
    """Look up the names in a scenario, and return what it does to each good and buyer."""
    found: dict[str, Any] = {}
    if scenario.floor is not None:
        with _blamed(file, scenario, "floor"):
            found["reserves"] = spread_over(scenario.floor, goods, market.reserves)
    owners = {"traffic": goods, "budgets": buyers, "targets": buyers, "values": buyers}
    for key, grouping in owners.items():
        if (factors := getattr(scenario, key)) is not None:
            with _blamed(file, scenario, key):
                ones = Pooled.constant(ONE, len(grouping.members))
                found[key] = spread_over(factors, grouping, ones)
                Edits(**{key: found[key]}).applied_to(market)  # a product may be too long
    if scenario.entrant:
        with _blamed(file, scenario, "entrant"):
            name, like, budget = scenario.entrant
            found["newcomers"] = Newcomers.of(name, like, budget, buyers)
    return Edits(**found)


def _request(
    file: StudyFile, scenario: Scenario, market: MarketData, time_limit: float | None
) -> Request:
    """Return the request for a scenario's auction. Bounds are left out where none are offered."""
    auction = file.auction
    name = scenario.rule or auction.rule or SECOND_PRICE.name
    rule = AuctionRule.named(name, scenario.slots or auction.slots)
    request = Request(
        auction=rule.name,
        slots=rule.weights,
        cap=scenario.cap or auction.cap,
        tolerance=auction.tolerance,
        gap=None if auction.bounds else auction.gap,
        time_limit=time_limit,
        format=2,
    )
    has_no_bounds = capabilities.refusal(capabilities.features_of(rule, Claim.BOUNDS), market)
    if auction.bounds and auction.tolerance is None and not has_no_bounds:
        request = replace(request, bounds=True, gap=auction.gap)
    return request.for_market(market)
