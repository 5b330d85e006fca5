"""What a command that can be stopped writes, made ready before any of it is written.

With long numbers, showing a result can take longer than finding it. So that is done within the time
limit too, and a supervisor that has killed the command has only bytes left to write. It unpickles
this class on every run, so this module imports no heavy library until something is written.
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
    """Its path and its bytes."""
    tables: tuple[str, dict[str, bytes]] | None = None
    """Their folder, and their bytes by name."""
    shortfall: tuple[str, Shortfall] | None = None
    """What is claimed in place of what was asked for, and why."""
    is_brief: bool = False
    """Whether it has only the verdict, as the rest could not be laid out yet."""

    def after_search(self, stop: BaseException) -> "Delivery":
        """What `solve` writes, if this was all that it had when it was stopped."""
        notes, shortfall = self.notes, self.shortfall
        if self.is_brief:
            notes += (f"stopped: {cause(stop)} before the result could be shown in full",)
        if shortfall:
            shortfall = shortfall[0], shortfall[1].stopped_by(stop)
        return self._replace(notes=notes, shortfall=shortfall)

    def after_validation(self, stop: BaseException) -> "Delivery":
        """Likewise for `audit` and `crosscheck`, whose verdict so far allows for a time limit."""
        if isinstance(stop, LimitReached) and not isinstance(stop, Died):
            return self
        return self._replace(code=3, notes=(nothing_further(stop),))

    def store(self) -> "Delivery":
        """Write the certificate, and return the rest."""
        from sppe_cert.cli import outputs

        if self.certificate:
            outputs.store(*self.certificate, "Certificate")
        return self._replace(certificate=None)

    def write(self) -> int:
        """Write it all, and return the exit code."""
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
    """The last words of a command that was stopped."""
    return f"stopped: {cause(stop)}; nothing further is claimed"
