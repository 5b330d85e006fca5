"""Certificates in format 2, and the tables and sweeps that go with them, open whole."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from sppe_cert import check, read_market
from tests.release.second.pinned import CERTIFICATES, PINNED, RESERVE, STORED, SWEEP
from tests.release.support import as_options, columns, numbers

each_certificate = pytest.mark.parametrize("pinned", PINNED.values(), ids=PINNED)


def parsed(path):
    return json.loads(Path(path).read_bytes())


def kinds_in(proof):
    """The keys of a proof, the kinds of its boxes, and the same for each of its parts."""
    in_parts = (kind for part in proof.get("parts", ()) for kind in kinds_in(part["proof"]))
    return {*proof, *(kind for kind, _ in proof.get("boxes", ())), *map("part:{}".format, in_parts)}


def lies_within(equilibrium, ranges):
    figures = equilibrium.revenue, *equilibrium.multipliers
    limits = ranges.revenue, *ranges.multipliers
    return all(low <= x <= high for x, (low, high) in zip(figures, limits, strict=True))


def test_the_certificates_have_every_claim_proof_and_spelling():
    assert set(CERTIFICATES.iterdir()) == {pinned.path for pinned in PINNED.values()}
    stored = [parsed(pinned.path) for pinned in PINNED.values()]
    assert len({(one["auction"], one["claim"]) for one in stored}) == 2 * 5
    assert {"denominator" in one["market"] for one in stored} == {True, False}
    assert set().union(*(kinds_in(one.get("proof", {})) for one in stored)) >= {
        *("tree", "spent", "paced", "part:tree", "part:boxes"),
        *("upper", "lower", "pin", "split", "apart", "cells", "leaf"),
    }


@each_certificate
@pytest.mark.filterwarnings("ignore::UserWarning")  # the notes on a reading
def test_a_certificate_verifies_whole_and_is_about_its_market(pinned):
    market = read_market(pinned.market, **pinned.reading)
    verdict = check(pinned.path, market=market)
    assert verdict, verdict.message
    found, stored = verdict.certificate, parsed(pinned.path)
    assert (found.format, found.market, bytes(found)) == (2, market, pinned.path.read_bytes())
    for fact in "auction", "claim", "objective", "digest":
        assert getattr(found, fact) == getattr(pinned, fact)
    first = found.equilibria[0]
    assert (first.revenue, first.welfare, first.paced_welfare) == numbers(pinned.totals)
    for ours, entry in zip(found.equilibria, stored["equilibria"], strict=True):
        assert ours.multipliers == numbers(entry["multipliers"])
        bids = [*zip(ours.multipliers, market.values), (1, market.reserves)]
        prices = (bids[i][0] * bids[i][1][j] for j, i in enumerate(entry["witnesses"]))
        assert ours.prices == tuple(prices)
        assert set(ours.allocation) >= {(i, j, Fraction(x)) for i, j, x in entry["allocation"]}
        assert ours.revenue == sum(ours.spend) == Fraction(entry["revenue"])
    if ranges := stored.get("ranges"):
        assert found.ranges.revenue == numbers(ranges["revenue"])
        assert found.ranges.multipliers == tuple(map(numbers, ranges["multipliers"]))


@each_certificate
def test_the_commands_open_a_certificate(pinned, cli, prints):
    about = "--market", pinned.market, *as_options(pinned.reading)
    prints(("check", pinned.path, *about), [{"verdict": "VERIFIED"}])
    prints(("explain", pinned.path), {"digest": pinned.digest, "auction": pinned.auction})
    assert cli("explain", pinned.path).code == cli("compare", pinned.path, pinned.path).code == 0


@each_certificate
def test_a_fresh_solve_spells_the_market_alike_and_agrees(pinned, cli):
    asked = {
        "equilibrium": [],
        "maximum": ["--maximize", pinned.objective],
        "minimum": ["--minimize", pinned.objective],
    }.get(pinned.claim, [f"--{pinned.claim}"])
    options = *asked, "--auction", pinned.auction, "--format", 2, *as_options(pinned.reading)
    assert cli("solve", pinned.market, *options, "-o", "new.json").code == 0
    for key in "format", "auction", "market", "claim":
        assert parsed("new.json")[key] == parsed(pinned.path)[key]
    both = new, old = check("new.json").certificate, check(pinned.path).certificate
    assert (new.digest, new.objective) == (pinned.digest, pinned.objective)
    if pinned.objective:
        objective = pinned.objective.replace("-", "_")
        assert len({getattr(one.equilibria[0], objective) for one in both}) == 1
    elif pinned.claim == "all":
        assert new.ranges == old.ranges
    elif pinned.claim == "bounds":
        assert all(
            lies_within(e, one.ranges) for e in (*new.equilibria, *old.equilibria) for one in both
        )


def test_a_packed_certificate_opens(cli):
    packed = STORED / "packed/published.cert.json.gz"
    assert bytes(check(packed).certificate) == PINNED["published"].path.read_bytes()
    assert cli("check", packed).code == cli("explain", packed).code == 0


@pytest.mark.parametrize(("kind", "options"), [("exact", ()), ("decimals", ("--decimals", 2))])
def test_the_tables_keep_their_columns(kind, options, cli):
    assert cli("explain", PINNED["tabled"].path, *options, "--tables", "old").code == 0
    assert cli("solve", RESERVE, "--bounds", *options, "--tables", "new").code == 0
    for name in "buyers.csv", "goods.csv", "allocation.csv":
        stored = columns(STORED / "tables" / kind / name)
        assert columns(Path("old", name)).items() >= stored.items()
        assert columns(Path("new", name)).keys() >= stored.keys() - {"equilibrium"}


def test_the_sweep_is_reused_whole(cli):
    shutil.copytree(STORED / "sweep", "sweep")
    for summary in Path("sweep").glob("*.csv"):
        summary.unlink()
    ran = cli("sweep", *SWEEP, "--decimals", 2, "-o", "sweep")
    assert ran.code == 0 and "3 reused" in ran.err
    for old in (STORED / "sweep").iterdir():
        new = Path("sweep", old.name)
        if old.suffix == ".csv":
            assert columns(new).items() >= columns(old).items()
        else:
            assert bytes(check(new).certificate) == bytes(check(old).certificate)


@pytest.mark.parametrize(
    "paths",
    [
        [STORED / "sweep"],
        [PINNED["boxes-bounds"].path],
        [PINNED["tabled"].path, PINNED["first-price-all"].path],
    ],
    ids=["sweep", "bounds", "comparison"],
)
def test_a_report_is_made(paths, cli):
    assert cli("report", *paths, "--title", "Our study", "-o", "page.html").code == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Our study" in page and "VERIFIED" in page
