"""`check` states everything that a verdict depends on, and its options can require each part."""

import json
from pathlib import Path

import pytest

from sppe_cert import check
from tools.approximate_specimens import ONE_SLOT

MARKET = {"buyers": ["acme", "zest"], "values": [[10], [4]], "budgets": [100, 100]}


@pytest.fixture
def cli(cli):
    Path("m.json").write_text(json.dumps(MARKET))
    Path("targets.json").write_text(json.dumps(ONE_SLOT))
    assert cli("solve", "m.json", "--slots", "1,0.5", "-o", "c.json").code == 0
    return cli


def test_the_line_gives_the_rule_the_weights_the_digest_and_whether_a_market_was_compared(cli):
    facts = f"Auction second-price; slots 1,0.5; market digest {check('c.json').digest}."
    [alone] = cli("check", "c.json").out.splitlines()
    assert alone.startswith("VERIFIED c.json: with 2 slots by GSP, an equilibrium, revenue 4 ")
    assert alone.endswith(f"{facts} It was not compared with a market file.")
    compared = cli("check", "c.json", "--market", "m.json").out
    assert compared.endswith(f"{facts} It matches the given market.\n")


def test_weights_that_differ_only_far_behind_the_point_give_different_lines(cli):
    assert cli("solve", "m.json", "--slots", "1,0.500000001", "-o", "near.json").code == 0
    assert "slots 1,0.500000001;" in cli("check", "near.json").out


def test_the_line_of_an_approximate_certificate_gives_its_cap_and_tolerance(cli):
    assert "; slots 1; cap 10; tolerance 0.01; market digest" in cli("check", "targets.json").out


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_json_has_the_same_facts_only_for_verified_certificates(cli, jobs):
    ran = cli("check", "c.json", "targets.json", "--market", "m.json", "--json", "--jobs", jobs)
    verified, rejected = json.loads(ran.out)
    facts = {"claim": "equilibrium", "auction": "second-price", "slots": ["1", "1/2"]}
    facts |= {"digest": check("c.json").digest, "market_checked": True}
    assert facts.items() <= verified.items() and not facts.keys() & rejected.keys()
    [approximate] = json.loads(cli("check", "targets.json", "--json").out)
    facts = {"slots": ["1"], "cap": "10", "tolerance": "1/100", "market_checked": False}
    assert facts.items() <= approximate.items()


@pytest.mark.parametrize(
    ("path", "option", "right", "wrong"),
    [
        ("c.json", "--auction", "gsp", "vcg"),
        ("c.json", "--slots", "1,1/2", "1000,500"),
        ("targets.json", "--slots", "1", "1,0.5"),
        ("targets.json", "--cap", "10", "4"),
    ],
)
def test_a_certificate_that_differs_from_an_option_is_rejected(cli, path, option, right, wrong):
    assert cli("check", path, option, right).code == 0
    ran = cli("check", path, option, wrong)
    assert ran.code == 1 and ran.out.startswith(f"REJECTED {path}: ")


def test_another_order_is_rejected_with_a_hint_unless_it_is_allowed(cli):
    Path("other.json").write_text(json.dumps({key: x[::-1] for key, x in MARKET.items()}))
    ran = cli("check", "c.json", "--market", "other.json")
    assert ran.code == 1 and "--any-order" in ran.out
    assert cli("check", "c.json", "--market", "other.json", "--any-order").code == 0


@pytest.mark.parametrize("options", [["--any-order"], ["--cap", "0.5"], ["--slots", "0.5,1"]])
def test_an_invalid_option_is_refused_before_any_verdict(cli, options):
    ran = cli("check", "c.json", *options)
    assert (ran.code, ran.out) == (2, "") and ran.err.startswith("error: ")
