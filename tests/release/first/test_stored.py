"""Markets, certificates, tables and sweeps that the release stored open whole."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from sppe_cert import check, read_market
from tests.release.first.pinned import (
    CERTIFICATES,
    MARKETS,
    PINNED,
    STORED,
    SWEEP,
    SWEEP_DIGESTS,
)
from tests.release.support import as_options, columns, numbers

each_certificate = pytest.mark.parametrize("name", PINNED)


def key_paths(item, path=""):
    """Every key of a JSON document, with the keys above it."""
    if isinstance(item, dict):
        return {path}.union(*(key_paths(value, f"{path}/{key}") for key, value in item.items()))
    parts = item if isinstance(item, list) else []
    return {path}.union(*(key_paths(part, path) for part in parts))


def test_every_certificate_is_pinned():
    assert {file.name for file in CERTIFICATES.iterdir()} == {f"{n}.cert.json" for n in PINNED}


@each_certificate
@pytest.mark.filterwarnings("ignore::UserWarning")  # the notes on a reading
def test_a_certificate_verifies_whole_and_is_about_its_market(name):
    pinned, path = PINNED[name], CERTIFICATES / f"{name}.cert.json"
    market = read_market(MARKETS / pinned.market, **pinned.reading)
    verdict = check(path, market=market)
    assert verdict, verdict.message
    found, stored = verdict.certificate, json.loads(path.read_bytes())
    assert (found.claim, found.objective) == (pinned.claim, pinned.objective)
    assert (found.digest, found.market, bytes(found)) == (pinned.digest, market, path.read_bytes())
    first = found.equilibria[0]
    assert (first.revenue, first.welfare, first.paced_welfare) == numbers(pinned.totals.split())
    for ours, entry in zip(found.equilibria, stored["equilibria"], strict=True):
        assert ours.multipliers == numbers(entry["multipliers"])
        assert ours.prices == numbers(entry["prices"])
        assert ours.top_bids == numbers(entry["lp"]["lambda"])
        assert ours.allocation == tuple((i, j, Fraction(x)) for i, j, x in entry["allocation"])
        assert ours.revenue == sum(ours.spend) == Fraction(entry["revenue"])
    if pinned.claim == "all":
        assert found.ranges.revenue == numbers(stored["ranges"]["revenue"])
        assert found.ranges.multipliers == tuple(map(numbers, stored["ranges"]["multipliers"]))


@each_certificate
def test_the_commands_open_a_certificate(name, cli):
    pinned, path = PINNED[name], CERTIFICATES / f"{name}.cert.json"
    ran = cli("check", path, "--market", MARKETS / pinned.market, *as_options(pinned.reading))
    assert (ran.code, ran.out.split()[0]) == (0, "VERIFIED")
    assert cli("explain", path).code == 0
    assert json.loads(cli("explain", path, "--json").out)["digest"] == pinned.digest


@each_certificate
def test_a_fresh_solve_stores_the_same_format_keys_and_digest(name, cli):
    pinned = PINNED[name]
    asked = {
        "equilibrium": [],
        "all": ["--all"],
        "maximum": ["--maximize", pinned.objective],
        "minimum": ["--minimize", pinned.objective],
    }[pinned.claim]
    options = *asked, *as_options(pinned.reading)
    assert cli("solve", MARKETS / pinned.market, *options, "-o", "new.json").code == 0
    new = json.loads(Path("new.json").read_bytes())
    old = json.loads((CERTIFICATES / f"{name}.cert.json").read_bytes())
    assert new["format"] == "sppe-cert/1"
    assert (new["market"], new["claim"]) == (old["market"], old["claim"])
    assert key_paths(new) == key_paths(old)
    assert check("new.json").certificate.digest == pinned.digest


@pytest.mark.parametrize(
    "command", [("solve", MARKETS / "long.csv"), ("explain", CERTIFICATES / "long.cert.json")]
)
def test_the_tables_keep_their_columns(command, cli):
    assert cli(*command, "--tables", "tables").code == 0
    for name in "buyers.csv", "goods.csv", "allocation.csv":
        assert columns(Path("tables", name)).items() >= columns(STORED / "tables" / name).items()


def test_the_stored_multipliers_pass_an_audit(cli):
    for market, given in [
        ("wide.tsv", MARKETS / "multipliers.csv"),
        ("long.csv", STORED / "tables/buyers.csv"),
    ]:
        assert cli("audit", MARKETS / market, given, "-o", f"{market}.json").code == 0
    audited = check(CERTIFICATES / "audited.cert.json").certificate
    assert check("wide.tsv.json").certificate.equilibria == audited.equilibria
    assert json.loads(Path("long.csv.json").read_bytes())["format"] == "sppe-cert/1"


def test_the_sweep_is_reused_whole(cli):
    shutil.copytree(STORED / "sweep", "sweep")
    ran = cli("sweep", MARKETS / "long.csv", *SWEEP, "-o", "sweep", "--jobs", 1)
    assert ran.code == 0 and "(4 reused)" in ran.err
    for old, digest in zip(sorted(STORED.glob("sweep/*.json")), SWEEP_DIGESTS, strict=True):
        assert bytes(kept := check(Path("sweep", old.name)).certificate) == old.read_bytes()
        assert (kept.claim, kept.digest) == ("all", digest)
    summary = Path("sweep/summary.csv")
    assert columns(summary).items() >= columns(STORED / summary).items()


@pytest.mark.parametrize(
    ("path", "shown"),
    [("sweep", "reserve:news"), ("certificates/continuum.cert.json", PINNED["continuum"].digest)],
    ids=["sweep", "certificate"],
)
def test_a_report_is_made(path, shown, cli):
    assert cli("report", STORED / path, "--output", "page.html").code == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert shown in page and "VERIFIED" in page
