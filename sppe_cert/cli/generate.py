"""`sppe-cert generate`."""

from itertools import islice

import click

from sppe_cert.cli import terminal
from sppe_cert.core.limits import check_size
from sppe_cert.generators.tables import FAMILIES, csv_lines
from sppe_cert.support import watch

_FAMILY_HELP = "\b\n" + "\n".join(f"{name:<11} {draw.__doc__}" for name, draw in FAMILIES.items())


@click.command("generate", epilog=_FAMILY_HELP)
@click.argument("family", type=click.Choice(list(FAMILIES)), metavar="FAMILY")
@click.option("--buyers", type=click.IntRange(1), default=10, show_default=True, metavar="N")
@click.option("--goods", type=click.IntRange(1), default=4, show_default=True, metavar="M")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S")
def command(*, family: str, buyers: int, goods: int, seed: int) -> int:
    """Write a random market to standard output, as wide CSV."""
    check_size(buyers, goods)
    watch.checkpoint("drawing the market")
    lines = csv_lines(family, buyers, goods, seed)
    with watch.collector_paused():
        while (block := "".join(islice(lines, 10_000))) and terminal.write(block):
            pass
    return 0
