"""Which of a workbook's sheets holds a table, and what its user should know of the others."""

from collections.abc import Sequence
from dataclasses import dataclass

from sppe_cert.read.cells import Cell, text_of
from sppe_cert.read.headers import find_header, folded, role_of
from sppe_cert.read.numerals import is_numeric
from sppe_cert.read.options import MARKET, Options
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, quoted

_GOODS_TITLES = ("goods", "supply", "supplies", "reserve", "reserves", "floors")
_BUDGETS_TITLES = ("budget", "budgets")


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet's first rows, among which any header is."""

    title: str
    is_visible: bool
    start: Sequence[Sequence[Cell]]
    options: Options

    def roles(self, key: str) -> set[str]:
        """Those of the header of a table with this key; none if there is no such header."""
        header = find_header(self.start, key, self.options)
        texts = [] if header is None else map(text_of, self.start[header])
        return {found[0] for text in texts if (found := role_of(text, self.options))}

    @property
    def holds_goods(self) -> bool:
        """Whether it has supplies or reserves, or is called so, and has no bids."""
        roles = self.roles("supply") | self.roles("reserve")
        is_named = folded(self.title) in _GOODS_TITLES
        return (is_named or bool(roles)) and not (roles | self.roles(MARKET)) & {"budget", "value"}

    @property
    def holds_budgets(self) -> bool:
        """Whether it has budgets, and is called so or has no other column that might be a good."""
        header = find_header(self.start, "budget", self.options)
        if header is None or {"good", "value"} <= self.roles("budget"):
            return False
        rows = self.start[header + 1 :]
        numeric = {k for row in rows for k, cell in enumerate(row) if cell and is_numeric(cell)}
        names = [text_of(cell) for k, cell in enumerate(self.start[header]) if k in numeric]
        is_bare = all(role_of(name, self.options) for name in names)
        return is_bare or folded(self.title) in _BUDGETS_TITLES

    def __str__(self) -> str:
        return quoted(self.title) + ("" if self.is_visible else " (hidden)")


def choose(sheets: list[Sheet], name: str, key: str, title: str | None) -> Sheet:
    """The sheet with this title, or else the only visible one with a table of this key."""
    if not sheets:
        raise InputError(f"{name} has no sheet of cells; save the table as .xlsx or as CSV")
    visible = [sheet for sheet in sheets if sheet.is_visible]
    if title is not None:
        fitting = [sheet for sheet in sheets if sheet.title.casefold() == title.casefold()]
        problem = f"no sheet {quoted(title)}"
    else:
        fitting = visible if len(sheets) == 1 else _fitting(visible, key)
        kind = "sheet" if visible == sheets else "visible sheet"
        problem = f"{counted(len(fitting), kind)} with a {key}" + " column" * (key != MARKET)
    if len(fitting) != 1:
        remedy = "choose one with --sheet" if key == MARKET else "save one as a file of its own"
        raise InputError(f"{name} has {problem}; of {', '.join(map(str, sheets))}, {remedy}")
    return fitting[0]


def _fitting(sheets: list[Sheet], key: str) -> list[Sheet]:
    """A market has the columns of its side tables too, so those that have no more come first."""
    fitting = [sheet for sheet in sheets if sheet.roles(key)]
    if key == "good":
        return [sheet for sheet in sheets if sheet.holds_goods] or fitting
    if key == "budget":
        return [sheet for sheet in fitting if sheet.holds_budgets] or fitting
    if key == MARKET:
        markets = [sheet for sheet in fitting if not sheet.holds_budgets] or fitting
        return [sheet for sheet in markets if "budget" in sheet.roles(key)] or markets
    return fitting


def side_tables(others: list[Sheet], name: str) -> dict[str, str]:
    """For each kind of side table among the other sheets, a note on how to use it."""
    notes: dict[str, str] = {}
    for sheet in others:
        if sheet.holds_goods or sheet.holds_budgets:
            side = "goods" if sheet.holds_goods else "budgets"
            what = "supplies or reserves" if side == "goods" else side
            first = "" if sheet.is_visible else "unhide it, and "
            notes[side] = (
                f"{name}: the sheet {sheet} has {what}, and was not read; to use it, "
                f"{first}give the workbook again as --{side} {name}"
            )
    return notes


def other_markets(others: list[Sheet], name: str) -> list[str]:
    """A note on each visible sheet of bids that was passed over, having no budgets."""
    return [
        f"{name}: the sheet {sheet} has bids too, and was not read; --sheet chooses it"
        for sheet in others
        if sheet.is_visible and {"good", "value"} <= sheet.roles(MARKET)
    ]
