"""The command `sppe-cert study`, which runs a study's file and writes its memo."""

import click

from sppe_cert.cli import options, terminal
from sppe_cert.cli.batches import finish, note_folder
from sppe_cert.cli.reading import note_reading
from sppe_cert.present import sweeps
from sppe_cert.present.numbers import PLAIN
from sppe_cert.read.study_file import load_study
from sppe_cert.studies import fit_words, running, tables, words
from sppe_cert.studies.plan import Plan
from sppe_cert.studies.solving import MEMO


@click.command("study")
@click.argument("path", metavar="FILE.toml")
@click.option("-o", "--output", metavar="DIR", required=True, help="The folder for the results.")
@options.time_limit("Give up on a market after this long.")
@options.as_json
@options.parallel
def command(
    *,
    path: str,
    output: str,
    time_limit: float | None,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Run a study: compare the model with a log, solve scenarios, and write a memo.

    FILE.toml names the log, the auction and the scenarios. DIR gets a certificate for the baseline
    and for each scenario, the tables and memo.html. A rerun reuses the certificates that verify and
    still match.
    """
    file = load_study(path)
    note_reading(reading := file.read())
    plan = Plan.of(file, reading, time_limit)
    findings = running.run(plan, output, jobs, scheduler, lambda x: terminal.note(f"note: {x}"))
    outcome = findings.outcome
    assert outcome.folder
    note_folder(outcome.folder, outcome.results, outcome.files)
    if (outcome.folder / MEMO).exists():
        terminal.note(f"Memo written to {outcome.folder / MEMO}")
    if as_json:
        terminal.note(*fit_words.warning(findings, PLAIN))
        terminal.say_json(tables.document(findings))
    else:
        tally = sweeps.tally(result.verdict for result in outcome.results)
        terminal.say(*words.overview(findings, PLAIN), "", tally)
    return finish(outcome, outcome.results)
