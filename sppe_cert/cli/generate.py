"""`sppe-cert generate`."""

from collections.abc import Iterator
from itertools import islice

import click

from sppe_cert.cli import terminal
from sppe_cert.core.limits import check_size
from sppe_cert.generators.log_kinds import LOG_KINDS
from sppe_cert.generators.tables import GENERATORS, csv_lines
from sppe_cert.support import watch

_GENERATOR_HELP = "\n".join(
    [
        "\b\nTables, written as wide CSV:",
        *(f"  {name:<11} {draw.__doc__}" for name, draw in GENERATORS.items()),
        "\n\b\nAuction logs, written as long CSV:",
        *(f"  {name:<11} {kind.description}" for name, kind in LOG_KINDS.items()),
    ]
)


@click.command("generate", epilog=_GENERATOR_HELP)
@click.argument("generator", type=click.Choice([*GENERATORS, *LOG_KINDS]), metavar="GENERATOR")
@click.option("--buyers", type=click.IntRange(1), metavar="N", help="[default: 10; 100 in a log]")
@click.option(
    "--goods",
    "--auctions",
    type=click.IntRange(1),
    metavar="M",
    help="[default: 4; 20,000 in a log]",
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="S")
def command(*, generator: str, buyers: int | None, goods: int | None, seed: int) -> int:
    """Write a random market to standard output, as CSV."""
    watch.checkpoint("drawing the market")
    if generator in LOG_KINDS:
        from sppe_cert.generators.logs import csv_blocks

        blocks = csv_blocks(generator, buyers or 100, goods or 20_000, seed)
    else:
        blocks = _table_blocks(generator, buyers or 10, goods or 4, seed)
    with watch.collector_paused():
        for block in blocks:
            if not terminal.write(block):
                break
    return 0


def _table_blocks(generator: str, buyers: int, goods: int, seed: int) -> Iterator[str]:
    check_size(buyers, goods)
    lines = csv_lines(generator, buyers, goods, seed)
    while block := "".join(islice(lines, 10_000)):
        yield block
