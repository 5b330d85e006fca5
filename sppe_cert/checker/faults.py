"""The two errors that the checker raises, and helpers that keep their messages short."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from flint import fmpq, fmpz

_LONGEST_NUMBER = 50
_NAME_OR_NUMBER = re.compile(r"'[^']*'|([1-9][0-9]*)(?:/([1-9][0-9]*))?")


class Unreadable(Exception):
    """The input is not a well-formed certificate in a format that this checker knows."""


class Rejected(Exception):
    """The certificate states something false, or does not prove what it states."""

    def __init__(self, rule: str, message: str) -> None:
        super().__init__(message)
        self.rule = rule


def reject(rule: str, message: str) -> NoReturn:
    """Raise `Rejected` for breaking the named rule of the specification in docs/spec/.

    Very long numbers in the message are rounded.
    """
    raise Rejected(rule, _NAME_OR_NUMBER.sub(_shortened, message))


def expect(rule: str, what: str, stated: fmpq, actual: fmpq) -> None:
    """Reject the certificate under `rule` unless the number that it states is the actual one."""
    if stated != actual:
        reject(rule, f"{what} is {actual}, but the certificate says {stated}{gap(stated, actual)}")


def gap(one: fmpq, other: fmpq) -> str:
    """Return " (they differ by ...)" if either number is so long that a message would round it.

    Otherwise return an empty string.
    """
    is_long = max(len(str(one)), len(str(other))) > _LONGEST_NUMBER
    return f" (they differ by {abs(one - other)})" if is_long else ""


@contextmanager
def within(place: str) -> Iterator[None]:
    """Prefix `place` to the message of any `Rejected` or `Unreadable` that the block raises."""
    try:
        yield
    except Rejected as error:
        raise Rejected(error.rule, f"{place}: {error}") from None
    except Unreadable as error:
        raise Unreadable(f"{place}: {error}") from None


def _shortened(match: re.Match[str]) -> str:
    if not match[1] or len(match[0]) <= _LONGEST_NUMBER:
        return match[0]
    above, below = match.groups("1")
    shift = 12 + len(below) - len(above)
    figures = str((fmpq(fmpz(above), fmpz(below)) * fmpq(10) ** shift).floor())
    return f"~{figures[0]}.{figures[1:10]}e{len(figures) - 1 - shift}"
