"""`sppe-cert generate`."""

from itertools import islice

import click

from sppe_cert.cli import terminal
from sppe_cert.core.limits import check_size
from sppe_cert.generators.tables import GENERATORS, csv_lines
from sppe_cert.support import watch

_GENERATOR_HELP = "\b\n" + "\n".join(
    f"{name:<11} {draw.__doc__}" for name, draw in GENERATORS.items()
)


@click.command("generate", epilog=_GENERATOR_HELP)
@click.argument("generator", type=click.Choice(list(GENERATORS)), metavar="GENERATOR")
@click.option("--buyers", type=click.IntRange(1), default=10, show_default=True, metavar="N")
@click.option("--goods", type=click.IntRange(1), default=4, show_default=True, metavar="M")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S")
def command(*, generator: str, buyers: int, goods: int, seed: int) -> int:
    """Write a random market to standard output, as wide CSV."""
    check_size(buyers, goods)
    watch.checkpoint("drawing the market")
    lines = csv_lines(generator, buyers, goods, seed)
    with watch.collector_paused():
        while (block := "".join(islice(lines, 10_000))) and terminal.write(block):
            pass
    return 0
