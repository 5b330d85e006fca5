"""Read a market's files again as earlier releases did, so that their certificates still match.

Earlier releases spelt some typed cells in other ways, such as "2026-05-02 00:00:00" for a date. No
names are matched loosely here. The same files are read with the same options and the old spelling,
and the checker then compares that market with the certificate's exactly.
"""

import os
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from sppe_cert.core.market import Market
from sppe_cert.read.containers.releases import Release, spelling_as
from sppe_cert.read.options import Options
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted


class Earlier(NamedTuple):
    """A market as an earlier release read it, and a note that says so."""

    market: Market
    note: str


_SOURCES: dict[int, Callable[[], list[Earlier]]] = {}
"""For the `id` of each living market that was read from files, a function that reads them again."""


def can_be_read_again(*sources: object) -> bool:
    """Return whether each source is None, or the path of a regular file or a folder."""
    return all(
        one is None
        or (
            isinstance(one, str | os.PathLike)
            and one != "-"
            and (os.path.isfile(one) or os.path.isdir(one))
        )
        for one in sources
    )


def earlier_markets(market: Market) -> list[Earlier]:
    """Return the other ways in which releases read the files that this very object came from."""
    return _SOURCES.get(id(market), list)()


def _register(market: Market, find: Callable[[], list[Earlier]]) -> None:
    _SOURCES[id(market)] = cache(find)
    weakref.finalize(market, _SOURCES.pop, id(market), None)


def remember(market: Market, read: Callable[[], Market], options: Options) -> None:
    """Record that `read` gave this market, for `earlier_markets` to use if it is ever called."""
    reference = weakref.ref(market)

    def find() -> list[Earlier]:
        found: list[Earlier] = []
        with suppress(InputError):
            if (current := read()) != reference():  # the files have changed since
                return []
            for release, old in _readings(read, options):
                # An old spelling that split or merged names gave a wrong market. A sample is chosen
                # by the names, so its goods cannot be compared.
                is_alike = len(old.buyers) == len(current.buyers) and (
                    len(old.goods) == len(current.goods) or options.sample is not None
                )
                if is_alike and old not in (current, *(one.market for one in found)):
                    found.append(Earlier(old, _note(release, old, current)))
        return found

    _register(market, find)


def despite_refusal(read: Callable[[], Market], options: Options) -> Earlier | None:
    """Return a market that the files give only with an old spelling, or None if there is none."""
    found = [Earlier(old, _note(release, old)) for release, old in _readings(read, options)]
    if not found:
        return None
    first, *others = found
    _register(first.market, lambda: others)
    return first


def _readings(read: Callable[[], Market], options: Options) -> Iterator[tuple[Release, Market]]:
    """Yield each release that had these options and can read the files, with its market."""
    is_recent = options.parts or any(
        one is not None for one in (options.sample, options.ids, options.digits)
    )
    for release in [Release.THIRD, *([] if is_recent else [Release.SECOND, Release.FIRST])]:
        try:
            with spelling_as(release):
                market = read()
        except InputError:
            continue
        yield release, market


def _note(release: Release, old: Market, current: Market | None = None) -> str:
    """Return the note that says which release's spelling was used, with an example."""
    note = f"the market's names were spelt as release {release.value} read them from the file"
    known = {*current.buyers, *current.goods} if current else None
    example = next((x for x in (*old.buyers, *old.goods) if known and x not in known), None)
    return f"{note}, such as {quoted(example)}" if example else note
