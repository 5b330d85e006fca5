"""Lost output is always reported, and a problem with output never causes exit code 1."""

import fcntl
import json
import os
import shlex
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from sppe_cert import InputError, check, example, solve
from tests.support import EXAMPLES, PROGRAM

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and /dev/full")
CERTIFICATE = (EXAMPLES / "one-good.cert.json").read_bytes()


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """Return a function that runs a shell command in which `program` stands for sppe-cert.

    The command runs in a folder with a market, a true certificate and a false one.
    """
    monkeypatch.chdir(tmp_path)
    Path("m.json").write_bytes((EXAMPLES / "one-good.json").read_bytes())
    Path("true.json").write_bytes(CERTIFICATE)
    Path("false.json").write_bytes(CERTIFICATE.replace(b'"2/5"', b'"1/2"'))
    Path("given.csv").write_text("buyer,multiplier\nacme,2/5\nzest,1\n")
    Path("log").write_text("earlier\n")
    Path("link").symlink_to("/dev/stdout")
    start = f'program() {{ {shlex.join(PROGRAM)} "$@"; }}; export PYTHONDONTWRITEBYTECODE=1; '
    return lambda line: subprocess.run(
        start + line, shell=True, capture_output=True, text=True, timeout=120
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "program solve m.json -o /dev/stdout >> log",
        "program solve m.json --json -o link | cat >> log",
        "program solve m.json -o log >> log",
        "program solve m.json -o /dev/fd/7 7>> log",
        "exec 7>> log; program solve m.json -o /proc/$$/fd/7; exit $?",
        "program audit m.json given.csv -o /proc/self/fd/1 >> log",
    ],
)
def test_output_to_an_open_file_appends_the_certificate_and_nothing_else(shell, line):
    assert shell(line).returncode == 0
    earlier, _, rest = Path("log").read_bytes().partition(b"\n")
    assert earlier == b"earlier" and check(rest) and json.loads(rest)["claim"] == "equilibrium"


def test_a_spawned_child_can_write_to_a_file_descriptor_that_the_shell_opened(tmp_path):
    script = "import os, sppe_cert.cli; del os.fork; sppe_cert.cli.main()"
    with (tmp_path / "out").open("wb") as out:
        number = fcntl.fcntl(out, fcntl.F_DUPFD_CLOEXEC, 200)
    arguments = "solve", EXAMPLES / "one-good.json", "--time-limit=100", "-o", f"/dev/fd/{number}"
    ran = subprocess.run([sys.executable, "-c", script, *arguments], pass_fds=[number], timeout=120)
    os.close(number)
    assert ran.returncode == 0 and (tmp_path / "out").read_bytes() == CERTIFICATE


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["program check - 0> out", "mkdir ./-; cp true.json ./-; program check - < false.json"]
)
def test_unreadable_or_ambiguous_standard_input_exits_2(shell, line):
    ran = shell(line)
    assert ran.returncode == 2 and "VERIFIED" not in ran.stdout


def test_output_to_standard_error_keeps_the_earlier_contents_of_its_log(shell):
    assert shell("program solve m.json -o /dev/stderr 2>> log").returncode == 0
    assert Path("log").read_bytes().startswith(b"earlier\nRead m.json")
    assert CERTIFICATE in Path("log").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ulimit -f 1; PYTHONUNBUFFERED=1 program generate ads --buyers 99 > out", "too large"),
        ("ulimit -f 1; PYTHONUNBUFFERED=1 program solve m.json --all -o - > out", "too large"),
        ("program solve m.json -o - >&-", "Bad file"),
        ("program check true.json --json >&- <&-", "Bad file"),
        ("program solve m.json -o /dev/fd/4", "Bad file"),
        ("program solve m.json -o /dev/stdin < log", "Bad file"),
        ("program solve m.json -o - >> m.json", "is an input"),
        ("program --help > /dev/full", "No space"),
        ("PYTHONIOENCODING=ascii program sweep -h > /dev/full", "No space"),
        ("program --version >&-", "Bad file"),
    ],
)
def test_output_that_is_lost_is_an_error(shell, line, words):
    ran = shell(line)
    last = ran.stderr.splitlines()[-1]
    assert ran.returncode == 2 and last.startswith("error: ") and words in last
    assert "Traceback" not in ran.stderr and Path("log").read_text() == "earlier\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("program solve m.json -o out.json 2>&-", 0),
        ("program check false.json true.json 2> /dev/full", 1),
        ("program solve --wrong 2> /dev/full", 2),
        ("program --help > /dev/full 2>&1", 2),
    ],
)
def test_an_unwritable_standard_error_keeps_the_exit_code(shell, line, code):
    ran = shell(line)
    assert ran.returncode == code and "Read" not in ran.stdout
    assert code or check("out.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code"),
    [("--help", 0), ("check false.json", 1), ("solve m.json -o /dev/stdout", 0)],
)
def test_a_pipe_whose_reader_has_exited_does_not_change_the_exit_code(shell, arguments, code):
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*PROGRAM, *arguments.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert ran.returncode == code and b"rror" not in ran.stderr


def test_a_nonblocking_pipe_receives_all_the_output(cli):
    arguments = ["generate", "log", "--auctions", "5000"]
    reader, writer = os.pipe2(0)
    os.set_blocking(writer, False)
    with subprocess.Popen([*PROGRAM, *arguments], stdout=writer) as running:
        os.close(writer)
        with open(reader) as stream:
            assert stream.read() == cli(*arguments).out
    assert running.returncode == 0


def test_save_writes_to_pipes_and_through_links(tmp_path):
    certificate = solve(example("one-good")).certificate
    os.mkfifo(fifo := tmp_path / "fifo")
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    certificate.save(fifo)
    assert os.read(reader, 9999) == CERTIFICATE and stat.S_ISFIFO(fifo.stat().st_mode)
    with fifo.open("wb") as writer, pytest.raises(InputError, match="Broken pipe"):
        os.close(reader)
        certificate.save(f"/dev/fd/{writer.fileno()}")
    (link := tmp_path / "link").symlink_to("file")
    certificate.save(link)
    assert link.is_symlink() and (tmp_path / "file").read_bytes() == CERTIFICATE
    (loop := tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="symbolic links"):
        certificate.save(loop)
