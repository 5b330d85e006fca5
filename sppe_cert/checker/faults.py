"""The two ways in which a certificate fails."""

from typing import NoReturn

from flint import fmpq


class Unreadable(Exception):
    """The text is not a certificate in a format that this checker knows."""


class Rejected(Exception):
    """The certificate states something false, or does not prove what it states."""

    def __init__(self, rule: str, message: str) -> None:
        super().__init__(message)
        self.rule = rule


def reject(rule: str, message: str) -> NoReturn:
    """Fail under a rule of docs/certificates.md."""
    raise Rejected(rule, message)


def expect(rule: str, what: str, stated: fmpq, actual: fmpq) -> None:
    """Fail unless a stated number is the actual one."""
    if stated != actual:
        reject(rule, f"{what} is {actual}, but the certificate says {stated}")
