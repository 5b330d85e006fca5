"""Small pieces of text for people."""

import difflib
import logging
from collections.abc import Sequence


def counted(count: int, one: str, many: str = "") -> str:
    """Such as "1 buyer" and "2 buyers"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names in a row, cut short if they are many."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return ", ".join(names)


def sentence(words: str) -> str:
    """The words with a capital and a full stop."""
    return f"{words[0].upper()}{words[1:]}."


def suggestion(name: str, known: Sequence[str]) -> str | None:
    """A question that offers the known name which is closest, if one is close."""
    close = difflib.get_close_matches(name[:200], known[:10_000], 1)
    return f"did you mean {quoted(close[0])}?" if close else None


def lacks(role: str, name: object, known: Sequence[str]) -> str:
    """Says that a market has no such buyer or good, and what it has."""
    hint = suggestion(str(name), known) or f"its {role}s are {listed(known)}"
    return f"the market has no {role} {quoted(name)}; {hint}"


def quoted(text: object) -> str:
    """Somebody's input, short and with no control characters, for a message."""
    return repr(shortened(str(text), 60))


def shortened(text: str, most: int) -> str:
    """The text, cut to so many characters."""
    return text if len(text) <= most else text[: most - 3] + "..."


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)


def log_warning(words: str) -> None:
    """Tell a Python program's user, through the logger "sppe_cert"."""
    logging.getLogger("sppe_cert").warning(words)
