"""Random auction logs."""

import hashlib
import io

import pytest

from sppe_cert import read_market
from sppe_cert.generators import logs

DIGESTS = {
    "log": "2b4de9d9107ff9a9",
    "cents": "ac947fe120d85220",
    "thin": "1d388398d5a24c6c",
    "dense": "7a5a3397e9def6e9",
}


@pytest.mark.parametrize("generator", DIGESTS)
def test_a_seed_keeps_its_log(cli, generator):
    text = cli("generate", generator, "--buyers", 30, "--auctions", 2000, "--seed", 1).out
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == DIGESTS[generator]


@pytest.mark.parametrize("generator", DIGESTS)
def test_the_market_is_that_of_the_text(generator, monkeypatch):
    monkeypatch.setattr(logs, "_ROWS_AT_A_TIME", 50)
    text = "".join(logs.csv_blocks(generator, 200, 30, 7))
    assert read_market(io.StringIO(text)) == logs.log_market(generator, 200, 30, 7)


def test_logs_and_tables_have_their_own_default_sizes(cli):
    assert ",a20000," in cli("generate", "thin").out.splitlines()[-1]
    header, *rows = cli("generate", "ads").out.splitlines()
    assert header.endswith(",g4") and len(rows) == 10


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["log", "--auctions", 10**7], "limit of 50,000,000 bids"),
        (["dense", "--buyers", 10**4], "limit of 50,000,000 bids"),
        (["complete", "--buyers", 10**8], "limit of 50,000,000 values"),
        (["thin", "--seed", -1], "0 or more"),
    ],
)
def test_refusals(cli, arguments, words):
    ran = cli("generate", *arguments)
    assert (ran.code, ran.out) == (2, "") and words in ran.err
