"""`check`, which verifies a certificate, and the search for certificates in a folder."""

import json
import os
import re
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import filterfalse, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from sppe_cert.api.demands import Demands
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.solutions import Solution
from sppe_cert.certificate.verifying import MAX_BYTES, Rejected, Unreadable, listed_names, verify
from sppe_cert.core.rule import Slots
from sppe_cert.present.verdicts import summary
from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.core.market import Market
    from sppe_cert.core.market_data import MarketData

VERIFIED, REJECTED, UNREADABLE = "VERIFIED", "REJECTED", "UNREADABLE"
MANIFEST = "manifest.json"
"""The file in a study's folder that lists its inputs."""
_CHUNK = 2**24
_GZIP = b"\x1f\x8b"
_CERTIFICATE_START = re.compile(rb'[^\w"]*\{\s*"format"\s*:\s*"sppe-cert/')


@dataclass(frozen=True)
class Verdict:
    """The result of `check`. It is truthy only if the certificate is verified.

    Attributes
    ----------
    status : str
        "VERIFIED", "REJECTED" if the certificate is false or is not the one that was demanded, or
        "UNREADABLE" if it is not a well-formed certificate.
    message : str
        What was proved, or what is wrong.
    rule : str or None
        For a rejection, the name of the rule in docs/spec/certificates.md that failed, or "demand"
        if the certificate has another auction, other slots or another cap than was demanded.
    certificate : Certificate or None
        The certificate, if it is verified.
    market_checked : bool
        Whether the certificate is verified and was also found to be about the given market.
    claim, digest, auction, slots, cap, tolerance
        Those attributes of the verified certificate. Each is None unless it is verified.
    """

    status: str
    message: str
    rule: str | None = None
    certificate: Certificate | None = None
    market_checked: bool = False

    @property
    def claim(self) -> str | None:
        """The claim that was verified, such as "equilibrium" or "approximate"."""
        return self.certificate.claim if self.certificate else None

    @property
    def digest(self) -> str | None:
        """The SHA-256 of the verified certificate's market. It does not cover the auction."""
        return self.certificate.digest if self.certificate else None

    @property
    def auction(self) -> str | None:
        """The auction rule of the verified certificate, such as "second-price"."""
        return self.certificate.auction if self.certificate else None

    @property
    def slots(self) -> tuple[Fraction, ...] | None:
        """The slot weights of the verified certificate, or (1,) for an auction without slots."""
        return self.certificate.slots if self.certificate else None

    @property
    def cap(self) -> Fraction | None:
        """The verified certificate's cap on multipliers, if its market has return targets."""
        return self.certificate.cap if self.certificate else None

    @property
    def tolerance(self) -> Fraction | None:
        """The verified certificate's tolerance, if its claim is approximate."""
        return self.certificate.tolerance if self.certificate else None

    def __bool__(self) -> bool:
        return self.status == VERIFIED

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


def check(
    certificate: Certificate | Solution | Mapping[str, Any] | bytes | StrPath,
    *,
    market: "Market | None" = None,
    auction: str | None = None,
    slots: Slots = None,
    cap: object = None,
    any_order: bool = False,
) -> Verdict:
    """Verify a certificate with the independent checker, in exact arithmetic.

    A certificate states its own market and auction. To tie the verdict to the ones that you hold,
    pass them too. A certificate that differs from them is then rejected.

    Parameters
    ----------
    certificate : path, bytes, mapping, Certificate or Solution
        A certificate's file, its contents or its parsed JSON, or a result. Even a result that was
        verified before is verified again.
    market : Market, optional
        Demand that the certificate is about this market, with the same names and numbers.
    auction : {"second-price", "gsp", "vcg", "first-price"}, optional
        Demand this auction rule.
    slots : sequence of numbers, optional
        Demand these slot weights. `[1]` demands an auction without slots.
    cap : number, optional
        Demand this cap. Only a certificate of a market with return targets has one.
    any_order : bool, default False
        Allow `market` to list the buyers and goods in another order than the certificate does.

    Returns
    -------
    Verdict
        The verdict. A false or unreadable certificate gives a falsy verdict, and raises no error.

    Raises
    ------
    InputError
        If an argument has the wrong type or an invalid value, or `any_order` has no `market`.

    Examples
    --------
    >>> check(b"{}").status
    'UNREADABLE'
    """
    demands = Demands.of(auction, slots, cap)
    if any_order and market is None:
        raise InputError("any order is only for comparing a market; give the market too")
    try:
        data = _unpacked(_stored_bytes(getattr(certificate, "certificate", certificate)))
    except Unreadable as error:
        return Verdict(UNREADABLE, str(error))
    verdict = _verdict(data, None) if market is None else _against(data, market, any_order)
    if verdict.certificate and (unmet := demands.unmet_by(contents(verdict.certificate))):
        return Verdict(REJECTED, unmet, "demand")
    return verdict


def _against(data: bytes, market: "Market", any_order: bool) -> Verdict:
    """Verify a certificate against a market, or against an earlier release's reading of it."""
    verdict = _in_either_order(data, market, any_order)
    if verdict.rule == "market":
        from sppe_cert.read.earlier import earlier_markets

        # An earlier release may have spelt names that are dates or numbers differently.
        for old, note in earlier_markets(market):
            if (other := _in_either_order(data, old, any_order)).rule != "market":
                return replace(other, message=f"{other.message} (note: {note})")
    return verdict


def _in_either_order(data: bytes, market: "Market", any_order: bool) -> Verdict:
    """Verify a certificate against a market, which may list its buyers and goods in another order.

    The given market is put in the certificate's order, and the checker then compares the two. If
    only the order differed and `any_order` is false, the rejection says so.
    """
    from sppe_cert.core.market import data_of

    verdict = _verdict(data, given := data_of(market))
    if verdict.rule != "market":
        return verdict
    buyers, goods = listed_names(data)
    if unknown := _unknown("buyer", buyers, given.buyers) or _unknown("good", goods, given.goods):
        return replace(verdict, message=unknown) if any_order else verdict
    if (tuple(buyers), tuple(goods)) == (given.buyers, given.goods):
        return verdict
    reordered = _verdict(data, given.in_order(buyers, goods))
    if any_order or reordered.rule == "market":
        return reordered
    message = (
        "the certificate's market differs from the given one only in the order of its buyers or "
        "goods; to allow that, use --any-order (in Python, any_order=True)"
    )
    return replace(verdict, message=message)


def _unknown(role: str, ours: Sequence[str], given: Sequence[str]) -> str | None:
    """Return a message about a name that only one of the two markets has, or None."""
    for names, others, where in (ours, given, "it"), (given, ours, "the given market"):
        if (name := next(filterfalse(set(others).__contains__, names), None)) is not None:
            return f"the certificate is about another market: only {where} has the {role} {name!r}"
    return None


def _verdict(data: bytes, market: "MarketData | None") -> Verdict:
    """Run the checker on a certificate's bytes, and have it compare `market` if that is given."""
    wanted = None
    if market is not None:
        from sppe_cert.certificate.markets import plain_bid_list

        wanted = plain_bid_list(market)
    try:
        verified = Certificate(data, verify(data, wanted))
    except Unreadable as error:
        return Verdict(UNREADABLE, str(error))
    except Rejected as error:
        return Verdict(REJECTED, str(error), error.rule)
    return Verdict(VERIFIED, summary(contents(verified)), None, verified, market is not None)


def load(path: StrPath) -> bytes | Verdict:
    """Return a certificate file's bytes, or the verdict UNREADABLE if it cannot be read."""
    try:
        return _stored_bytes(path)
    except Unreadable as error:
        return Verdict(UNREADABLE, str(error))


def _stored_bytes(source: object) -> bytes:
    """Return the bytes of a certificate given as an object, a mapping, bytes or a path.

    Raise `Unreadable` if the file cannot be read or the mapping is not JSON.
    """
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
    """Return the data, decompressed if it is in gzip format."""
    if not data.startswith(_GZIP):
        return data
    from sppe_cert.read.containers.unpacking import gunzipped

    try:
        return gunzipped(data, "it")
    except InputError as error:
        raise Unreadable(str(error)) from None


def read_at_most(stream: BinaryIO) -> bytes:
    """Read a stream, but stop just beyond the checker's size limit, since it may never end."""
    chunks = iter(lambda: stream.read(_CHUNK), b"")
    return b"".join(islice(chunks, MAX_BYTES // _CHUNK + 1))


def find_certificates(paths: Iterable[StrPath]) -> tuple[list[Path], list[Path]]:
    """Return the files to check and the files to skip, searching folders recursively.

    A file that is named directly in `paths` is always checked.
    """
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
        yield folder  # so that it is reported as unreadable
        return
    for entry in entries:
        if os.path.isdir(entry) and not entry.is_symlink():
            yield from _files_below(entry)
        else:
            yield entry


def _may_be_certificate(path: Path) -> bool:
    """Return whether a file that was found in a folder should be checked.

    A damaged certificate must not be missed, so a .json file is skipped only if it is clearly a
    market or a study's manifest.
    """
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
    expected = {"inputs", "certificates"} if name == MANIFEST else {"values", "budgets"}
    return not expected <= keys or bool(keys & {"format", "claim", "equilibria"})
