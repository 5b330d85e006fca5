"""Turns the arguments of `compare`, `explain` and `report` into verified certificates."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from sppe_cert.api.checking import Verdict, check
from sppe_cert.api.results import Certificate
from sppe_cert.api.solutions import Solution
from sppe_cert.runtime.files import StrPath
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError

Source: TypeAlias = Certificate | Solution | Verdict | Mapping[str, Any] | bytes | StrPath


class NotVerified(InputError):
    """Raised when certificates are rejected or unreadable. Its message is what `check` prints."""

    def __init__(self, faults: list[tuple[str, Verdict]]) -> None:
        super().__init__(faults)
        self.faults = faults

    def lines(self) -> list[str]:
        """Return one line for each certificate that failed, with its verdict and the reason."""
        return [f"{verdict.status} {name}: {verdict.message}" for name, verdict in self.faults]

    def __str__(self) -> str:
        return "\n".join(self.lines())


def name_of(source: object, otherwise: str) -> str:
    """Return the source's path as it was given, or `otherwise` if the source is not a path."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else otherwise


def verified(sources: Iterable[tuple[str, Source]]) -> list[Certificate]:
    """Return the verified certificate of each (name, source), or raise `NotVerified`.

    A `Certificate` object is not checked again, because it was verified when it was made.
    """
    found, faults = [], []
    for name, source in sources:
        if isinstance(held := getattr(source, "certificate", source), Certificate):
            found.append(held)
            continue
        checkpoint(f"checking {name}")
        verdict = source if isinstance(source, Verdict) else check(source)
        if verdict.certificate:
            found.append(verdict.certificate)
        else:
            faults.append((name, verdict))
    if faults:
        raise NotVerified(faults)
    return found
