"""The `[market]` table of a study file, which names a market's files and the reading options."""

import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from sppe_cert.core import rationals
from sppe_cert.read.containers.folders import data_files
from sppe_cert.read.options import CHOICES, ROLES, Options, conditions, is_study_file
from sppe_cert.read.refusal import keywords
from sppe_cert.read.toml_tables import Decimal, Section, number, of_type, one_of
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted, suggestion

_PLAIN_NUMBER = re.compile(r"inf|(?:0|[1-9]\d{0,17})(?:\.\d+)?", re.ASCII)
_NUMBERS = ("default_budget", "sample", "target")


class MarketFiles(NamedTuple):
    """The arguments with which a market is read, in the order that `read` takes them.

    The tables are paths, unless a caller in Python has replaced them. The budgets may be a mapping.
    """

    file: str
    goods: Any
    options: Options
    budgets: Any

    def overridden(self, goods: Any, options: Options, budgets: Any) -> "MarketFiles":
        """Return these arguments with those that the user gave beside the file, which win.

        A column's role replaces only the same role, and a condition only those on the same column.
        """
        own, usual = self.options, vars(Options())
        given = {name: value for name, value in vars(options).items() if value != usual[name]}
        tested = {one.column for one in options.where}
        given |= {
            "columns": {**own.columns, **options.columns},
            "ignore": tuple(dict.fromkeys(own.ignore + options.ignore)),
            "where": (*(one for one in own.where if one.column not in tested), *options.where),
        }
        return MarketFiles(
            self.file,
            self.goods if goods is None else goods,
            replace(own, **given),
            self.budgets if budgets is None else budgets,
        )

    def paths(self) -> list[str]:
        """Return the path of every file that is opened, with a folder's files in its place."""
        tables = (one for one in (self.file, self.budgets, self.goods) if isinstance(one, str))
        return [path for table in tables for path in data_files(table)]


def load_market(path: str) -> tuple[Section, MarketFiles]:
    """Open a study file, and return its top level and what its `[market]` table says."""
    top = Section.of_file(path).allow(["title", "market", "auction", "scenario"])
    if "market" not in top.entries:
        raise InputError(f'{path} has no [market] table; add one, with a line file = "LOG.csv"')
    return top, _market_files(top.inner("market", "[market]"), os.path.dirname(path))


def _market_files(section: Section, folder: str) -> MarketFiles:
    """Read a `[market]` table, whose paths are relative to `folder`."""
    section.allow(["file", "goods", "budgets", "columns", *_OPTIONS])

    def path(value: Any) -> str:
        return _existing(os.path.join(folder, of_type(str)(value)))

    def option(key: str) -> Any:
        """Read one option, and have `Options` validate it alone so that an error names its key."""
        return section.need(key, lambda x: vars(Options(**{key: _OPTIONS[key](x)}))[key])

    roles = section.inner("columns", "columns").allow(ROLES)
    options = Options(
        columns={role: roles.need(role, _header) for role in roles.entries},
        **{key: option(key) for key in section.entries if key in _OPTIONS},
    )
    budgets: Any
    if isinstance(section.entries.get("budgets"), dict):
        by_name = section.inner("budgets", "budgets")
        budgets = {name: by_name.need(name, _budget) for name in by_name.entries}
    else:
        budgets = section.get("budgets", path)
    return MarketFiles(section.need("file", path), section.get("goods", path), options, budgets)


def _existing(path: str) -> str:
    """Return the path of a table, or raise an error that suggests a similar name in its folder."""
    if is_study_file(path):
        raise InputError(f"{quoted(path)} is a study file; name the table itself")
    if not os.path.exists(path):
        folder, name = os.path.split(path)
        try:
            hint = suggestion(name, sorted(os.listdir(folder or ".")))
        except (OSError, ValueError):
            hint = None
        raise InputError(f"there is no file {path!r}; {hint or 'paths start at this file'}")
    return os.path.join(".", path) if path == "-" else path


def _header(value: Any) -> str:
    if not (header := str(of_type(str, int, wanted="a header in quotes, or a position")(value))):
        raise InputError("the header is blank")
    return header


def _budget(value: Any) -> str:
    rationals.budget(text := number(value))
    return text


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _where(value: Any) -> object:
    """Read conditions, which are texts such as "day=mon", or a table of each column's values."""
    if not isinstance(value, dict):
        return conditions(list(map(of_type(str), _listed(value))))
    cell = of_type(str, int, Decimal, wanted="a cell's text in quotes")
    return conditions({column: list(map(cell, _listed(x))) for column, x in value.items()})


_OPTIONS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("sheet", "encoding"), of_type(str)),
    **dict.fromkeys(("no_header", "parts"), of_type(bool)),
    **dict.fromkeys(_NUMBERS, number),
    **{name: one_of(choices) for name, choices in CHOICES.items()},
    "digits": of_type(int),
    "ignore": lambda value: tuple(map(_header, _listed(value))),
    "where": _where,
}
"""For each field of `Options` but `columns`, the function that reads it from a TOML value."""


def market_text(files: MarketFiles, folder: str) -> str:
    """Return the `[market]` table for a study file in `folder`."""

    def relative(path: str) -> str:
        # Follow links to the folders, as the system will when it meets "..", but keep the name.
        above, name = os.path.split(os.path.abspath(path))
        whole = os.path.join(os.path.realpath(above), name)
        try:
            return os.path.relpath(whole, os.path.realpath(folder)).replace(os.sep, "/")
        except ValueError:  # the file is on another drive
            return whole

    tables = {"file": files.file, "budgets": files.budgets, "goods": files.goods}
    named = {key: relative(x) if isinstance(x, str) else x for key, x in tables.items() if x}
    return "\n".join([*toml_lines(named | keywords([], files.options)), ""])


def toml_lines(arguments: Mapping[str, Any]) -> list[str]:
    """Write keyword arguments of `read_market` as the lines of a `[market]` table."""
    lines = ["[market]"]
    for key, value in arguments.items():
        if key != "columns":
            is_number = key in _NUMBERS and _PLAIN_NUMBER.fullmatch(str(value))
            lines.append(f"{key} = {value if is_number else _written(value)}")
    if columns := arguments.get("columns"):
        lines += ["", "[market.columns]", *(f"{x} = {_written(columns[x])}" for x in columns)]
    return lines


def _written(value: object) -> str:
    """Write a value in TOML. But for DEL, JSON's texts, lists and truth values are valid there."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_written(k)} = {_written(x)}' for k, x in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
