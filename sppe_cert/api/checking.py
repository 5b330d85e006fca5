"""`check`: the checker's verdict on a certificate, and the certificates in a folder."""

import json
import os
import re
import stat
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.solutions import Solution
from sppe_cert.certificate.verifying import MAX_BYTES, Rejected, Unreadable, verify
from sppe_cert.present.verdicts import summary
from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.core.market import Market

VERIFIED, REJECTED, UNREADABLE = "VERIFIED", "REJECTED", "UNREADABLE"
_CHUNK = 2**24
_GZIP = b"\x1f\x8b"
_CERTIFICATE_START = re.compile(rb'[^\w"]*\{\s*"format"\s*:\s*"sppe-cert/')


@dataclass(frozen=True)
class Verdict:
    """Falsy unless the certificate is verified."""

    status: str
    """One of "VERIFIED", "REJECTED" and "UNREADABLE"."""
    message: str
    """What was proved, or what is wrong."""
    rule: str | None = None
    """For a rejection, the rule of docs/spec/certificates.md that failed."""
    certificate: Certificate | None = None

    def __bool__(self) -> bool:
        return self.status == VERIFIED

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


def check(
    certificate: Certificate | Solution | Mapping[str, Any] | bytes | StrPath,
    *,
    market: "Market | None" = None,
) -> Verdict:
    """Verify a certificate afresh. With `market`, also demand that it is about that market.

    >>> check(b"{}").status
    'UNREADABLE'
    """
    try:
        data = _unpacked(_stored_bytes(getattr(certificate, "certificate", certificate)))
    except Unreadable as error:
        return Verdict(UNREADABLE, str(error))
    verdict = _verdict(data, market)
    if market is not None and verdict.rule == "market":
        from sppe_cert.read.earlier import earlier_markets

        # An earlier release may have spelt the dates or numbers in the market's files otherwise.
        for old, note in earlier_markets(market):
            if (other := _verdict(data, old)).rule != "market":
                return replace(other, message=f"{other.message} (note: {note})")
    return verdict


def _verdict(data: bytes, market: "Market | None") -> Verdict:
    """Run the checker on a certificate's bytes, and compare its market with `market` if given."""
    wanted = None
    if market is not None:
        from sppe_cert.certificate.markets import plain_bid_list
        from sppe_cert.core.market import data_of

        wanted = plain_bid_list(data_of(market))
    try:
        verified = Certificate(data, verify(data, wanted))
    except Unreadable as error:
        return Verdict(UNREADABLE, str(error))
    except Rejected as error:
        return Verdict(REJECTED, str(error), error.rule)
    return Verdict(VERIFIED, summary(contents(verified)), certificate=verified)


def load(path: StrPath) -> bytes | Verdict:
    """A file's bytes, or the verdict on a file that cannot be read."""
    try:
        return _stored_bytes(path)
    except Unreadable as error:
        return Verdict(UNREADABLE, str(error))


def _stored_bytes(source: object) -> bytes:
    """What the checker reads for a source. Raises `Unreadable`."""
    if isinstance(source, Certificate | bytes):
        return bytes(source)
    if isinstance(source, Mapping):
        try:
            return json.dumps(dict(source)).encode()
        except (TypeError, ValueError, RecursionError) as error:
            raise Unreadable(f"not JSON: {error}") from None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a certificate or a path, got {type(source).__name__}")
    try:
        if os.path.getsize(source) > MAX_BYTES:
            raise Unreadable(f"larger than the limit of {MAX_BYTES:,} bytes")
        with open(source, "rb") as stream:
            return read_at_most(stream)
    except (OSError, ValueError) as error:
        raise Unreadable(getattr(error, "strerror", None) or str(error)) from None


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(_GZIP):
        return data
    from sppe_cert.read.containers.unpacking import gunzipped

    try:
        return gunzipped(data, "it")
    except InputError as error:
        raise Unreadable(str(error)) from None


def read_at_most(stream: BinaryIO) -> bytes:
    """A stream's bytes, but only just past the checker's limit, as a device may never end."""
    chunks = iter(lambda: stream.read(_CHUNK), b"")
    return b"".join(islice(chunks, MAX_BYTES // _CHUNK + 1))


def find_certificates(paths: Iterable[StrPath]) -> tuple[list[Path], list[Path]]:
    """The files to check and the files passed over. A file that is named is always checked."""
    found: list[Path] = []
    passed_over: list[Path] = []
    for path in map(Path, paths):
        if not os.path.isdir(path):
            found.append(path)
            continue
        for file in _files_below(path):
            (found if _may_be_certificate(file) else passed_over).append(file)
    return found, passed_over


def _files_below(folder: Path) -> Iterator[Path]:
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        yield folder  # to be reported as unreadable
        return
    for entry in entries:
        if os.path.isdir(entry) and not entry.is_symlink():
            yield from _files_below(entry)
        else:
            yield entry


def _may_be_certificate(path: Path) -> bool:
    """A damaged certificate must not slip by, so only JSON that is plainly a market is excused."""
    name = path.name.lower()
    if name.startswith(".") and name.endswith(".tmp"):  # left by a write that was killed
        return False
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):  # a real folder gets here only if it cannot be listed
            return stat.S_ISDIR(mode) and not path.is_symlink()
        with path.open("rb") as stream:
            start = stream.read(4096)
            if name.endswith((".cert.json", ".cert")) or _CERTIFICATE_START.match(start):
                return True
            if not name.endswith(".json"):
                return False
            document = json.loads(start + read_at_most(stream), parse_int=str, parse_float=str)
    except (OSError, ValueError, RecursionError):
        return True
    keys = set(document) if isinstance(document, dict) else set()
    return not {"values", "budgets"} <= keys or bool(keys & {"format", "claim", "equilibria"})
