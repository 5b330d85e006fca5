"""Example markets that ship with the package, and randomly generated markets."""

import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from sppe_cert.core.limits import check_size
from sppe_cert.core.rationals import rational
from sppe_cert.generators.log_kinds import LOG_KINDS
from sppe_cert.generators.tables import GENERATORS, csv_lines
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

if TYPE_CHECKING:
    from sppe_cert.core.market import Market

_EXAMPLES = Path(__file__).parents[1] / "examples"
"""A copy of the repository's certificates/ folder. `tools.rebuild` keeps it up to date."""
_LINES_AT_A_TIME = 10_000
_LARGEST_SCALE = 10**9


def example_files() -> list[Path]:
    """Return the paths of the example markets and their certificates."""
    return sorted(_EXAMPLES.glob("*.json"))


def example(name: str) -> "Market":
    """Load one of the example markets that `sppe-cert examples` writes.

    Parameters
    ----------
    name : str
        The example's file name without its extension, such as "ad-market".

    Returns
    -------
    Market
        The example market.

    Raises
    ------
    InputError
        If there is no such example. The message lists the names.

    Examples
    --------
    >>> example("one-good").buyers
    ('acme', 'zest')
    """
    from sppe_cert.read.reading import read_market

    markets = {file.stem: file for file in example_files() if not file.stem.endswith(".cert")}
    if name not in list(markets):
        raise InputError(f"the example {quoted(name)} is not one of {', '.join(markets)}")
    return read_market(markets[name])


def generate(
    generator: str,
    *,
    buyers: int | None = None,
    goods: int | None = None,
    seed: int = 0,
    budget_scale: object = 1,
) -> "Market":
    """Generate a random market, the same one that `sppe-cert generate` writes.

    Parameters
    ----------
    generator : str
        The kind of market: a table such as "complete", or an auction log such as "log" or "tail".
        `sppe-cert generate -h` describes them all.
    buyers : int, optional
        The number of buyers. The default is 10 for a table and 100 for a log. A log leaves out
        any buyer that draws no bid.
    goods : int, optional
        The number of goods, which in a log are auctions. The default is 4 for a table and 20,000
        for a log.
    seed : int, default 0
        The random seed. For a log it must not be negative.
    budget_scale : number, default 1
        A positive factor for all budgets of a log. The lower it is, the more buyers are paced.

    Returns
    -------
    Market
        The generated market. The same arguments give the same market.

    Raises
    ------
    InputError
        If the generator is unknown, an argument is invalid, or the market would be too large.

    Examples
    --------
    >>> len(generate("log", buyers=12, goods=600).goods)
    600
    """
    from sppe_cert.generators.logs import log_market
    from sppe_cert.read.reading import read_market

    size, scale = _size(generator, buyers, goods, seed), _scale(generator, budget_scale)
    if generator in LOG_KINDS:
        return log_market(generator, *size, scale)
    return read_market(io.StringIO("".join(csv_lines(generator, *size))))


def generated_csv(
    generator: str, buyers: int | None, goods: int | None, seed: int, budget_scale: object
) -> Iterator[str]:
    """Return the market of `generate` as CSV text, in blocks of lines."""
    size, scale = _size(generator, buyers, goods, seed), _scale(generator, budget_scale)
    if generator in LOG_KINDS:
        from sppe_cert.generators.logs import csv_blocks

        return csv_blocks(generator, *size, scale)
    lines = csv_lines(generator, *size)
    return iter(lambda: "".join(islice(lines, _LINES_AT_A_TIME)), "")


def _size(generator: str, buyers: int | None, goods: int | None, seed: int) -> tuple[int, int, int]:
    """Validate the numbers of buyers and goods and the seed, and fill in the defaults."""
    if generator not in (known := [*GENERATORS, *LOG_KINDS]):
        raise InputError(f"the generator {quoted(generator)} is not one of {', '.join(known)}")
    n, m = (100, 20_000) if generator in LOG_KINDS else (10, 4)
    size = n if buyers is None else buyers, m if goods is None else goods, seed
    if not all(hasattr(number, "__index__") for number in size) or min(size[:2]) < 1:
        raise InputError("buyers, goods and seed must be integers, and the first two 1 or more")
    n, m, seed = map(int, size)
    if generator in GENERATORS:
        check_size(n, m)
    return n, m, seed


def _scale(generator: str, budget_scale: object) -> float:
    """Validate the factor for a log's budgets, and return it as a float."""
    try:
        scale = rational(budget_scale)
    except InputError:
        scale = None
    if scale is None or not 0 < scale <= _LARGEST_SCALE:
        raise InputError(
            f"the budget scale must be a number above 0 and at most {_LARGEST_SCALE:,}, "
            f"not {quoted(budget_scale)}"
        )
    if scale != 1 and generator not in LOG_KINDS:
        raise InputError(f"a budget scale is only for logs, and {quoted(generator)} draws a table")
    return float(scale)
