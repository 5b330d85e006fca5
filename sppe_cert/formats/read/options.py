"""What a user can say about a file when the file itself does not settle it."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field

from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

ROLES = ("buyer", "budget", "good", "value", "supply", "reserve", "multiplier")
DECIMALS = ("point", "comma")
TOTALS = ("drop", "keep")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_market`, which the command line offers as options."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    totals: str | None = None

    def __post_init__(self) -> None:
        given = [("decimal", self.decimal, DECIMALS), ("totals", self.totals, TOTALS)]
        for name, value, allowed in [*given, *(("a column", role, ROLES) for role in self.columns)]:
            if value is not None and value not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {quoted(value)}")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                b"".decode(self.encoding), "".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"{quoted(self.encoding)} is no known encoding; try one like utf-8 or cp1252"
                ) from None
