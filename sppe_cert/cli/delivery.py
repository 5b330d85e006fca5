"""The complete output of a command that can be stopped, prepared before any of it is written.

With long numbers, formatting a result can take longer than finding it. Formatting therefore counts
against the time limit, and a supervisor that has killed the command only has to write bytes. The
supervisor unpickles this class on every run, so this module delays its heavy imports.
"""

from typing import NamedTuple

from sppe_cert.support.errors import Died, LimitReached, cause
from sppe_cert.support.shortfalls import Shortfall


class Delivery(NamedTuple):
    """A command's files, standard output, notes and exit code."""

    code: int
    text: str = ""
    notes: tuple[str, ...] = ()
    certificate: tuple[str, bytes] | None = None
    """The path to write the certificate to, and its bytes."""
    tables: tuple[str, dict[str, bytes]] | None = None
    """The folder to write the CSV tables to, and each table's bytes by file name."""
    shortfall: tuple[str, Shortfall] | None = None
    """If less was proved than the user asked for: what was proved instead, and why."""
    is_brief: bool = False
    """Whether the output holds only the verdict, because the rest was not formatted yet."""

    def after_search(self, stop: BaseException) -> "Delivery":
        """Return this partial output of `solve`, with notes on why the command was stopped."""
        notes, shortfall = self.notes, self.shortfall
        if self.is_brief:
            notes += (f"stopped: {cause(stop)} before the result could be shown in full",)
        if shortfall:
            shortfall = shortfall[0], shortfall[1].stopped_by(stop)
        return self._replace(notes=notes, shortfall=shortfall)

    def after_validation(self, stop: BaseException) -> "Delivery":
        """Return the output for an `audit` or `crosscheck` that was stopped at this point.

        After a time limit the partial verdict stands. Any other stop gives a note and exit code 3.
        """
        if isinstance(stop, LimitReached) and not isinstance(stop, Died):
            return self
        return self._replace(code=3, notes=(nothing_further(stop),))

    def store(self) -> "Delivery":
        """Write the certificate, and return a copy of this output without it."""
        from sppe_cert.cli import outputs

        if self.certificate:
            outputs.store(*self.certificate, "Certificate")
        return self._replace(certificate=None)

    def write(self) -> int:
        """Write the files, the standard output and the notes, and return the exit code."""
        from sppe_cert.cli import outputs, terminal

        self.store()
        if self.tables:
            outputs.store_files(*self.tables)
        if self.text:
            terminal.write(self.text)
        terminal.note(*self.notes)
        if self.shortfall:
            terminal.note("{}: {}.".format(*self.shortfall))
        return self.code


def nothing_further(stop: BaseException) -> str:
    """Return the final message of a command that was stopped, which names the cause."""
    return f"stopped: {cause(stop)}; nothing further is claimed"
