"""How the commands handle limits, signals, full disks and restricted terminals."""

import json
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from sppe_cert import check
from sppe_cert.generators.tables import csv_lines
from tests.support import EXAMPLES, PROGRAM, program

AD_MARKET = EXAMPLES / "ad-market.json"
CERTIFICATE = (EXAMPLES / "one-good.cert.json").read_text()


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


PAST_LIMITS = {
    "exponent": ("solve", "buyer,budget,g\na,1,1e999999999", "limit"),
    "json-exponent": ("solve", '{"budgets": [1e-999999999], "values": [[1]]}', "limit"),
    "digits": ("solve", "buyer,budget,g\na,1," + "7" * 3_000_000, "limit"),
    "brackets": ("solve", "[" * 200_000, "nested too deeply"),
    "certificate-brackets": ("check", "[" * 200_000, "nested too deeply"),
    "certificate-exponent": ("check", CERTIFICATE.replace("2/5", "1e999999999"), "lowest terms"),
    "certificate-digits": ("check", CERTIFICATE.replace("2/5", "7" * 3_000_000), "limit"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PAST_LIMITS)
def test_input_past_a_limit_is_refused_within_bounded_memory_and_time(name, tmp_path):
    command, text, words = PAST_LIMITS[name]
    (tmp_path / "input").write_text(text)
    ran = program(command, tmp_path / "input", preexec_fn=capped)
    assert ran.returncode == 2 and words in (ran.stdout + ran.stderr).decode()
    assert len(ran.stdout + ran.stderr) < 1000


def test_check_reads_what_solve_writes_for_the_longest_numbers_allowed(cli):
    Path("m.csv").write_text(
        f"buyer,budget,g,h\na,1e-999,{'9' * 1000},1\nb,3e-999,7,1/{'3' * 1000}"
    )
    assert cli("solve", "m.csv", "--all", "-o", "out.json").code == 0
    assert cli("check", "out.json", "--market", "m.csv").code == 0


@pytest.mark.parametrize("output", ["m.json", "link.json", "missing/out.json", ".", "m.json/x"])
def test_a_bad_output_path_is_refused_before_the_market_is_read(cli, output):
    shutil.copy(AD_MARKET, "m.json")
    Path("link.json").symlink_to("m.json")
    ran = cli("solve", "m.json", "-o", output)
    assert ran.code == 2 and "Read" not in ran.err
    assert Path("m.json").read_bytes() == AD_MARKET.read_bytes()


def test_the_tables_never_replace_the_goods_file(cli):
    Path("goods.csv").write_text("good,supply\nnews,2\n")
    assert "is an input" in cli("solve", AD_MARKET, "--goods", "goods.csv", "--tables", ".").err


def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path):
    (out := tmp_path / "out.json").write_text("earlier")
    ran = program(
        *("solve", AD_MARKET, "-o", out),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert ran.returncode == 2 and b"cannot write" in ran.stderr
    assert out.read_text() == "earlier" and list(tmp_path.iterdir()) == [out]


@pytest.mark.slow
def test_a_kill_during_a_write_leaves_the_earlier_file_whole(tmp_path):
    (out := tmp_path / "out.cert.json").write_text(CERTIFICATE)
    script = "import os, sppe_cert.cli as c; os.fsync = lambda _: os.kill(os.getpid(), 9); c.main()"
    ran = subprocess.run([sys.executable, "-c", script, "solve", AD_MARKET, "-o", out])
    assert ran.returncode == 3 and out.read_text() == CERTIFICATE
    assert program("check", tmp_path).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code"),
    [(["solve", AD_MARKET], 0), (["generate", "ads"], 0), (["check", EXAMPLES, AD_MARKET], 2)],
)
def test_a_closed_pipe_does_not_change_the_exit_code(arguments, code):
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*PROGRAM, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert ran.returncode == code and b"Error" not in ran.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_reported():
    with open("/dev/full", "w") as full:
        ran = subprocess.run([*PROGRAM, "solve", AD_MARKET], stdout=full, stderr=subprocess.PIPE)
    assert ran.returncode == 2 and ran.stderr.endswith(b"No space left on device\n")


@pytest.mark.slow
def test_markup_and_control_characters_in_names_are_escaped_on_an_ascii_terminal(tmp_path):
    names = ["[bold red]x[/]", "\x1b[2Jy\nVERIFIED", "東京 :smile:"]
    market = {"buyers": names, "budgets": [1, 1, 1], "values": [[3], [2], [1]]}
    (tmp_path / "m.json").write_text(json.dumps(market))
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONIOENCODING": "ascii"}}
    for ran in program("solve", "m.json", "-o", "c", **options), program("explain", "c", **options):
        assert ran.returncode == 0 and ran.stdout.isascii() and b"\x1b" not in ran.stdout
        for shown in (b"[bold red]x[/]", rb"\x1b[2Jy\nVERIFIED", rb"\u6771\u4eac :smile:"):
            assert shown in ran.stdout


@pytest.fixture
def hard_market(tmp_path):
    (tmp_path / "m.csv").write_text("".join(csv_lines("complete", 40, 40, 0)))
    return tmp_path / "m.csv"


def test_a_solve_that_times_out_before_any_proof_stores_nothing(hard_market, cli):
    ran = cli("solve", hard_market, "--method", "cells", "--time-limit", 0.3, "-o", "out.json")
    assert (ran.code, ran.out) == (3, "") and not Path("out.json").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "progress"), [("--all", b"searching"), ("--method=cells", b"enumerating")]
)
def test_progress_shows_on_a_terminal_and_ctrl_c_stops_the_solve(
    hard_market, tmp_path, option, progress
):
    screen, terminal = pty.openpty()
    running = subprocess.Popen(
        [
            *PROGRAM,
            "solve",
            hard_market,
            option,
            "--format=1",
            "-o",
            tmp_path / "out.json",
            "--time-limit",
            "100",
        ],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    while option == "--all" and b"may take long" not in shown:  # This note precedes the search.
        shown += os.read(screen, 4096)
    shown = b""
    while progress not in shown:
        shown += os.read(screen, 4096)
    running.send_signal(signal.SIGINT)
    while b"interrupted" not in shown:
        shown += os.read(screen, 4096)
    assert running.wait(60) == 3
    os.close(screen)
    if option == "--all":
        assert check(tmp_path / "out.json").certificate.claim == "equilibrium"
    else:
        assert not (tmp_path / "out.json").exists()
