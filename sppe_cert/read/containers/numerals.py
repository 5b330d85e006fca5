"""Parse formatted numbers, with decimal commas, thousands separators and currency signs."""

import re
import unicodedata
from typing import NamedTuple

from sppe_cert.read.containers.cells import Cell, Stored, text_of

_SIGNS = "$¢£¤¥֏؋৳฿៛\u20a0-\u20c0﷼￥＄￡￦円元원"
_CODES = (
    "AED|ARS|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|IDR|ILS|INR|JPY|KRW|MXN|NOK|NZD|PLN|RMB|"
    "RON|RUB|SEK|SGD|THB|TRY|TWD|UAH|USD|ZAR|BDT|BGN|CLP|COP|EGP|ISK|KES|KWD|KZT|LKR|MYR|NGN|PEN|"
    "PHP|PKR|QAR|SAR|VND"
)
CURRENCY = rf"(?:[A-Z]{{0,3}}[{_SIGNS}]|(?i:{_CODES}|kr\.?|zł|kč|ft|fr\.|rs\.?|руб\.?))"
_AMOUNT = re.compile(rf"([+-]?)(?:({CURRENCY}) ?)?(.*?)(?: ?({CURRENCY}))?", re.DOTALL)
_IN_HEADER = re.compile(rf"[(\[]\s*({CURRENCY})\s*[)\]]$|[ _]((?i:usd|eur|gbp))$")
UNIT_ENDS = (")", "]", "usd", "eur", "gbp")
"""The endings of a header that may name a unit, such as "Budget (EUR)" or "bid_usd"."""
_SAME_CURRENCY = {
    "€": "EUR", "£": "GBP", "￡": "GBP", "₹": "INR", "₩": "KRW", "￦": "KRW", "원": "KRW",
    "US$": "USD", "R$": "BRL", "A$": "AUD", "AU$": "AUD", "C$": "CAD", "CA$": "CAD", "HK$": "HKD",
    "MX$": "MXN", "NT$": "TWD", "NZ$": "NZD", "S$": "SGD", "＄": "$", "￥": "¥", "円": "JPY",
    "元": "CNY", "RMB": "CNY", "ZŁ": "PLN", "KČ": "CZK", "FT": "HUF", "FR": "CHF", "₽": "RUB",
    "РУБ": "RUB", "₺": "TRY", "₪": "ILS", "฿": "THB", "₴": "UAH", "₫": "VND", "₱": "PHP",
    "₦": "NGN", "R": "ZAR",
}  # fmt: skip
_SHARED_SIGNS = {
    "$": "ARS AUD CAD CLP COP HKD MXN NZD SGD TWD USD",
    "¥": "CNY JPY",
    "KR": "DKK ISK NOK SEK",
    "RS": "INR LKR PKR",
}
HEXADECIMAL = re.compile(r"0x[\da-f]+|(?=.*[a-df])(?=.*\d)[\da-f]{4,}", re.ASCII | re.IGNORECASE)
"""Matches a number in base 16. Its last digits may look like a currency code, as "cad" does."""
_SPACES = str.maketrans(dict.fromkeys("\xa0\u202f\u2009\u2007", " ") | {"−": "-", "’": "'"})


def _style(decimal: str, thousands: str) -> re.Pattern[str]:
    """Compile a pattern for numbers with this decimal mark and thousands separator."""
    separator = f"(?P<separator>[{thousands} '])"
    grouped = (
        rf"[1-9]\d{{0,2}}{separator}(?:(?:\d{{3}}(?P=separator))*|(?:\d\d(?P=separator))+)\d{{3}}"
    )
    return re.compile(rf"[+-]?(?P<whole>{grouped}|\d*)(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?", re.A)


_STYLES = {"point": (_style(".", ","), "."), "comma": (_style(",", "."), ",")}


class Numeral(NamedTuple):
    """A cell's number as plain text under each decimal mark that fits it, and its currency."""

    readings: dict[str, str]
    currency: str


def numeral(cell: Cell) -> Numeral:
    """Strip a cell's currency and thousands separators, under each possible decimal mark.

    Text that fits neither mark is passed on, for the number parser to accept or reject.
    """
    if isinstance(cell, Stored):
        return Numeral(dict.fromkeys(_STYLES, cell.text), cell.currency)
    text = text_of(cell).translate(_SPACES)
    if len(text) > 100:  # no formatted amount is this long, and the patterns would be slow
        return Numeral(dict.fromkeys(_STYLES, text), "")
    if text.endswith("%"):
        return Numeral({mark: f"{plain}%" for mark, plain in numeral(text[:-1])[0].items()}, "")
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(sign, sign)) for sign in text).replace("．", ".")
    text = re.sub(r"""^'|^="(.*)"$""", r"\1", text)  # spreadsheets' ways to keep a number as text
    text = re.sub(r"^\((.*\d.*)\)$", r"-\1", text)  # in accounts, (5) means -5
    match = _AMOUNT.fullmatch(text)
    assert match
    figures, currency = match[1] + match[3].strip(), match[2] or match[4] or ""
    if (match[2] and match[4] and not same_currency(match[2], match[4])) or not figures:
        figures, currency = text, ""
    readings = {}
    for style, (pattern, mark) in _STYLES.items():
        if parts := pattern.fullmatch(figures):
            plain = figures.replace(parts["separator"], "") if parts["separator"] else figures
            readings[style] = plain.replace(mark, ".")
    if not readings and HEXADECIMAL.fullmatch(text):
        figures, currency = text, ""
    return Numeral(readings or dict.fromkeys(_STYLES, figures), currency)


def is_numeric(cell: Cell) -> bool:
    """Return whether a cell holds a number, in any supported format."""
    text = text_of(cell)
    if text.isascii() and (text.isalpha() or text.replace(".", "", 1).isdigit()):
        return not text.isalpha()
    plain = next(iter(numeral(cell).readings.values()))
    return bool(re.fullmatch(r"[+-]?\.?\d[\d./eE+-]*", plain))


def header_currency(header: str) -> str:
    """Return the currency in a header such as "Budget (EUR)", or "" if it names none."""
    match = _IN_HEADER.search(header) if header.lower().endswith(UNIT_ENDS) else None
    return match[1] or match[2] if match else ""


def same_currency(one: str, other: str) -> bool:
    """Return whether two currency signs or codes, such as "$" and "USD", can mean the same."""
    one, other = (sign.upper().rstrip(".") for sign in (one, other))
    one, other = _SAME_CURRENCY.get(one, one), _SAME_CURRENCY.get(other, other)
    pairs = (one, other), (other, one)
    return one == other or any(b in _SHARED_SIGNS.get(a, "").split() for a, b in pairs)
