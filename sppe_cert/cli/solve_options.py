"""The options that `solve` and `sweep` share. They load the solver, which `options` does not."""

import functools
from dataclasses import fields
from typing import Any

import click

from sppe_cert.api.request import DEFAULT_GAP, METHODS, Request
from sppe_cert.cli import terminal
from sppe_cert.cli.options import (
    Command,
    Decorator,
    auction,
    certificate_format,
    time_limit,
    together,
)
from sppe_cert.records.equilibrium import OBJECTIVES


def solving(limit_help: str) -> Decorator:
    """The options that say what to solve for. The command gets them as one argument, `request`."""

    def decorate(command: Command) -> Command:
        @together(
            auction,
            click.option(
                "--method",
                type=click.Choice(METHODS),
                default="auto",
                help="auto is the fast path; cells is a pruned enumeration, for small markets; "
                "paper is the paper's algorithm with no shortcut, for tiny ones.",
            ),
            click.option("--all", is_flag=True, help="Find every equilibrium, with a proof."),
            click.option("--bounds", is_flag=True, help="Prove limits that no equilibrium passes."),
            click.option(
                "--gap",
                metavar="G",
                help="With --bounds: stop once each limit is within G times the revenue of an "
                f"equilibrium found.  [default: {DEFAULT_GAP}]",
            ),
            click.option("--maximize", type=click.Choice(OBJECTIVES), help="Find the best one."),
            click.option("--minimize", type=click.Choice(OBJECTIVES), help="Find the worst one."),
            time_limit(limit_help),
            certificate_format,
        )
        @functools.wraps(command)
        def with_request(**arguments: Any) -> int:
            request = Request(
                **{x.name: arguments.pop(x.name) for x in fields(Request) if x.name in arguments}
            ).with_default_format()
            if request.caveat:
                terminal.note(f"note: {request.caveat}")
            return command(request=request, **arguments)

        return with_request

    return decorate
