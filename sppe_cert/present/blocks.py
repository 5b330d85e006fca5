"""Lines and tables of text, and functions that render them for a terminal or as HTML."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from sppe_cert.support.text import printable

NOTEBOOK_ROWS = 10
_ANY_WIDTH = 10**9


@dataclass(frozen=True)
class Listing:
    """A table of text. A header that starts with ">" marks a column of numbers."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


Block = str | Listing
"""A piece of output: a table, or a line of text. An empty line separates paragraphs."""


def cut_note(count: int, total: int, what: str) -> str:
    """Return a note that only `count` of `total` rows are shown, or "" if all of them are."""
    return f"Shown: {count} of {total:,}, {what}." if count < total else ""


def spread(count: int, most: int, wanted: int | None = None) -> list[int]:
    """Return up to `most` evenly spaced indices below `count`, plus the index `wanted`."""
    return sorted({k * (count - 1) // (most - 1) for k in range(most)} | {wanted or 0})


def as_text(blocks: Iterable[Block], width: int | None = None, encoding: str = "utf-8") -> str:
    """Render lines and tables as plain text, wrapping table cells to fit `width`.

    Control characters are escaped, so that a name in the data cannot send commands to a terminal.

    >>> print(as_text([Listing(["Buyer", ">Spend"], [["acme", "2"]])], encoding="ascii").strip())
    Buyer   Spend
    -------------
    acme        2
    """
    lines = []
    for block in blocks:
        if isinstance(block, str):
            lines.append(printable(block))
        else:
            lines += ["", *_table_lines(block, width or _ANY_WIDTH, encoding)]
            lines += [printable(block.note)] if block.note else []
    return "".join(line + "\n" for line in lines)


def _table_lines(listing: Listing, width: int, encoding: str) -> list[str]:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in listing.headers:
        title, is_number = Text(printable(header.removeprefix(">"))), header.startswith(">")
        table.add_column(title, justify="right" if is_number else "left", overflow="fold")
    for row in listing.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    page = io.StringIO()
    Console(file=page, width=width, color_system=None, force_jupyter=False).print(table)
    lines = [line.rstrip() for line in page.getvalue().splitlines()]
    if encoding.lower().startswith("utf"):
        return lines
    return [line if line.strip("─") else "-" * len(line) for line in lines]


def as_html(title: str, listing: Listing, lines: Iterable[Block]) -> str:
    """Render a title, a table and the lines below it as HTML for a notebook."""
    return blocks_as_html([listing, *lines], title)


def blocks_as_html(blocks: Iterable[Block], title: str = "") -> str:
    """Render lines and tables as HTML for a notebook, escaping all text."""

    def each(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{escape(printable(text))}</{tag}>" for text in texts)

    def as_table(listing: Listing) -> str:
        head = each("th", (header.removeprefix(">") for header in listing.headers))
        body = "".join(f"<tr>{each('td', row)}</tr>" for row in listing.rows)
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        return table + each("p", filter(None, [listing.note]))

    parts = [f"<p>{each('strong', [title])}</p>"] if title else []
    parts += [each("p", [x]) if isinstance(x, str) else as_table(x) for x in blocks if x]
    # The two classes keep MathJax from taking a name with dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>' if parts else ""
