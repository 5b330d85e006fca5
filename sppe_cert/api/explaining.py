"""`explain`, which describes a certificate's evidence or one buyer's outcome as text."""

from typing import Any

from sppe_cert.api.results import contents
from sppe_cert.api.sources import Source, name_of, verified
from sppe_cert.present import explanation
from sppe_cert.present.blocks import as_text
from sppe_cert.present.numbers import PLAIN


class _Text(str):
    """A string that an interactive prompt or a notebook displays without quotes."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text(str(self))


def explain(subject: Source, buyer: str | None = None) -> str:
    """Explain a result in words and tables, as the command `sppe-cert explain` does.

    Parameters
    ----------
    subject : Solution, Certificate, path, bytes or mapping
        The result. A stored certificate is verified first.
    buyer : str, optional
        The name of a buyer. If given, the text describes what that buyer wins and loses, and why.
        Otherwise it describes the whole market and the evidence in the certificate.

    Returns
    -------
    str
        The explanation.

    Raises
    ------
    InputError
        If the certificate is rejected or unreadable, or there is no such buyer.

    Examples
    --------
    >>> from sppe_cert import Market, solve
    >>> explain(solve(Market([[10], [4]], [2, 100])), "b1").splitlines()[3]
    'b1 has multiplier 0.4 and spends 2; its budget is 2.'
    """
    [certificate] = verified([(name_of(subject, "certificate"), subject)])
    blocks = explanation.in_full(contents(certificate), certificate.digest, buyer, PLAIN)
    return _Text(as_text(blocks).rstrip())
