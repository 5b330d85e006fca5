"""Several slots per auction, as they appear in options, tables, comparisons, sweeps and pages."""

import csv
import json
import re
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest

from sppe_cert import InputError, Market, audit, check, compare, crosscheck, report, solve, sweep
from sppe_cert.analysis.amounts import GRID, revenues
from sppe_cert.api.results import contents
from sppe_cert.core.rule import AUCTIONS
from tests.support import document, small_log

LAYOUT = {
    "buyers": ["acme", "zest", "nova"],
    "goods": ["shoes", "hats"],
    "values": [[10, 0], [4, 6], [2, 3]],
    "budgets": [2, "inf", "inf"],
    "supply": [1, 3],
    "reserves": [0, 1],
}
MARKET = Market(**LAYOUT)
"""Under GSP with weights 1 and 1/2, acme and zest share the two slots of shoes.

The slots of shoes cost 4 and 1, and those of hats cost 3 and 1/2.
"""
SLOTS = ("--slots", "1,0.5")
PROPOSALS = re.compile(r"--bounds|--all|ask for bounds|--gap")


@pytest.fixture
def run(cli):
    Path("m.json").write_text(json.dumps(LAYOUT))
    return cli


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def page():
    return re.sub(r"\s+", " ", re.sub(r"<[^>]*>", " ", Path("page.html").read_text("utf-8")))


@pytest.mark.parametrize(
    "slots", ["1,0.5", "1, 1/2", (1, 0.5), np.array([1, 0.5]), iter([F(1), "0.5"])]
)
def test_slot_weights_are_read_exactly(slots):
    assert solve(MARKET, slots=slots).certificate.slots == (1, F(1, 2))


@pytest.mark.parametrize(
    ("slots", "words"),
    [
        ([1, 2], "the weights rise, from 1 to 2 at slot 2"),
        ([1, 0], "slot 2 has the weight 0"),
        ([1, -1], "slot 2: '-1' is negative; write a number that is above 0"),
        ("1,,1", "slot 2: '' is not a number"),
        ([float("inf")], "not finite"),
        ([], "give at least one weight"),
        ([1] * 65, "past the limit of 64"),
        (3, "a weight for each slot"),
        ({1, 2}, "a weight for each slot"),
    ],
)
def test_every_function_refuses_bad_slot_weights(slots, words):
    for call in (
        solve,
        crosscheck,
        lambda m, **k: audit(m, [1] * 3, **k),
        lambda m, **k: sweep(m, "floor=1", **k),
    ):
        with pytest.raises(InputError, match=words):
            call(MARKET, slots=slots)


def test_a_slot_weight_that_looks_like_a_count_gets_a_note(run):
    assert "one slot of weight 3" in run("solve", "m.json", "--slots", 3).err
    assert "note" not in run("solve", "m.json", "--slots", 0.5).err


@pytest.mark.parametrize("format", [None, 1, 2])
def test_one_slot_of_weight_1_gives_the_same_certificate_as_no_slots(format):
    plain = bytes(solve(MARKET, format=format, all=True).certificate)
    for auction in "second-price", "gsp", "vcg":
        for slots in None, [1], "1.0":
            found = solve(MARKET, auction=auction, slots=slots, format=format, all=True)
            assert bytes(found.certificate) == plain


@pytest.mark.parametrize("auction", ["gsp", "vcg"])
@pytest.mark.parametrize("claim", ["--all", "--bounds", "--maximize=revenue", "--minimize=welfare"])
def test_claims_about_every_equilibrium_are_refused_under_gsp_and_vcg(run, auction, claim):
    for command in ["solve"], ["sweep", "--vary", "floor=1", "-o", "out"]:
        ran = run(*command, "m.json", *SLOTS, "--auction", auction, claim)
        assert ran.code == 2 and "no proof about every equilibrium" in ran.err
    assert not Path("out").exists()


@pytest.mark.parametrize("option", ["--method=paper", "--method=cells", "--format=1"])
def test_options_that_need_a_single_slot_are_refused_with_several(run, option):
    ran = run("solve", "m.json", *SLOTS, option)
    assert ran.code == 2 and "slot" in ran.err


@pytest.mark.slow
@pytest.mark.parametrize("auction", ["gsp", "vcg"])
def test_no_output_suggests_a_proof_that_is_refused_with_slots(run, auction):
    rule = *SLOTS, "--auction", auction
    run("solve", "m.json", "--all", "-o", "one.json")
    outputs = [
        run("solve", "m.json", *rule, "-o", "c.json"),
        run("check", "c.json"),
        run("explain", "c.json"),
        run("compare", "one.json", "c.json"),
        run("sweep", "m.json", *rule, "--vary", "floor=1,2", "-o", "out"),
    ]
    assert not [ran for ran in outputs if ran.code or PROPOSALS.search(ran.out + ran.err)]
    for sources in ["c.json"], ["one.json", "c.json"], ["out"]:
        assert run("report", *sources, "-o", "page.html").code == 0
        assert not PROPOSALS.search(page())


def test_a_solution_gives_the_prices_allocation_and_revenue_of_each_slot():
    solution = solve(MARKET, slots=[1, 0.5])
    best, second = solution.slots
    assert (best.weight, best.revenue, best.prices) == (1, 13, (4, 3))
    assert (second.weight, second.revenue, second.prices) == (F(1, 2), F(5, 2), (1, F(1, 2)))
    assert best.allocation == ((0, 0, F(1, 3)), (1, 0, F(2, 3)), (1, 1, 1))
    assert best.shares == (F(1, 12), F(11, 12), 0) and second.shares == (F(1, 6), F(1, 12), F(3, 4))
    assert solution.allocation == ((0, 0, 1), (1, 0, 1), (1, 1, 1), (2, 1, 1))
    assert (solution.prices, solution.spend) == ((4, 3), (2, 12, F(3, 2)))
    assert (solution.welfare, solution.paced_welfare) == (F(65, 2), F(57, 2))
    assert "with 2 slots by GSP" in repr(solution) and "13, 2.5" in solution._repr_html_()
    assert list(solution.frames()["slots"]["revenue"]) == [13, F(5, 2)]
    assert solution.equilibria[0] != solve(MARKET, slots=[1, 0.25]).equilibria[0]
    [only] = (plain := solve(MARKET)).slots
    assert (only.weight, only.revenue, only.allocation) == (1, plain.revenue, plain.allocation)


def test_the_tables_and_the_json_have_each_slot(run):
    ran = run("solve", "m.json", *SLOTS, "--tables", "t", "--json")
    [entry], found = (printed := json.loads(ran.out))["equilibria"], {}
    assert printed["slots"] == ["1", "1/2"] and entry["slot_revenues"] == ["13", "5/2"]
    assert entry["prices"] == [["4", "3"], ["1", "1/2"]] and [2, 1, 1, "1"] in entry["allocation"]
    for name in "buyers", "goods", "allocation", "slots":
        found[name] = table(f"t/{name}.csv")
    assert (
        [row["slot_2"] for row in found["buyers"]]
        == entry["slot_shares"][1]
        == ["1/6", "1/12", "3/4"]
    )
    assert [(row["good"], row["slot"], row["price"]) for row in found["goods"]] == [
        ("shoes", "1", "4"), ("shoes", "2", "1"), ("hats", "1", "3"), ("hats", "2", "1/2")
    ]  # fmt: skip
    for row in found["slots"]:
        paid = sum(F(x["payment"]) for x in found["allocation"] if x["slot"] == row["slot"])
        assert paid == F(row["revenue"]) and row["sold"] == "1"


def test_the_table_of_slots_does_not_overwrite_an_input(run):
    Path("slots.csv").write_text("buyer,budget,g\nacme,1,2\n")
    assert run("solve", "slots.csv", "--tables", ".").code == 0
    assert run("solve", "slots.csv", *SLOTS, "--tables", ".").code == 2
    assert Path("slots.csv").read_text().startswith("buyer")


def test_explaining_a_buyer_names_the_slots_that_it_wins(run):
    run("solve", "m.json", *SLOTS, "-o", "c.json")
    story = run("explain", "c.json", "--buyer", "nova").out
    assert re.search(r"nova +0% +75%", story) and "wins 100% of slot 2 for 1.5" in story
    assert "outbid by 2; is a witness" in story


@pytest.mark.slow
@pytest.mark.parametrize("auction", AUCTIONS)
def test_revenues_by_good_and_surpluses_by_buyer_add_up_to_the_totals_with_slots(auction):
    market = small_log().replace(reserves=0.5)
    before, after = (
        solve(market, auction=auction, slots=x) for x in ([1, 1, 0.5], [1, 1, 0.5, 0.25])
    )
    change = compare(before, after)
    assert sum(one.after for one in change.goods.values()) == after.revenue
    assert sum(one.after for one in change.buyers.values()) == after.welfare - after.revenue
    assert sum(one.change for one in change.slots) == change.revenue.change
    assert change.slots[3].before == 0 < change.slots[3].after
    assert [one.what for one in change.differences] == ["slots"]
    entry = contents(after.certificate).best
    earned = revenues(entry)
    assert all(r <= x * GRID < r + 2 for r, x in zip(earned.rough, earned.exact))
    assert np.exp(entry.revenue_logs) == pytest.approx(list(map(float, earned.exact)))
    assert np.exp(entry.payment_logs).sum() == pytest.approx(float(after.revenue))


def test_a_comparison_names_a_change_of_auction_or_of_slots(run):
    for name, rule in {"one": [], "gsp": SLOTS, "vcg": [*SLOTS, "--auction", "vcg"]}.items():
        run("solve", "m.json", *rule, "-o", name)
    assert "The auction goes from GSP to VCG." in run("compare", "gsp", "vcg").out
    found = json.loads(run("compare", "one", "vcg", "--json").out)
    assert [one["what"] for one in found["differences"]] == ["slots"]
    assert [slot["after"] for slot in found["slots"]] == ["9", "5/2"]
    assert found["after"]["slots"] == ["1", "1/2"] and "slots" not in found["before"]


@pytest.mark.slow
@pytest.mark.parametrize("auction", AUCTIONS)
def test_a_sweep_over_the_number_of_slots_uses_the_leading_weights(auction):
    weights = [1, 0.5, 0.25]
    found = sweep(MARKET, {"slots": [1, 2, 3], "floor": [0, 4]}, auction=auction, slots=weights)
    for point in found:
        count = int(point.values["slots"])
        alone = solve(point.market, auction=auction, slots=weights[:count], format=2)
        assert document(point) == document(alone)
    assert len(found.baseline.certificate.slots) == 3
    frame = found.frame()
    assert list(frame[[f"slot_{n}_revenue" for n in (1, 2, 3)]].sum(axis=1)) == list(
        frame["revenue"]
    )


@pytest.mark.parametrize(
    ("values", "words"),
    [("1,3", "3 slots need"), ("0,1", "0 is not a slot count"), ("1.5", "3/2 is not a slot count")],
)
def test_a_sweep_refuses_a_number_of_slots_that_the_weights_do_not_allow(values, words):
    with pytest.raises(InputError, match=words):
        sweep(MARKET, f"slots={values}", slots=[1, 0.5])


@pytest.mark.slow
def test_a_rerun_reuses_only_certificates_of_the_same_slots(run):
    command = "sweep", "m.json", "--vary", "slots=1,2", "-o", "out", "--jobs", 2
    assert "(0 reused)" in run(*command, *SLOTS).err
    assert "(2 reused)" in run(*command, *SLOTS).err
    assert "(1 reused)" in run(*command, "--slots", "1,0.25").err
    assert check("out/point-00001.cert.json").certificate.slots == (1, F(1, 4))


@pytest.mark.slow
def test_a_sweeps_page_checks_the_number_of_slots_in_each_certificate(run):
    run("sweep", "m.json", *SLOTS, "--vary", "slots=1,2", "-o", "out")
    assert run("report", "out", "-o", "page.html").code == 0
    assert "2 slots earns the seller the most" in page()
    assert "not all of the same auction" not in page()
    Path("out/point-00000.cert.json").write_bytes(Path("out/point-00001.cert.json").read_bytes())
    ran = run("report", "out", "-o", "page.html")
    assert ran.code == 1 and "it is about 2 slots, and its point has 1" in ran.out


def test_a_page_shows_revenue_by_slot_and_each_share(run):
    report(solve(MARKET, slots=[1, 0.5]), "page.html")
    text = page()
    assert "The best slot earns 13, or 83.9% of the revenue." in text
    assert "2 0.5 2.5 16.1% 100%" in text and "nova 0% 75%" in text
    assert "Reserves set the price of 1 good, for 1.5 or" in text


@pytest.mark.slow
@pytest.mark.parametrize("claim", ["--all", "--bounds", "--minimize=welfare"])
def test_a_first_price_proof_with_slots_can_be_explained_and_reported(run, claim):
    Path("m.json").write_text(json.dumps({**LAYOUT, "reserves": [0, 3]}))
    ran = run("solve", "m.json", *SLOTS, "--auction=first-price", claim, "-o", "c", "--tables", "t")
    assert ran.code == 0 and "VERIFIED: with 2 slots at first price" in ran.out
    revenues = [row["revenue"] for row in table("t/slots.csv") if row["slot"] == "2"]
    assert revenues == (["2"] if "min" in claim else ["13/2", "2"])
    told = run("explain", "c").out
    assert "same multipliers" in told and "other shares of those are not ruled out" in told
    assert run("report", "c", "-o", "page.html").code == 0
    assert "Revenue by slot" in page() and "Where the top bids settle" not in page()


def test_audit_crosscheck_and_folders_take_slots(run):
    Path("given.csv").write_text("buyer,multiplier\nacme,2/5\nzest,1\nnova,1\n")
    ran = run("audit", "m.json", "given.csv", *SLOTS, "--auction", "gsp", "--json", "-o", "c.json")
    found = json.loads(ran.out)
    assert (found["verdict"], found["auction"], found["slots"]) == (
        "exact",
        "second-price",
        ["1", "1/2"],
    )
    assert check("c.json").certificate.equilibria[0].revenue == F(31, 2)
    assert run("crosscheck", "m.json", *SLOTS).code == 0
    Path("in").mkdir(), Path("in/a.json").write_text(json.dumps(LAYOUT))
    assert run("solve", "in", *SLOTS, "-o", "out").code == 0
    assert table("out/summary.csv")[0]["slot_2_revenue"] == "5/2"
