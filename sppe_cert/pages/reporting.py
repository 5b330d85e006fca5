"""`report`: a result as one HTML page."""

import contextlib
import html
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from sppe_cert.api.checking import find_certificates
from sppe_cert.api.comparing import Comparison
from sppe_cert.api.sources import Source, name_of, verified
from sppe_cert.batch.folder import BASELINE, EXACT_SUMMARY, SUMMARY
from sppe_cert.batch.sweep_results import Sweep
from sppe_cert.runtime.files import StrPath, check_writable, write_atomically
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError
from sppe_cert.support.extras import require

if TYPE_CHECKING:
    from sppe_cert.pages.page import Page


class _Html(str):
    """A page's text, which a notebook shows as the page. A frame keeps their styles apart."""

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 900px; border: 0"
        return (
            f'<iframe sandbox title="Report" style="{style}" srcdoc="{html.escape(self)}"></iframe>'
        )

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text(f"<Report: {len(self):,} characters of HTML>")


@overload
def report(subject: "Source | Comparison | Sweep", *, title: str | None = None) -> str: ...
@overload
def report(
    subject: "Source | Comparison | Sweep", output: StrPath, *, title: str | None = None
) -> None: ...
def report(
    subject: "Source | Comparison | Sweep",
    output: StrPath | None = None,
    *,
    title: str | None = None,
) -> str | None:
    """One HTML page, which is written to `output` or else returned as text that displays itself.

    The subject is a `Solution`, a `Certificate`, a `Comparison`, a `Sweep`, or the path of a
    certificate or of a folder. A certificate that does not verify raises `InputError`.
    """
    load_libraries()
    if output is not None:
        if not isinstance(output, str | os.PathLike) or str(output).endswith((".json", ".cert")):
            raise InputError(
                "the second argument names the page, such as 'page.html'; to draw two "
                "certificates, write report(compare(before, after), 'page.html')"
            )
        check_writable(output, files_of(subject))
    from sppe_cert.pages.page import render

    text = render(_page(subject, title))
    if output is None:
        return _Html(text)
    write_atomically(output, text.encode())
    return None


def files_of(subject: object) -> Iterator[Path]:
    """What a report reads, and so must not replace."""
    if path := name_of(subject, ""):
        yield from find_certificates([path])[0]
        yield from (Path(path, name) for name in (SUMMARY, EXACT_SUMMARY, BASELINE))


def _page(subject: "Source | Comparison | Sweep", title: str | None) -> "Page":
    from sppe_cert.pages import folders
    from sppe_cert.pages.certificate_page import certificate_page
    from sppe_cert.pages.comparison_page import comparison_page
    from sppe_cert.pages.folder_page import folder_page
    from sppe_cert.pages.sweep_page import sweep_page

    if isinstance(subject, Comparison):
        checkpoint("drawing the charts")
        return comparison_page(subject, title or "Before and after")
    if isinstance(subject, Sweep):
        return sweep_page(folders.check_sweep(subject), title or "What if")
    path = name_of(subject, "")
    title = title or (Path(os.path.abspath(path)).name if path else "Pacing equilibrium")
    if os.path.isdir(path):
        found = folders.check_folder(Path(path))
        checkpoint("drawing the charts")
        return (sweep_page if found.axes else folder_page)(found, title)
    [certificate] = verified([(path or "certificate", subject)])
    checkpoint("drawing the charts")
    sampling = getattr(subject, "sampling", None)
    return certificate_page(certificate, title, sampling if sampling and sampling.draws else None)


def load_libraries() -> None:
    """Import the `report` extra, whatever backend the environment names.

    A notebook sets MPLBACKEND to a backend that only its own environment may have, and Matplotlib
    then fails to load. No chart needs one, so it is set afterwards, if it can be.
    """
    require("jinja2", "report", "report")
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = require("matplotlib", "report", "report")
    except UnicodeDecodeError:
        raise InputError("Matplotlib cannot read your matplotlibrc; save it as UTF-8") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
