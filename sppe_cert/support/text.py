"""Helpers for wording messages to the user."""

from collections.abc import Sequence


def counted(count: int, one: str, many: str = "") -> str:
    """Return the count followed by the singular or plural noun, such as "1 buyer" or "2 buyers".

    The plural `many` defaults to `one` with an "s" added.
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """Return the names joined by commas, ending in "and N more" if there are more than `most`."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return ", ".join(names)


def capitalised(words: str) -> str:
    """Return the words with a capital first letter, and the rest as they are."""
    return f"{words[0].upper()}{words[1:]}"


def sentence(words: str) -> str:
    """Return `words` with its first letter capitalised and a full stop added."""
    return f"{capitalised(words)}."


def suggestion(name: str, known: Sequence[str]) -> str | None:
    """Return "did you mean ...?" with a name in `known` that resembles `name`, or else None."""
    import difflib  # most runs never need it, and start sooner without it

    close = difflib.get_close_matches(name[:200], known[:10_000], 1)
    return f"did you mean {quoted(close[0])}?" if close else None


def lacks(role: str, name: object, known: Sequence[str]) -> str:
    """Return a message that the market has no buyer or good called `name`, with a hint.

    `role` is "buyer" or "good". The hint is a similar name from `known`, or else a list of those
    names.
    """
    hint = suggestion(str(name), known) or f"its {role}s are {listed(known)}"
    return f"the market has no {role} {quoted(name)}; {hint}"


def quoted(text: object) -> str:
    """Return a user's input quoted for a message, shortened and with control characters escaped."""
    return repr(shortened(str(text), 60))


def shortened(text: str, most: int) -> str:
    """Return `text`, cut to `most` characters and ending in "..." if it was longer than that."""
    return text if len(text) <= most else text[: most - 3] + "..."


def printable(text: str) -> str:
    """Return `text` with control characters escaped, so that it is safe to print to a terminal."""
    if text.isprintable():
        return text
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)


def log_warning(words: str) -> None:
    """Log `words` as a warning on the logger named "sppe_cert"."""
    import logging  # most runs never need it, and start sooner without it

    logging.getLogger("sppe_cert").warning(words)
