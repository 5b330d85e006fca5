"""What Python shows of approximate certificates. These are written out, so no solver is needed."""

import json
import pickle
from fractions import Fraction

import pytest

from sppe_cert import Market, check, compare, explain, solve
from sppe_cert.analysis.conclusion import Conclusion, Multipliers, Others
from sppe_cert.api.request import Request
from sppe_cert.api.results import contents
from tools.approximate_specimens import ONE_SLOT, TWO_SLOTS


def verified(document):
    verdict = check(document)
    assert verdict, verdict.message
    return verdict.certificate


def one_good(values, budgets, targets, multipliers, revenue, allocation=(), reserve=None, **keys):
    """Return the verified certificate of one auction, to the tolerance 0.01 and the cap 4."""
    market = {
        "buyers": [f"b{i + 1}" for i in range(len(values))],
        "goods": ["g1"],
        "budgets": budgets,
        "counts": [len(values)],
        "bidders": list(range(len(values))),
        "values": values,
        "denominator": 1,
        **({"reserves": [reserve]} if reserve else {}),
        **({"targets": targets} if targets else {}),
    }
    entry = {"multipliers": multipliers, "allocation": list(allocation), "revenue": revenue}
    head = {"format": "sppe-cert/2", "auction": "second-price", "claim": "approximate"}
    terms = {"tolerance": "1/100", **({"cap": "4"} if targets else {})}
    return verified({**head, **terms, "market": market, "equilibria": [entry], **keys})


def test_buyers_that_share_a_good_at_different_bids_each_get_their_share():
    [entry] = verified(ONE_SLOT).equilibria
    half = Fraction(1, 2)
    assert entry.allocation == ((0, 0, 1), (0, 1, half), (1, 1, half))
    assert entry.good("news").winners == {"acme": half, "zest": half}
    assert entry.prices == (0, Fraction("2.99")) and entry.slots[0].shares == (0.75, 0.25, 0)
    acme = entry.buyer("acme")
    assert (acme.target, acme.value_won, acme.spend) == (1, 1.5, Fraction("1.495"))
    assert (acme.achieved_return, acme.held_by) == (Fraction(300, 299), "target")
    idle = entry.buyer("idle")
    assert (idle.target, idle.achieved_return, idle.held_by) == (None, None, "budget")
    assert (entry.welfare, entry.liquid_welfare, entry.at_cap) == (3, 3, ())


@pytest.mark.parametrize("document", [ONE_SLOT, TWO_SLOTS])
def test_the_tables_add_up_to_what_the_checker_found(document):
    certificate = verified(document)
    [entry], market = certificate.equilibria, certificate.market
    payments = entry.frames()["allocation"].groupby("buyer").payment.sum()
    assert tuple(payments.get(name, 0) for name in market.buyers) == entry.spend
    assert sum(entry.good(name).revenue for name in market.goods) == entry.revenue
    assert sum(entry.buyer(name).value_won for name in market.buyers) == entry.welfare
    assert all(name in explain(certificate, name) for name in market.buyers)


def test_each_kind_of_limit_is_named():
    # b1 pays 4 for a value of 10, b2 bids 4 and loses, and b3 is at the cap but still outbid.
    budgets, targets = ["4", "inf", "inf"], ["2", None, "4"]
    certificate = one_good([10, 4, 1], budgets, targets, ["3/2", "1", "1"], "4")
    [entry] = certificate.equilibria
    assert [entry.buyer(f"b{i}").held_by for i in (1, 2, 3)] == ["budget", "nothing", "cap"]
    assert entry.at_cap == ("b3",) and entry.liquid_welfare == 4
    assert entry.frames()["buyers"].paced.tolist() == [True, False, False]


def test_a_good_that_is_bid_on_near_its_reserve_may_be_partly_sold():
    def near_reserve(share, revenue):
        bids = [1000, 999], ["inf", "inf"], None, ["1", "1"]
        return one_good(*bids, revenue, [[1, 0, share]], reserve="998")

    half, whole = near_reserve("1/2", "999/2"), near_reserve("1", "999")
    assert half.equilibria[0].good("g1").winners == {"b2": Fraction(1, 2)}
    assert compare(solve(half.market.replace(reserves=0, supply=0.75)), half).goods.losses == 1
    assert compare(half, whole).goods.gainers() == ["g1"]


def test_tied_bids_near_the_reserve_win_nothing_unless_they_are_listed():
    unsold = one_good([1000, 1000], ["inf", "inf"], None, ["1", "1"], "0", reserve="998")
    assert unsold.equilibria[0].allocation == ()


def test_an_approximate_result_never_passes_for_an_exact_one():
    rough = one_good([10, 4], ["inf", "inf"], None, ["1", "1"], "10", auction="first-price")
    exact = solve(rough.market, auction="first-price").certificate
    assert rough.equilibria[0].multipliers == exact.equilibria[0].multipliers
    assert rough != exact and rough.equilibria[0] != exact.equilibria[0]
    assert (rough.claim, rough.tolerance, rough.cap) == ("approximate", Fraction(1, 100), None)
    assert (exact.tolerance, rough.ranges, rough.families) == (None, None, ())
    change = compare(exact, rough)
    assert all("approximate" in repr(x).lower() for x in (rough, rough.equilibria[0], change))
    assert (change.direction, change.holds) == ("unproved", False)
    conclusion = Conclusion.of(contents(rough))
    assert (conclusion.multipliers, conclusion.others) == (Multipliers.UNKNOWN, Others.APPROXIMATE)


def test_saving_and_pickling_keep_the_certificate_and_its_market(tmp_path):
    certificate = verified(ONE_SLOT)
    certificate.save(tmp_path / "saved.json")
    assert json.loads((tmp_path / "saved.json").read_text()) == ONE_SLOT
    assert pickle.loads(pickle.dumps(certificate)).equilibria == certificate.equilibria
    assert certificate.market.targets == (1, 1, None) and certificate.cap == 10


def test_a_buyer_with_a_target_is_judged_by_value_won():
    before = solve(Market([[10], [4]], ["inf", "inf"]))
    after = one_good([10, 6], ["inf", "inf"], ["1", None], ["4", "1"], "6")
    change = compare(before, after)
    assert change.buyer("b1").surplus.change == -2 and change.buyer("b1").value_won.change == 0
    assert change.buyers["b1"].before == 10 and change.buyers.losers() == []
    assert change.liquid_welfare.after == 10


@pytest.mark.parametrize(
    ("options", "is_met"),
    [
        ({"tolerance": 0.01}, True),
        ({"tolerance": 0.01, "cap": 10}, True),
        ({"tolerance": 0.01, "cap": 4}, False),
        ({}, False),
        ({"bounds": True}, False),
    ],
)
def test_a_certificate_meets_only_a_request_with_its_tolerance_and_cap(options, is_met):
    assert Request(**options).is_met_by(verified(ONE_SLOT)) == is_met
