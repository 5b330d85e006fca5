"""`check DIR --market FILE.toml`, on a copy of a study in another folder."""

import json
import shutil
from pathlib import Path

import pytest

from sppe_cert import read_market, solve, study
from tests.support.studies import LOG, MARKET, write_study

SCENARIOS = {
    "floor": "floor = { feed = 5 }",
    "slots": "slots = [1, 0.5]",
    "rule": "rule = 'first-price'",
}
BASELINE, FLOOR, SLOTS, RULE = FILES = ["baseline", *(f"scenario-{name}" for name in SCENARIOS)]


def certificate(name):
    return Path(f"copy/out/{name}.cert.json")


def edit(file, old, new):
    path = Path("copy", file)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert study(write_study(SCENARIOS, folder=folder), folder / "out")
    return folder


@pytest.fixture
def faults(original, cli):
    """Copy the study, and return a function that checks it and gives the code and the failures."""
    shutil.copytree(original, "copy")

    def checked(*options, path="copy/out"):
        code, out, _ = cli("check", path, "--market", "copy/s.toml", "--json", *options)
        entries = json.loads(out)
        assert all(x["market_checked"] for x in entries if x["verdict"] == "VERIFIED")
        return code, [
            Path(x["path"]).name.partition(".")[0] for x in entries if x["verdict"] != "VERIFIED"
        ]

    return checked


def test_a_copy_passes_also_under_another_name_for_the_log(faults):
    assert faults() == faults(path=certificate(FLOOR)) == faults(path="copy") == (0, [])
    Path("copy/log.csv").rename("copy/week.csv")
    edit("s.toml", "log.csv", "week.csv")
    assert faults() == (0, [])


def test_a_changed_bid_is_rejected(faults):
    edit("log.csv", "acme,mon,2,", "acme,mon,1,")
    assert faults() == (1, [*FILES, "manifest"])


def test_a_changed_cost_is_rejected_although_the_market_is_the_same(faults):
    edit("log.csv", "10,100,4", "10,100,5")
    assert faults() == (1, ["manifest"])


def test_another_order_of_the_log_needs_any_order(faults):
    header, *lines = LOG.splitlines()
    Path("copy/log.csv").write_text("\n".join([header, *lines[::-1]]))
    assert faults()[0] == 1 and faults("--any-order") == (0, [])


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [("feed = 5", "feed = 6", FLOOR), ("1, 0.5", "1, 0.6", SLOTS), ("first-price", "gsp", RULE)],
)
def test_a_changed_scenario_is_rejected(faults, old, new, name):
    edit("s.toml", old, new)
    assert faults() == (1, [name])


@pytest.mark.parametrize("name", [FLOOR, SLOTS, RULE])
def test_swapped_certificates_are_rejected(faults, cli, name):
    ours, theirs = certificate(name).read_bytes(), certificate(BASELINE).read_bytes()
    certificate(name).write_bytes(theirs)
    certificate(BASELINE).write_bytes(ours)
    assert faults() == (1, [BASELINE, name])
    assert "as the scenario '" in cli("check", certificate(name), "--market", "copy/s.toml").out


def test_an_approximate_certificate_does_not_pass_for_an_exact_one(faults):
    solve(read_market("copy/s.toml"), tolerance=0.1).certificate.save(certificate(BASELINE))
    assert faults() == (1, [BASELINE])


def test_a_missing_certificate_and_a_left_over_one_both_fail(faults):
    certificate(FLOOR).rename(certificate("scenario-old"))
    assert faults() == (1, [FLOOR, "scenario-old"])
    certificate("scenario-old").unlink()
    assert faults() == (2, [FLOOR])


def test_a_further_demand_applies_to_every_certificate(faults):
    assert faults("--slots", "1") == (1, [SLOTS])


def test_a_damaged_manifest_is_unreadable(faults):
    edit("out/manifest.json", "sha256", "md5")
    assert faults() == (2, ["manifest"])


@pytest.mark.slow
def test_a_changed_cap_is_rejected(cli):
    market = MARKET.replace("[market.columns]", "target = 1\n[market.columns]")
    study(write_study({"cap": "cap = 3"}, market=market), "out")
    assert cli("check", "out", "--market", "s.toml").code == 0
    write_study({"cap": "cap = 4"}, market=market)
    code, out, _ = cli("check", "out", "--market", "s.toml")
    assert code == 1 and out.count("REJECTED") == 1 and "the cap 4 was demanded" in out
