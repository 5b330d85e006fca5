"""The choice between certificate formats 1 and 2, and the results that each format gives."""

import csv
import itertools
import json
import pickle
from fractions import Fraction as F
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings

from sppe_cert import InputError, LimitReached, Market, check, compare, generate, solve
from sppe_cert.batch import summary
from sppe_cert.certificate import choice, format1, writing
from sppe_cert.core import capabilities
from sppe_cert.core.claims import Claim
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.records import equilibrium
from sppe_cert.solver import claims, proving
from sppe_cert.solver.contracts import Goal
from sppe_cert.solver.few_goods.reduction import reduce
from sppe_cert.solver.good_types import has_more_types
from tests.support import EXAMPLES, document, small_log
from tools.fuzzing.strategies import markets

MARKET = Market([[10, 20, 1], [4, 8, 3]], [2, 100])
ADS = EXAMPLES / "ad-market.json"


def stored_format(path):
    return json.loads(Path(path).read_bytes())["format"][-1]


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def test_a_certificate_in_format_1_is_built_only_when_its_bytes_are_needed():
    with mock.patch.object(format1, "entry", wraps=format1.entry) as entry:
        solution = pickle.loads(pickle.dumps(solve(MARKET, all=True)))
        digest, _ = solution.certificate.digest, solution.prices
        assert solution.certificate.format == 1 and not entry.called
        stored = check(bytes(solution.certificate)).certificate
    assert entry.called and (stored.format, stored.digest) == (1, digest)
    assert stored == solution.certificate and stored.equilibria == solution.equilibria


@pytest.mark.slow
def test_only_storing_a_result_proves_it_again_for_format_1(follow):
    follow(short_search=1)
    follow(regions_turn=1)
    market = generate("complete", buyers=4, goods=3)
    one, again, best = solve(market, all=True), solve(market, all=True), solve(market, bounds=True)
    named = solve(market, all=True, format=1).certificate
    assert (one.route, one.certificate.format) == ("boxes", 1)
    with mock.patch.object(proving.Prover, "__init__", side_effect=AssertionError):
        assert one == again and hash(one) == hash(again) and one != best
        assert one.certificate == named and named == one.certificate
        assert repr(one) and one._repr_html_() and str(compare(one, again))
    assert bytes(one.certificate) == bytes(named)


@pytest.mark.slow
@pytest.mark.parametrize("asked", [{}, {"all": True}, {"maximize": "revenue"}, {"bounds": True}])
def test_equality_of_certificates_is_transitive_and_agrees_with_the_hash(asked, follow):
    follow(short_search=1, regions_turn=1)
    market = generate("complete", buyers=4, goods=3)
    fresh = solve(market, **asked).certificate
    stored = check(bytes(solve(market, **asked).certificate)).certificate
    respaced = check(json.dumps(json.loads(bytes(stored))).encode()).certificate
    others = [
        solve(market.replace(supply=2), **asked).certificate,
        solve(market, minimize="revenue").certificate,
    ]
    with mock.patch.object(proving.Prover, "__init__", side_effect=AssertionError):
        assert fresh == stored and fresh not in others
        assert (stored == respaced) == ("all" in asked or "maximize" in asked)
        for a, b, c in itertools.product([fresh, stored, respaced, *others], repeat=3):
            assert (a == b) == (b == a)
            if a == b:
                assert hash(a) == hash(b) and (a == c) == (b == c)


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0, 0.2])
def test_save_stops_its_search_at_a_time_limit_and_writes_nothing(seconds, tmp_path):
    certificate = solve(generate("complete", buyers=25, goods=25), all=True).certificate
    assert certificate.format == 1 and certificate._deferred.needs_search
    (path := tmp_path / "c.json").write_text("earlier")
    with pytest.raises(LimitReached, match="time limit"):
        certificate.save(path, time_limit=seconds)
    assert path.read_text() == "earlier" and certificate.ranges


def test_save_within_its_time_limit_keeps_the_proof_that_it_found(follow, tmp_path):
    follow(short_search=1, regions_turn=1)
    certificate = solve(generate("complete", buyers=4, goods=3), all=True).certificate
    assert certificate._deferred.needs_search
    certificate.save(tmp_path / "c.json", time_limit=600)
    with mock.patch.object(proving.Prover, "__init__", side_effect=AssertionError):
        certificate.save(tmp_path / "again.json", time_limit=0)
        assert bytes(certificate) == (tmp_path / "c.json").read_bytes()
    assert check(tmp_path / "again.json").certificate.format == 1


def test_a_solve_that_stores_its_certificate_runs_the_checker_once(cli):
    with mock.patch("sppe_cert.checker.grammar.load", wraps=json.loads) as load:
        assert cli("solve", ADS, "-o", "c.json").code == 0
    assert load.call_count == 1 and stored_format("c.json") == "1"


@pytest.mark.parametrize(
    ("limit", "enough"), [("MAX_VALUES", 6), ("MAX_TYPES_UNASKED", 2), ("MAX_BYTES", 2_000)]
)
def test_format_2_is_chosen_automatically_past_each_limit_of_format_1(limit, enough, monkeypatch):
    module = capabilities if limit == "MAX_VALUES" else choice
    monkeypatch.setattr(module, limit, enough)
    assert document(solve(MARKET))["format"] == "sppe-cert/1"
    monkeypatch.setattr(module, limit, 100 if limit == "MAX_BYTES" else enough - 1)
    solution = solve(MARKET)
    assert document(solution)["format"] == "sppe-cert/2"
    assert solution.certificate.digest == check(solution).certificate.digest
    if limit == "MAX_TYPES_UNASKED":
        assert solve(MARKET, format=1).certificate.format == 1
    else:
        with pytest.raises(InputError, match="ask for format 2"):
            solve(MARKET, format=1)


def test_the_estimated_size_of_format_1_is_an_upper_bound_within_a_factor_of_2():
    data = data_of(small_log())
    draft = claims.without_search(data, SECOND_PRICE, Goal(Claim.EQUILIBRIUM), "auto")
    assert 1 < format1.size(data, draft.answers) / len(writing.text(data, draft, 1)) < 2


@pytest.mark.parametrize("format", [0, 3, "2", True])
def test_a_format_other_than_1_or_2_is_refused(format):
    with pytest.raises(InputError, match="1 or 2"):
        solve(MARKET, format=format)


@settings(max_examples=60)
@given(markets())
def test_the_quick_count_of_good_types_agrees_with_the_reduced_game(market):
    count = len(reduce(data_of(market)).types)
    assert not has_more_types(data_of(market), count)
    assert not count or has_more_types(data_of(market), count - 1)


@pytest.mark.slow
def test_a_search_past_the_limit_of_types_builds_no_dense_game(follow, monkeypatch):
    follow(most_types=100)
    monkeypatch.setattr("sppe_cert.solver.few_goods.reduction.Game", None)
    solution = solve(small_log(), all=True, format=1)
    assert solution.claim == "equilibrium" and "at most 100 types" in solution.shortfall


def test_a_note_suggests_format_2_only_when_storing_many_goods_in_the_default_format(
    cli, monkeypatch
):
    assert "format" not in cli("solve", ADS, "-o", "c.json").err
    monkeypatch.setattr(choice, "_MANY_GOODS", 4)
    assert "--format 2 would be" in cli("solve", ADS, "-o", "c.json").err
    assert "format" not in cli("solve", ADS).err + cli("solve", ADS, "-o", "c", "--format", 1).err


@pytest.mark.slow
def test_a_rerun_keeps_only_certificates_of_the_right_format(cli, monkeypatch):
    monkeypatch.setattr(summary, "_MOST_PRICED_GOODS", 3)
    sweep = "sweep", ADS, "--vary", "budgets=1:2:2", "--jobs", 1, "-o", "out"
    for named, stored, reused in (2, 2, 0), (2, 2, 2), (None, 1, 0), (1, 1, 2), (2, 2, 0):
        ran = cli(*sweep, *(("--format", named) if named else ()))
        assert f"({reused} reused)" in ran.err
        assert stored_format("out/point-00001.cert.json") == str(stored)
        assert ("price:news" in rows("out/summary.csv")[0]) == (stored == 1)


def test_audit_stores_its_certificate_in_the_requested_format(cli):
    Path("given.csv").write_text("buyer,multiplier\nacme,2/5\nzest,1\n")
    cli("audit", EXAMPLES / "one-good.json", "given.csv", "-o", "c.json", "--format", 2)
    assert stored_format("c.json") == "2"


def test_both_formats_show_the_same_results(cli):
    shown = []
    for format in 1, 2:
        solve(small_log(), format=format).certificate.save("c.json")
        found = json.loads(cli("explain", "c.json", "--json", "--tables", "t").out)
        words = [cli("explain", "c.json", *more).out for more in ((), ("--buyer", "b1"))]
        tables = [rows(f"t/{name}.csv") for name in ("buyers", "goods", "allocation")]
        shown.append((found["equilibria"], [text.splitlines()[2:] for text in words], tables))
    assert shown[0] == shown[1] and len(shown[1][1][0]) < 120
    [entry], (everything, _), (_, goods, allocation) = shown[1]
    assert sum(F(row["payment"]) for row in allocation) == F(entry["revenue"])
    best = max(goods, key=lambda row: F(row["price"]) * F(row["sold"]))
    assert next(line for line in everything if line.startswith("a")).split()[0] == best["good"]


def test_very_long_prices_are_exported_as_a_witness_and_a_rounded_value(cli, monkeypatch):
    monkeypatch.setattr(equilibrium, "_MAX_PRICE_BITS", 0)
    market = Market([[10, 1, 5], [4, 3, 0]], [2, 100], reserves=[0, 0, "1/3"])
    assert "price" in solve(market).equilibria[0].frames()["goods"]
    solution = solve(market, format=2)
    assert solution.prices == (4, F(2, 5), F(1, 3)) and not isinstance(solution.prices, tuple)
    solution.certificate.save("c.json")
    [entry] = json.loads(cli("explain", "c.json", "--json", "--tables", "t").out)["equilibria"]
    assert entry["witnesses"] == [1, 0, None] and "prices" not in entry
    assert entry["prices_rounded"] == ["4", "0.4", "0.333333333333"]
    assert entry["top_bids_rounded"] == ["4", "3", "2"]
    goods = [(row["witness"], row["price_rounded"]) for row in rows("t/goods.csv")]
    assert goods == list(zip(["b2", "b1", ""], entry["prices_rounded"]))
    payments = solution.equilibria[0].frames()["allocation"].payment_rounded
    assert payments.sum() == pytest.approx(float(solution.revenue))


@pytest.mark.slow
def test_the_environment_variable_sets_the_default_format_of_every_command(cli, monkeypatch):
    monkeypatch.setenv("SPPE_CERT_FORMAT", "2")
    Path("given.csv").write_text("buyer,multiplier\nacme,0.4\nzest,1\n")
    cli("solve", ADS, "-o", "a.json")
    cli("audit", EXAMPLES / "one-good.json", "given.csv", "-o", "b.json")
    cli("sweep", ADS, "--vary", "floor=1", "-o", "out", "--jobs", 2)
    cli("solve", ADS, "-o", "named.json", "--format", 1)
    paths = "a.json", "b.json", "out/point-00000.cert.json", "named.json"
    assert [check(path).certificate.format for path in paths] == [2, 2, 2, 1]
    assert [solve(MARKET, format=x).certificate.format for x in (None, 1)] == [2, 1]


def test_format_1_in_the_environment_is_ignored_if_it_cannot_hold_the_result(monkeypatch):
    monkeypatch.setenv("SPPE_CERT_FORMAT", "1")
    assert [solve(MARKET, bounds=x).certificate.format for x in (False, True)] == [1, 2]


def test_an_unknown_format_in_the_environment_is_refused(cli, monkeypatch):
    monkeypatch.setenv("SPPE_CERT_FORMAT", "two")
    ran = cli("solve", ADS)
    assert ran.code == 2 and "SPPE_CERT_FORMAT is 'two'" in ran.err
    assert cli("solve", ADS, "--format", 2).code == 0
