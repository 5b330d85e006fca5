"""The function `report`, which turns a result into one HTML page."""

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
    """HTML text that a notebook displays as a page, in an iframe that isolates its styles."""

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
    """Make a self-contained HTML page that explains a result to a non-specialist.

    Parameters
    ----------
    subject : Solution, Certificate, Comparison, Sweep or path
        The result to show. A path names a certificate, a sweep's folder, or any folder of
        certificates. Stored certificates are verified first.
    output : path, optional
        The file to write. If it is omitted, the page is returned.
    title : str, optional
        The page's heading. By default it is the file's name, or describes the kind of result.

    Returns
    -------
    str or None
        The HTML, which a notebook displays as a page; or None if `output` is given.

    Raises
    ------
    InputError
        If a certificate does not verify, `output` cannot be written or is an input, or the `report`
        extra is not installed.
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
    """Yield the paths that a report on `subject` reads, which its output must not overwrite."""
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
    """Import Jinja and Matplotlib, even if MPLBACKEND names a backend that is not installed.

    A notebook sets MPLBACKEND to a backend that may exist only in its own environment, and
    Matplotlib then fails to import. The charts need no backend, so the variable is hidden during
    the import and applied afterwards if it is valid.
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
