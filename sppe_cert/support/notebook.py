"""How a result shows itself in a notebook. Everything that is given is only ever text."""

from collections.abc import Iterable, Sequence

from sppe_cert.support.text import printable

MOST_ROWS = 10


def view(
    title: str, lines: Iterable[str], headers: Sequence[str], rows: Iterable[Sequence[str]]
) -> str:
    """A title, a table, and some sentences below it."""
    from html import escape

    def each(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{escape(printable(text))}</{tag}>" for text in texts)

    body = "".join(f"<tr>{each('td', row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{each('th', headers)}</tr></thead><tbody>{body}</tbody></table>"
    # The two classes keep MathJax from taking a name with dollar signs for a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{each("strong", [title])}</p>'
        f"{table}{each('p', filter(None, lines))}</div>"
    )
