"""The manual's examples run as they are written.

A `console` block is run by the shell, a `pycon` block by doctest, and a block marked `file=NAME` is
saved first. In an expected output, `...` stands for any text.
"""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from sppe_cert import check
from sppe_cert.cli import run
from tests.support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
SOURCES = sorted((ROOT / "sppe_cert").rglob("*.py"))


def text(path):
    return path.read_text(encoding="utf-8")


def run_console(block):
    programs = Path(sys.executable).parent
    environment = {
        **os.environ,
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "PYTHONUTF8": "1",
    }
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, _, expected = step.partition("\n")
        ran = subprocess.run(
            command, shell=True, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        output = ran.stdout.decode()
        if expected:
            assert doctest.OutputChecker().check_output(expected, output, FLAGS), (
                f"{command}\n{output}"
            )
        else:
            assert ran.returncode == 0, f"{command}\n{output}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(console|pycon)", text(p))], ids=lambda p: p.name
)
def test_the_examples_on_each_page_of_the_manual_run_as_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(["examples"]) == 0
    names = {}
    for kind, file, block in BLOCK.findall(text(page)):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif kind == "console":
            run_console(block)
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert (
                not doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False).failed
            )
            names = example.globs


@pytest.mark.parametrize("source", [s for s in SOURCES if ">>>" in text(s)], ids=lambda s: s.name)
def test_the_examples_in_docstrings_run_as_written(source):
    module = importlib.import_module(".".join(source.relative_to(ROOT).with_suffix("").parts))
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", text(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_in_the_manual_has_a_target():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)]+)", text(page))]
    assert links and not [pair for pair in links if not leads_somewhere(*pair)]


def test_the_readme_links_to_every_page():
    readme, *others = PAGES
    assert not [p for p in others if f"({p.relative_to(ROOT).as_posix()})" not in text(readme)]


def test_the_files_that_the_manual_and_the_source_name_exist():
    modules = [path.as_posix() for path in [*SOURCES, *ROOT.glob("tests/**/*.py")]]
    named = {name for page in PAGES for name in re.findall(r"`([\w/.]+\.py)`", text(page))}
    assert named and not {n for n in named if not any(m.endswith(f"/{n}") for m in modules)}
    cited = {name for source in SOURCES for name in re.findall(r"docs/\S+?\.md", text(source))}
    assert cited and not {name for name in cited if not (ROOT / name).exists()}


@pytest.mark.slow
def test_the_readmes_first_commands_print_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands, shown = (block for _, _, block in BLOCK.findall(text(ROOT / "README.md"))[:2])
    _, *after_install = (f"$ {command}" for command in commands.splitlines())
    run_console("\n".join([*after_install, f"...{shown}"]))


def test_ci_runs_the_readmes_test_command():
    [command] = re.findall(r"^python3 .*pytest.*$", text(ROOT / "README.md"), re.MULTILINE)
    assert command in text(ROOT / ".ci/run")


def test_the_stored_example_is_the_one_in_the_specification():
    assert text(EXAMPLES / "one-good.cert.json") in text(ROOT / "docs/spec/certificates.md")


def test_the_specifications_examples_verify():
    blocks = BLOCK.findall(text(ROOT / "docs/spec/certificates.md"))
    verdicts = [check(block.encode()) for kind, _, block in blocks if kind == "json"]
    assert [verdict.certificate.format for verdict in verdicts] == [1, 2]
    [(_, _, with_slots)] = BLOCK.findall(text(ROOT / "docs/spec/slots.md"))
    assert check(with_slots.encode()).certificate.slots == (1, 0.5)
