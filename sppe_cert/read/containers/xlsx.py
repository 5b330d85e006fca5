"""Handle the features of .xlsx files that openpyxl misses or misreads in read-only mode."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import iterparse

from openpyxl.utils.cell import range_boundaries

from sppe_cert.core.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_EXPANSION
from sppe_cert.read.containers.grid import Merge
from sppe_cert.read.containers.numerals import CURRENCY
from sppe_cert.read.containers.releases import Release, release
from sppe_cert.support.errors import InputError

_SMALL_WORKBOOK = 2**23
_STRICT = b"http://purl.oclc.org/ooxml/"
_REWRITES = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
    # openpyxl removes this escaped underscore, and the text after it would then look like an
    # escape. It leaves the lower-case form alone.
    b"_x005F_": b"_x005f_",
}
_TAG = rb"<(?:\w+:)?"
_FORMAT_PARTS = re.compile(r'\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|"([^"]*)"|\\(.)|[_*].|(.)', re.DOTALL)


def readable(data: bytes, name: str) -> bytes:
    """Check a workbook's uncompressed size, and return it in a form that openpyxl can read.

    In particular, Strict OOXML is converted to the usual (Transitional) kind.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > min(MAX_WORKBOOK_BYTES, max(_SMALL_WORKBOOK, MAX_WORKBOOK_EXPANSION * len(data))):
            raise InputError(
                f"{name} expands to {size:,} bytes, past the limit of {MAX_WORKBOOK_BYTES:,} bytes "
                f"or {MAX_WORKBOOK_EXPANSION} times its size; save the sheet as CSV"
            )
        if release() is Release.FIRST:  # it read workbooks as they were, and decoded no escapes
            return data
        parts = [part for part in archive.namelist() if part.endswith((".xml", ".rels"))]
        if not any(old in text for text in map(archive.read, parts) for old in _REWRITES):
            return data
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
            for part in dict.fromkeys(parts):
                text = archive.read(part)
                for old, new in _REWRITES.items():
                    text = text.replace(old, new)
                rewritten.writestr(part, text)
    return copy.getvalue()


def awaits_calculation(data: bytes) -> bool:
    """Return whether the workbook asks to be recalculated when it is opened.

    Libraries that cannot calculate set this flag, and store 0 as the result of each formula.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        settings = (archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        return any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", part) for part in settings)


def formulas_without_result(sheet: bytes, trusts_none: bool) -> Iterator[str]:
    """Yield the addresses, such as "C2", of formula cells that have no stored result.

    They would look blank, and so be read as 0. If `trusts_none` is true, yield every formula cell.
    """
    if not re.search(_TAG + rb"f[\s/>]", sheet):
        return
    for _, element in iterparse(io.BytesIO(sheet)):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            element.clear()
        elif tag == "c" and element.find("{*}f") is not None:
            result = element.findtext("{*}v")
            is_empty_text = result == "" and element.get("t") == "str"
            if trusts_none or not (result or is_empty_text or element.find("{*}is") is not None):
                yield element.attrib["r"]


def merges(sheet: bytes) -> list[Merge]:
    """Return the ranges of merged cells in a sheet's XML."""
    found = []
    for match in re.finditer(_TAG + rb"""mergeCell\s[^<>]*?ref=["']([^"'<]+)""", sheet):
        left, top, right, bottom = range_boundaries(name := match[1].decode())
        rows = range(top or 1, (bottom or 2**20) + 1)
        found.append(Merge(name, rows, range((left or 1) - 1, right or 2**14)))
    return found


def hidden(sheet: bytes, tag: bytes) -> Iterator[range]:
    """Yield ranges of hidden rows (`tag` is "row") or columns ("col"), counted from 1."""
    for found in re.findall(_TAG + tag + rb"""(?=\s[^<>]*?\bhidden=["'](?:1|true))[^<>]*""", sheet):
        if ends := list(map(int, re.findall(rb"""\s(?:r|min|max)=["'](\d+)""", found))):
            yield range(min(ends), max(ends) + 1)


def unescaped(text: str) -> str:
    """Decode the `_xHHHH_` escapes that a workbook uses for control characters.

    >>> unescaped("a_x000D_b_x005f_x000D_")
    'a\\rb_x000D_'
    """
    if "_x" not in text:
        return text
    text = re.sub(r"_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


@lru_cache(maxsize=256)
def currency_of(number_format: str) -> str:
    """Return the currency that an Excel number format displays, or "" if there is none.

    The code `_€` shows no currency: it only adds a space as wide as that sign.

    >>> [currency_of(f) for f in ('"R$" 0.00', "[$R$-416]0", r"0\\ \\E\\U\\R", "[$-409]0_€")]
    ['R$', 'R$', 'EUR', '']
    """
    parts = _FORMAT_PARTS.findall(number_format)
    if named := next((sign for sign, *_ in parts if sign.strip()), None):
        return str(named.strip())
    shown = "".join("".join(part) or " " for part in parts)
    found = re.search(rf"(?<![^\W\d]){CURRENCY}(?![^\W\d])", shown) or re.search("[$€£¥₹₩]", shown)
    return found[0] if found else ""
