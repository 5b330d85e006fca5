"""The reference checker gives the real checker's verdict on every rule that it covers."""

import ast
import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import check, solve
from tests.support import ROOT
from tools import reference_checker
from tools.fuzzing import slots
from tools.fuzzing.mutations import other_values, places, replaced
from tools.fuzzing.planted import planted
from tools.fuzzing.strategies import markets
from tools.reference_checker import Certificate, main

SCRIPT = ROOT / "tools/reference_checker.py"
STORED = sorted([*ROOT.glob("certificates/*.cert.json"), *ROOT.glob("tests/**/*.cert.json")])
COVERED = {
    *("tolerance", "cap", "targets-claim", "weights", "none-listed", "multiplier", "paused"),
    *("allocation-index", "share", "allocation-twice", "a", "b", "two-slots", "price"),
    *("c", "target", "d", "revenue"),
}


def broken_rules(document):
    """Return the rules that the reference checker finds broken, or None if it cannot read it."""
    try:
        return {rule for rule, _ in Certificate(document).faults()}
    except Exception:
        return None


def assert_same_verdict(document):
    verdict, rules = check(json.dumps(document).encode()), broken_rules(document)
    if verdict:
        assert rules == set()
    elif verdict.rule in COVERED:
        assert rules is None or verdict.rule in rules


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_it_agrees_on_every_stored_certificate(path):
    verdict, code = check(path), main([str(path)])
    if verdict or verdict.rule in COVERED:
        assert code == (0 if verdict else 1)
        assert_same_verdict(json.loads(path.read_bytes()))
    elif verdict.rule not in ("claim", "listed-twice"):
        assert code == 0, "only its proof or its supporting data is false"


def solved(market, **options):
    return json.loads(bytes(solve(market, **options).certificate))


DOCUMENTS = st.one_of(
    st.builds(solved, markets(3, 3), format=st.sampled_from([1, 2])),
    st.builds(solved, markets(3, 3), auction=st.just("first-price")),
    slots.TINY_MARKETS.map(lambda market: solved(market, **slots.rule_for(market))),
    *[st.integers(0, 10**9).map(lambda seed: planted(seed).document)] * 2,
)


@settings(max_examples=150)
@given(DOCUMENTS, st.randoms(use_true_random=True))
def test_it_agrees_on_true_certificates_and_on_changed_ones(document, rng):
    assert check(json.dumps(document).encode()) and broken_rules(document) == set()
    ignored = {"cell", "witnesses", "lp", "buyers", "goods"}
    parts = [(path, item) for path, item in places(document) if path and not ignored & set(path)]
    for path, item in rng.choices(parts, k=25):
        if others := other_values(item):
            assert_same_verdict(replaced(document, path, rng.choice(others)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"2/5"', "0.4"),
        ('"2/5"', '"4/10"'),
        ('"2/5"', '"2/0"'),
        ('"claim"', '"claim": "all", "claim"'),
        ('"claim"', '"tolerance": "1/10", "claim"'),
        ('"equilibrium"', '"unique"'),
        ("sppe-cert/1", "sppe-cert/3"),
        ("[1,0,", "[true,0,"),
        ("{", "["),
    ],
)
def test_what_it_cannot_read_exits_with_2(old, new, tmp_path, capsys):
    text = (ROOT / "certificates/one-good.cert.json").read_text("utf-8")
    (path := tmp_path / "c.json").write_text(text.replace(old, new, 1))
    assert main([str(path)]) == main([str(tmp_path / "missing.json")]) == main([]) == 2
    assert capsys.readouterr().out.count("UNREADABLE") == 3


def test_it_is_short_and_runs_with_the_standard_library_alone():
    source = SCRIPT.read_text("utf-8")
    assert len(source.splitlines()) <= 200
    assert not [n for n in ast.walk(ast.parse(source)) if type(getattr(n, "value", 0)) is float]
    command = [sys.executable, "-I", "-S", reference_checker.__file__]
    ran = subprocess.run([*command, ROOT / "certificates/continuum.cert.json"], capture_output=True)
    assert ran.returncode == 0 and b"No proof about other equilibria was checked" in ran.stdout
