"""A change as text, with its sign."""

from flint import fmpq

from sppe_cert.core.rationals import DIGITS, rounded


def signed(change: fmpq, digits: int = DIGITS) -> str:
    """Such as "+2" or "~-0.333333"."""
    text = rounded(abs(change), digits)
    sign = "+" if change > 0 else "-" if change else ""
    return f"~{sign}{text[1:]}" if text[0] == "~" else sign + text


def in_percent(before: fmpq, after: fmpq) -> str:
    """Such as "+12.5%" or "~-0.00914%". Empty if there is nothing to divide by."""
    return f"{signed(100 * (after / before - 1), 3)}%" if before else ""
