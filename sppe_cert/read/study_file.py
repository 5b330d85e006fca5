"""Read a study file: its title, its market's files, its auction and its scenarios.

Everything that can be checked without the market is checked here. The names of groups, goods and
buyers in a scenario are not, since only the market can tell whether they exist.
"""

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from flint import fmpq

from sppe_cert.core import rationals
from sppe_cert.core.approximation import read_cap, read_tolerance
from sppe_cert.core.arguments import check_name
from sppe_cert.core.limits import MAX_DRAWS
from sppe_cert.core.rule import NAMES, SECOND_PRICE, AuctionRule
from sppe_cert.read.market_section import MarketFiles, load_market, toml_lines
from sppe_cert.read.options import Options
from sppe_cert.read.plan import Remedy
from sppe_cert.read.refusal import Refusal, keywords
from sppe_cert.read.toml_tables import Decimal, Section, number, of_type, one_of
from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

if TYPE_CHECKING:
    from sppe_cert.read.reading import Reading

Change = fmpq | dict[str, fmpq] | None
"""One number for all goods or buyers, a number for each of some groups or names, or no change."""


class Auction(NamedTuple):
    """The `[auction]` table. Each value is valid by itself, and is None if the file has none."""

    rule: str | None = None
    slots: tuple[fmpq, ...] | None = None
    cap: fmpq | None = None
    tolerance: fmpq | None = None
    bounds: bool = False
    gap: fmpq | None = None
    draws: int | None = None
    seed: int | None = None

    def keywords(self) -> dict[str, Any]:
        """Return the settings that the file gives for one solve, by the names that `solve` uses."""
        given = {"auction": self.rule, "slots": self.slots, "cap": self.cap}
        given |= {"tolerance": self.tolerance, "gap": self.gap}
        bounds = {"bounds": True} if self.bounds else {}
        return {name: value for name, value in given.items() if value is not None} | bounds


class Entrant(NamedTuple):
    """A new buyer with the values and the target of the buyer `like`. A budget of None is inf."""

    name: str
    like: str
    budget: fmpq | None


class Scenario(NamedTuple):
    """One `[[scenario]]` entry. `floor` is an amount, and each other `Change` is a factor."""

    name: str
    floor: Change = None
    traffic: Change = None
    budgets: Change = None
    targets: Change = None
    values: Change = None
    entrant: Entrant | None = None
    rule: str | None = None
    slots: tuple[fmpq, ...] | None = None
    cap: fmpq | None = None


class StudyFile(NamedTuple):
    """The contents of a study file."""

    path: str
    title: str
    market: MarketFiles
    auction: Auction
    scenarios: tuple[Scenario, ...]

    def inputs(self) -> list[str]:
        """Return the path of this file, and then of every file that reading its market opens."""
        return list(dict.fromkeys(map(os.path.normpath, [self.path, *self.market.paths()])))

    def read(self) -> "Reading":
        """Read the market. An error that options could fix shows the lines to add to this file."""
        from sppe_cert.read.reading import read

        def written(remedies: list[Remedy]) -> str:
            return "\n  ".join(filter(None, toml_lines(keywords(remedies, Options()))))

        try:
            return read(*self.market, study=self.path)
        except Refusal as refusal:
            raise InputError("\n".join(refusal.lines(written, f"add to {self.path}"))) from None

    def fault(self, key: str, message: str, scenario: str | None = None) -> InputError:
        """Return an error about a key of this file, or of the scenario with this name."""
        place = self.path if scenario is None else _scenario_place(self.path, scenario)
        return Section(place, {}).fault(key, message)


def load_study(path: StrPath) -> StudyFile:
    """Read and validate a study file, without opening the market that it names."""
    top, market = load_market(name := os.fsdecode(path))
    title = top.get("title", of_type(str)) or ""
    auction = _auction(top.inner("auction", "[auction]"))
    return StudyFile(name, title, market, auction, _scenarios(top))


def _auction(section: Section) -> Auction:
    section.allow(Auction._fields)
    auction = Auction(
        **_rule(section),
        tolerance=section.get("tolerance", lambda value: read_tolerance(number(value))),
        bounds=bool(section.get("bounds", of_type(bool))),
        gap=section.get("gap", _amount),
        draws=section.get("draws", partial(_whole, least=1, most=MAX_DRAWS)),
        seed=section.get("seed", partial(_whole, least=0)),
    )
    if auction.gap is not None and not auction.bounds:
        raise section.fault("gap", "a gap is for bounds; add bounds = true, or leave it out")
    if auction.seed is not None and not auction.draws:
        raise section.fault("seed", "a seed is for draws; add draws = N, or leave it out")
    return auction


def _rule(section: Section) -> dict[str, Any]:
    """Read the keys that `[auction]` and a scenario share."""
    return {
        "rule": section.get("rule", one_of(NAMES)),
        "slots": section.get("slots", _slots),
        "cap": section.get("cap", lambda value: read_cap(number(value))),
    }


def _slots(value: Any) -> tuple[fmpq, ...]:
    weights = of_type(list, str, wanted="a list of weights, such as [1, 0.8]")(value)
    weights = weights if isinstance(weights, str) else list(map(number, weights))
    return AuctionRule.named(SECOND_PRICE.name, weights).weights


def _whole(value: Any, least: int, most: int | None = None) -> int:
    if of_type(int)(value) < least or (most is not None and value > most):
        wanted = f"{least} or more" if most is None else f"from {least} to {most:,}"
        raise InputError(f"expected a whole number that is {wanted}")
    return int(value)


def _amount(value: Any) -> fmpq:
    return rationals.rational(number(value))


def _target_factor(value: Any) -> fmpq:
    if not (factor := rationals.rational(number(value), wanted="above 0")):
        raise InputError("a target must stay positive; write a factor above 0")
    return factor


def _name(value: Any) -> str:
    if not of_type(str)(value).strip():
        raise InputError("the name is blank")
    check_name(value)
    return str(value)


def _scenario_place(path: str, name: str) -> str:
    return f"{path}, scenario {quoted(name)}"


def _scenarios(top: Section) -> tuple[Scenario, ...]:
    wanted = "tables that each start with [[scenario]], in double brackets"
    is_list, is_table = of_type(list, wanted=wanted), of_type(dict, wanted=wanted)
    tables = top.get("scenario", lambda value: list(map(is_table, is_list(value)))) or []
    found: dict[str, Scenario] = {}
    for count, entries in enumerate(tables, 1):
        numbered = Section(f"{top.place}, scenario {count}", entries)
        if "name" not in entries:
            numbered.allow(Scenario._fields)  # the key may only be misspelt
        name = numbered.need("name", _name)
        if name in found:
            earlier = list(found).index(name) + 1
            message = f"the name {quoted(name)} is repeated from scenario {earlier}; rename one"
            raise numbered.fault("name", message)
        found[name] = _scenario(name, Section(_scenario_place(top.place, name), entries))
    return tuple(found.values())


def _scenario(name: str, section: Section) -> Scenario:
    section.allow(Scenario._fields)
    amounts = ("floor", "traffic", "budgets", "values")
    changes: dict[str, Any] = {key: _change(section, key, _amount) for key in amounts}
    changes["targets"] = _change(section, "targets", _target_factor)
    if "entrant" in section.entries:
        entrant = section.inner("entrant", "entrant").allow(Entrant._fields)
        changes["entrant"] = Entrant(
            entrant.need("name", _name),
            entrant.need("like", lambda value: str(of_type(str, int)(value))),
            entrant.need("budget", lambda value: rationals.budget(number(value))),
        )
    return Scenario(name, **changes, **_rule(section))


def _change(section: Section, key: str, read: Callable[[Any], fmpq]) -> Change:
    """Read a scenario's key that holds one number, or a table of numbers by group or name."""
    if not isinstance(section.entries.get(key), dict):
        is_number = of_type(int, Decimal, str, wanted="a number, or a table such as { feed = 0.1 }")
        return section.get(key, lambda value: read(is_number(value)))
    table = section.inner(key, key)
    if not table.entries:
        raise section.fault(key, "the table is empty; name a group in it, or leave the key out")
    for name in (name for name, value in table.entries.items() if isinstance(value, dict)):
        raise table.fault(name, "expected a number; put a name that contains a dot in quotes")
    return {name: table.need(name, read) for name in table.entries}
