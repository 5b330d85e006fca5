"""What `solve` writes, made ready before any of it is written.

With long numbers, showing a result can take longer than finding it. So that is done within the time
limit too, and a supervisor that has killed the solver has only bytes left to write. It
unpickles these classes on every run, so this module imports nothing until it is used.
"""

from typing import TYPE_CHECKING, NamedTuple

from sppe_cert.support.errors import cause, stopped_search

if TYPE_CHECKING:
    from sppe_cert.api.solving import Solution

_ROUTES = {
    "first-price": "the first-price start",
    "walk": "the walk from cell to cell",
    "exact-walk": "the walk in exact arithmetic",
    "smoothing": "smoothed auctions with an exact finish",
    "cells": "enumerating cells",
    "paper": "the paper's algorithm, with no shortcut",
    "search": "a search of all cells",
    "boxes": "shrinking a box around every equilibrium",
    "parts": "independent parts, each by a route that suits it",
}


class Form(NamedTuple):
    """The options that say what to write, and where."""

    output: str | None
    tables: str | None
    decimals: int | None
    as_json: bool

    def brief(self, solution: "Solution") -> "Delivery":
        """The certificate and the verdict, which cost next to nothing."""
        from sppe_cert.api.checking import summary

        certificate = solution.certificate
        return Delivery(
            self,
            bytes(certificate) if self.output else None,
            f"VERIFIED: {summary(certificate)}",
            certificate.claim,
            solution.shortfall,
            text="" if self.output == "-" and not self.tables else None,
        )

    def full(self, solution: "Solution", brief: "Delivery") -> "Delivery":
        """With the tables, and the text for standard output."""
        from sppe_cert.cli import display, outputs, terminal
        from sppe_cert.core.rationals import with_decimals

        certificate, route = solution.certificate, solution.route
        tables = outputs.table_files(certificate, self.decimals) if self.tables else None
        with terminal.recorded() as texts:
            if self.as_json and self.output != "-":
                extra = {"route": route, "complete": solution.complete}
                terminal.say_json({**display.document(certificate), **extra})
            elif self.output != "-":
                with with_decimals(self.decimals):
                    display.show(certificate)
                rounding = display.rounding(self.decimals)
                how = _ROUTES[route]
                if route == certificate.auction:
                    how = "Newton steps on its convex program, with an exact finish"
                terminal.say(f"Route: {route} ({how}). {rounding}.", brief.verdict)
        return brief._replace(tables=tables, text="".join(texts))


class Delivery(NamedTuple):
    """Calling it writes it, and gives the exit code."""

    form: Form
    certificate: bytes | None
    verdict: str
    claim: str
    shortfall: str | None
    text: str | None
    """None while only the verdict is ready."""
    tables: dict[str, bytes] | None = None

    def store(self) -> "Delivery":
        """Write the certificate, and return the rest."""
        from sppe_cert.cli import outputs

        if self.form.output and self.certificate:
            outputs.store(self.form.output, self.certificate, "Certificate")
        return self._replace(certificate=None)

    def after_search(self, stop: BaseException) -> int:
        """Write it as the result of a search that this has stopped."""
        return self._replace(shortfall=stopped_search(stop, self.shortfall))(stop)

    def __call__(self, stop: BaseException | None = None) -> int:
        from sppe_cert.cli import outputs, terminal

        self.store()
        if stop and self.text is None:
            is_for_people = not (self.form.as_json or self.form.output == "-")
            (terminal.say if is_for_people else terminal.note)(self.verdict)
            terminal.note(f"stopped: {cause(stop)} before the result could be shown in full")
        if self.form.tables and self.tables:
            outputs.store_files(self.form.tables, self.tables)
        if self.text:
            terminal.write(self.text)
        if self.shortfall:
            less = "Only the plain claim 'equilibrium' is made"
            if self.claim == "bounds":
                less = "These bounds are proved, but are wider than was asked for"
            terminal.note(f"{less}: {self.shortfall}.")
        return 3 if self.shortfall or self.text is None else 0
