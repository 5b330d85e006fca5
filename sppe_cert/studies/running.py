"""The function `study`, which runs a study's file from reading the log to writing the memo."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec

from sppe_cert.api.draws import Draws
from sppe_cert.batch.batches import Batch, with_certificates
from sppe_cert.pages.reporting import load_libraries
from sppe_cert.read.study_file import load_study
from sppe_cert.runtime import watch
from sppe_cert.runtime.files import StrPath, write_atomically
from sppe_cert.studies import manifest
from sppe_cert.studies.findings import Findings
from sppe_cert.studies.plan import Plan
from sppe_cert.studies.results import Study
from sppe_cert.studies.solving import MEMO, solve_study


def study(
    path: StrPath,
    output: StrPath | None = None,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    time_limit: float | None = None,
) -> Study:
    """Run the study in a TOML file: solve its baseline and scenarios, and compare with the log.

    A scenario that cannot be solved raises no error; its `verdict` says what happened.

    Parameters
    ----------
    path : path
        The study's file, whose keys docs/study.md lists.
    output : path, optional
        A folder for the certificates, the tables, the manifest and, with the `report` extra, the
        memo. A rerun reuses the certificates in it that still match.
    jobs : int or None, default 1
        The number of local worker processes. With None it is chosen automatically.
    scheduler : str, optional
        The address of a Dask scheduler whose workers solve the markets.
    time_limit : float, optional
        Give up on a market after this many seconds.

    Returns
    -------
    Study
        The results for the baseline and each scenario, and the fit to the log.

    Raises
    ------
    InputError
        If the file, its market or a name in it is invalid, or `output` cannot be written. This is
        raised before anything is solved.
    """

    def warn(words: str) -> None:
        warnings.warn(words, stacklevel=4)

    file = load_study(path)
    reading = file.read()
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    plan = Plan.of(file, reading, time_limit)
    return Study(run(plan, output, jobs, scheduler, warn, keep=True))


def run(
    plan: Plan,
    output: StrPath | None,
    jobs: int | None,
    scheduler: str | None,
    note: Callable[[str], None],
    keep: bool = False,
) -> Findings:
    """Solve a study and write its folder. Warnings go to `note`.

    If `keep` is true, the results hold the certificates' bytes.
    """
    draws = Draws.asked(plan.file.auction.draws, plan.file.auction.seed, jobs, scheduler)
    batch = Batch(
        plan.markets.variants[0].request, output, None, jobs, scheduler, plan.file.inputs()
    )
    inputs = manifest.digests(plan.file) if output else {}
    for doubt in plan.doubts():
        note(doubt)
    with batch.exclusive():
        findings = solve_study(plan, inputs, batch, draws, keep)
        if folder := findings.outcome.folder:
            if find_spec("jinja2") and find_spec("matplotlib"):
                with watch.signals_held():
                    write_atomically(folder / MEMO, _memo(findings, inputs))
            else:
                note(f"{MEMO} was not written, because it needs the extra sppe-cert[report]")
        return replace(findings, outcome=with_certificates(findings.outcome)) if keep else findings


def _memo(findings: Findings, inputs: manifest.Digests) -> bytes:
    load_libraries()
    from sppe_cert.pages.page import render
    from sppe_cert.studies.memo import memo

    return render(memo(findings, inputs)).encode()
