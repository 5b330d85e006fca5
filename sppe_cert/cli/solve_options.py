"""The options that `solve` and `sweep` share. Unlike `cli.options`, this imports the solver."""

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
    cap,
    certificate_format,
    time_limit,
    together,
)
from sppe_cert.core.approximation import DEFAULT_TOLERANCE
from sppe_cert.records.equilibrium import OBJECTIVES


def solving(limit_help: str) -> Decorator:
    """Return a decorator that adds the solving options, which the command receives as `request`."""

    def decorate(command: Command) -> Command:
        @together(
            auction,
            click.option(
                "--method",
                type=click.Choice(METHODS),
                default="auto",
                help="auto picks a fast method; cells is a pruned enumeration, for small markets; "
                "paper is the paper's algorithm with no shortcut, for tiny ones.",
            ),
            click.option("--all", is_flag=True, help="Find every equilibrium, with a proof."),
            click.option("--bounds", is_flag=True, help="Prove bounds on all equilibria."),
            click.option(
                "--gap",
                metavar="G",
                help="With --bounds: stop once each revenue bound is within the fraction G of the "
                f"revenue found.  [default: {DEFAULT_GAP}]",
            ),
            click.option(
                "--maximize",
                type=click.Choice(OBJECTIVES),
                help="Find the equilibrium where this is highest.",
            ),
            click.option(
                "--minimize",
                type=click.Choice(OBJECTIVES),
                help="Find the equilibrium where this is lowest.",
            ),
            click.option(
                "--tolerance",
                metavar="T",
                help="Certify an approximate equilibrium, with T from 1e-9 to 0.1. The default is "
                f"an exact one, or {DEFAULT_TOLERANCE} if any buyer has a return target.",
            ),
            cap,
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
