"""Certificates, clean tables, result tables and sweeps that the release stored still open."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from sppe_cert import check, read_market, solve
from tests.release import test_checksums
from tests.release.support import as_options, columns, numbers
from tests.release.third.pinned import CERTIFICATES, PINNED, STORED, SWEEPS

WITH_SLOTS = {name: pinned for name, pinned in PINNED.items() if pinned.slots}
each_certificate = pytest.mark.parametrize("pinned", PINNED.values(), ids=PINNED)
each_with_slots = pytest.mark.parametrize("pinned", WITH_SLOTS.values(), ids=WITH_SLOTS)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # notes on how a file was read


def parsed(path):
    return json.loads(Path(path).read_bytes())


def assert_same_tables(stored, written):
    for table in stored.iterdir():
        assert columns(written / table.name).items() >= columns(table).items()


def test_the_stored_files_match_their_checksums():
    test_checksums.test_no_stored_file_is_changed_added_or_lost("third")


def test_slots_are_stored_under_every_rule_and_claim():
    assert set(CERTIFICATES.iterdir()) == {pinned.path for pinned in PINNED.values()}
    assert {(pinned.auction, pinned.claim) for pinned in WITH_SLOTS.values()} == {
        *((auction, "equilibrium") for auction in ("second-price", "vcg", "first-price")),
        *(("first-price", claim) for claim in ("all", "bounds", "maximum", "minimum")),
    }


@each_certificate
def test_a_certificate_verifies_and_its_file_is_read_as_the_same_market(pinned):
    market = read_market(pinned.market, **pinned.reading)
    assert (market.buyers, market.goods) == (tuple(pinned.buyers), tuple(pinned.goods))
    verdict = check(pinned.path, market=market)
    assert verdict, verdict.message
    found = verdict.certificate
    assert (found.market, bytes(found)) == (market, pinned.path.read_bytes())
    assert found.slots == numbers(pinned.slots or ["1"])
    for fact in "auction", "claim", "objective", "digest":
        assert getattr(found, fact) == getattr(pinned, fact)
    assert solve(market, format=found.format).certificate.digest == pinned.digest
    first = found.equilibria[0]
    assert (first.revenue, first.welfare, first.paced_welfare) == numbers(pinned.totals)


@each_certificate
def test_the_commands_open_a_certificate_with_its_file(pinned, prints):
    about = "--market", pinned.market, *as_options(pinned.reading)
    prints(("check", pinned.path, *about), [{"verdict": "VERIFIED"}])
    prints(("explain", pinned.path), {"digest": pinned.digest, "auction": pinned.auction})


@each_with_slots
def test_stored_shares_of_slots_keep_their_meaning(pinned, cli):
    stored = parsed(pinned.path)["equilibria"]
    for found, entry in zip(check(pinned.path).certificate.equilibria, stored, strict=True):
        assert found.multipliers == numbers(entry["multipliers"])
        assert sum(slot.revenue for slot in found.slots) == Fraction(entry["revenue"])
        for buyer, good, slot, share in entry["allocation"]:
            assert (buyer, good, Fraction(share)) in found.slots[slot].allocation
    assert cli("explain", pinned.path).code == cli("compare", pinned.path, pinned.path).code == 0


@each_with_slots
def test_a_fresh_solve_with_slots_writes_the_same_market_and_rule(pinned, cli):
    claim = {
        "equilibrium": [],
        "maximum": ["--maximize", pinned.objective],
        "minimum": ["--minimize", pinned.objective],
    }.get(pinned.claim, [f"--{pinned.claim}"])
    rule = "--auction", pinned.auction, "--slots", ",".join(pinned.slots)
    assert cli("solve", pinned.market, *rule, *claim, "-o", "new.json").code == 0
    for key in "format", "auction", "slots", "market", "claim":
        assert parsed("new.json")[key] == parsed(pinned.path)[key]
    new, old = check("new.json").certificate, check(pinned.path).certificate
    assert new.digest == pinned.digest
    if pinned.auction == "first-price":  # where the multipliers are unique
        assert new.equilibria[0].multipliers == old.equilibria[0].multipliers
    if pinned.objective:
        assert new.equilibria[0].revenue == old.equilibria[0].revenue
    if pinned.claim == "all":
        assert new.ranges == old.ranges


@pytest.mark.parametrize("name", ["product", "awkward", "sample"])
def test_a_clean_table_gives_its_market_without_options(name, cli):
    pinned = PINNED[name]
    assert cli("read", pinned.market, *as_options(pinned.reading), "-o", "new.csv").code == 0
    for table in STORED / "clean" / f"{name}.csv", "new.csv":
        assert read_market(table) == check(pinned.path).certificate.market


@pytest.mark.parametrize("name", ["floors-gsp", "floors-vcg", "floors-first-price-all"])
def test_explain_gives_the_same_json_and_tables_for_slots(name, prints):
    prints(
        ("explain", PINNED[name].path, "--tables", "new"), parsed(STORED / f"printed/{name}.json")
    )
    assert_same_tables(STORED / "tables" / name, Path("new"))


def test_compare_gives_the_same_tables(cli):
    both = PINNED["floors-gsp"].path, PINNED["floors-vcg"].path
    assert cli("compare", *both, "--tables", "new").code == 0
    assert_same_tables(STORED / "tables/comparison", Path("new"))


@pytest.mark.parametrize("name", SWEEPS)
def test_a_stored_sweep_is_resumed_and_keeps_its_columns(name, cli):
    shutil.copytree(STORED / name, name)
    for table in Path(name).glob("*.csv"):
        table.unlink()
    written = {path: path.stat().st_mtime_ns for path in Path(name).iterdir()}
    assert cli("sweep", *SWEEPS[name], "--jobs", 1, "-o", name).code == 0
    assert {path: path.stat().st_mtime_ns for path in written} == written  # none was solved again
    for table in (STORED / name).glob("*.csv"):
        old, new = columns(table), columns(Path(name, table.name))
        assert new.keys() >= old.keys()
        for header, cells in old.items():
            is_estimate = "_5th" in header or "_95th" in header or header.startswith("draws_")
            assert is_estimate or new[header] == cells


@pytest.mark.parametrize(
    "paths",
    [[STORED / "sweep"], [PINNED["shoes-gsp"].path, PINNED["shoes-vcg"].path]],
    ids=["sweep with draws", "comparison with slots"],
)
def test_a_report_is_made_from_stored_results(paths, cli):
    assert cli("report", *paths, "--title", "Our study", "-o", "page.html").code == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Our study" in page and "VERIFIED" in page
