"""The command `sppe-cert generate`, which writes a random market."""

import click

from sppe_cert.api.samples import generated_csv
from sppe_cert.cli import terminal
from sppe_cert.generators.log_kinds import LOG_KINDS
from sppe_cert.generators.tables import GENERATORS
from sppe_cert.runtime import watch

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
@click.option(
    "--budget-scale",
    default="1",
    show_default=True,
    metavar="F",
    help="Multiply a log's budgets by F. Below 1, more buyers are paced.",
)
def command(
    *, generator: str, buyers: int | None, goods: int | None, seed: int, budget_scale: str
) -> int:
    """Write a random market to standard output, as CSV."""
    watch.checkpoint("drawing the market")
    with watch.collector_paused():
        for block in generated_csv(generator, buyers, goods, seed, budget_scale):
            if not terminal.write(block):
                break
    return 0
