"""Changes, parts and budgets as text. Plain numbers are written by `core.rationals`."""

from flint import fmpq

from sppe_cert.core.rationals import DIGITS, as_given, rounded
from sppe_cert.support.text import counted


def signed(change: fmpq, digits: int = DIGITS) -> str:
    """Such as "+2" or "~-0.333333"."""
    text = rounded(abs(change), digits)
    sign = "+" if change > 0 else "-" if change else ""
    return f"~{sign}{text[1:]}" if text[0] == "~" else sign + text


def in_percent(before: fmpq, after: fmpq) -> str:
    """Such as "+12.5%" or "~-0.00914%". Empty if there is nothing to divide by."""
    return f"{signed(100 * (after / before - 1), 3)}%" if before else ""


def percent(share: fmpq) -> str:
    """A part of a whole."""
    return f"{rounded(share * 100, 3)}%"


def movement(before: fmpq, after: fmpq, ends: bool = True) -> str:
    """Such as "rises by 2 (50%), from 4 to 6"."""
    if before == after:
        return f"stays at {rounded(after)}"
    size = abs(after - before)
    part = f" ({percent(size / before)})" if before else ""
    verb = "rises" if after > before else "falls"
    text = f"{verb} by {rounded(size)}{part}"
    return f"{text}, from {rounded(before)} to {rounded(after)}" if ends else text


def budget_text(budget: fmpq | None) -> str:
    """A budget, which may be unlimited."""
    return "unlimited" if budget is None else as_given(budget)


def rounding(decimals: int | None) -> str:
    """How the numbers that were shown are rounded."""
    if decimals is None:
        return "A ~ marks a rounded number"
    return f"Numbers are rounded to {counted(decimals, 'decimal')}"
