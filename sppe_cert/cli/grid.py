"""A table as lines of text. Rich folds one that is too wide, but is too slow for every solve."""

import io
from collections.abc import Iterable, Sequence

from sppe_cert.support.text import printable

_GAP = "   "


def lines(
    headers: Sequence[str], rows: Iterable[Sequence[str]], width: int | None, encoding: str
) -> list[str]:
    """The headers, a rule and the rows. A header that starts with ">" is aligned to the right."""
    to_right = [header.startswith(">") for header in headers]
    titles = [header.removeprefix(">") for header in headers]
    cells = [list(map(printable, row)) for row in (titles, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    needed = sum(widths) + len(_GAP) * (len(widths) - 1)
    if width is not None and needed > width:
        return _folded(cells, to_right, width, encoding)
    head, *body = (_GAP.join(map(_padded, row, widths, to_right)) for row in cells)
    return [head, ("─" if encoding.lower().startswith("utf") else "-") * needed, *body]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _padded(text: str, width: int, to_right: bool) -> str:
    room = " " * (width - _width(text))
    return room + text if to_right else text + room


def _folded(cells: list[list[str]], to_right: list[bool], width: int, encoding: str) -> list[str]:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title, is_right in zip(cells[0], to_right):
        table.add_column(Text(title), justify="right" if is_right else "left", overflow="fold")
    for row in cells[1:]:
        table.add_row(*map(Text, row))
    page = io.TextIOWrapper(io.BytesIO(), encoding=encoding)  # it only tells Rich the encoding
    console = Console(file=page, width=width, color_system=None)
    with console.capture() as captured:
        console.print(table)
    return captured.get().splitlines()
