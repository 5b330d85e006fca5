"""The checker's verdicts on altered certificates with slots."""

import json
from fractions import Fraction as F
from unittest import mock

import pytest

from sppe_cert import Market, check, checker, solve
from sppe_cert.checker.slots import outcome
from sppe_cert.core.rule import AUCTIONS
from tests.support import document
from tools.fuzzing.mutations import mutations, replaced
from tools.fuzzing.slots import holds
from tools.rebuild import SLOT_MARKET

ONE_AUCTION = Market([[10], [4], [2]], [2, "inf", "inf"])


def honest(auction="gsp", market=ONE_AUCTION, slots=(1, 0.5), **options):
    return document(solve(market, auction=auction, slots=slots, **options))


@pytest.mark.slow
@pytest.mark.parametrize("auction", AUCTIONS)
def test_every_accepted_mutation_of_a_certificate_with_slots_is_still_true(auction):
    true = honest(auction, SLOT_MARKET, [1, 0.5, 0.25], all=auction == "first-price")
    accepted, rejected = [], 0
    for path, changed in [*mutations(true), *mutations(true, shapes=True)]:
        if certificate := check(changed).certificate:
            assert holds(certificate.market, changed), path
            accepted.append(path)
        else:
            rejected += 1
    assert rejected > 1_000
    assert not [path for path in accepted if {"revenue", "delta", "top_bidders"} & set(path)]


@pytest.mark.parametrize("auction", AUCTIONS)
@pytest.mark.parametrize("other", AUCTIONS)
def test_a_certificate_with_a_changed_auction_rule_is_rejected(auction, other):
    assert bool(check({**honest(auction), "auction": other})) == (auction == other)


@pytest.mark.parametrize(
    "slots", [["1", "1/3"], ["2", "1/2"], ["1", "1"], ["1/2", "1"], ["1", "0"]]
)
def test_a_certificate_with_a_changed_slot_weight_is_rejected(slots):
    assert check({**honest(), "slots": slots}).status == "REJECTED"


def test_the_weight_of_an_unsold_slot_can_change_without_making_a_certificate_false():
    true = honest(market=Market([[10]], [1]))
    assert check({**true, "slots": ["1", "1/3"]})


@pytest.mark.parametrize("slots", [[], ["1"], ["1"] * 65, [1, "1/2"], ["1", "0.5"], "1,1/2", None])
def test_slots_that_are_not_in_canonical_form_are_unreadable(slots):
    assert check({**honest(), "slots": slots}).status == "UNREADABLE"


def test_adding_slots_or_vcg_to_a_certificate_or_removing_its_slots_makes_it_unreadable():
    for format in 1, 2:
        plain = document(solve(ONE_AUCTION, format=format))
        assert check({**plain, "slots": ["1", "1/2"]}).status == "UNREADABLE"
        assert check({**plain, "auction": "vcg"}).status == "UNREADABLE"
    without = {key: item for key, item in honest().items() if key != "slots"}
    assert check(without).status == "UNREADABLE"


def test_a_buyer_that_holds_two_slots_is_rejected():
    """Nothing else is wrong: the bids tie, the slots are sold, and no budget binds."""
    true = honest(market=Market([[4], [4], [2]], ["inf"] * 3))
    greedy = replaced(true, ("equilibria", 0, "allocation"), [[0, 0, 0, "1"], [0, 0, 1, "1"]])
    verdict = check(greedy)
    assert verdict.rule == "two-slots" and "buyer 'b1' has 2 slots of good 'g1'" in verdict.message
    swapped = replaced(true, ("equilibria", 0, "allocation"), [[1, 0, 0, "1"], [0, 0, 1, "1"]])
    assert check(swapped)


def test_the_sole_winner_of_a_slot_may_be_listed_but_only_in_its_own_slot():
    true = honest(market=Market([[5], [4], [2]], ["inf"] * 3))
    place = "equilibria", 0, "allocation"
    assert true["equilibria"][0]["allocation"] == []
    assert check(replaced(true, place, [[1, 0, 1, "1"]])).certificate.equilibria[0].revenue == 5
    assert check(replaced(true, place, [[0, 0, 1, "1"]])).rule == "a"
    assert check(replaced(true, place, [[1, 0, 1, "1/2"]])).rule == "b"


@pytest.mark.parametrize("auction", ["gsp", "vcg"])
def test_a_first_price_proof_is_rejected_under_gsp_and_vcg(auction):
    true = honest(auction)
    ranges = {
        "revenue": [true["equilibria"][0]["revenue"]] * 2,
        "multipliers": [["2/5"] * 2, ["1"] * 2, ["1"] * 2],
    }
    for claim in "all", "bounds":
        forged = {**true, "claim": claim, "ranges": ranges, "proof": {"spent": [], "paced": []}}
        assert check(forged).rule == "slots-claim"


@pytest.mark.parametrize("tiny", [F(1, 10**40), F(1, 10**120)], ids=["fine", "finer"])
def test_bids_that_are_closer_than_the_checkers_approximations_are_ranked_exactly(tiny):
    market = Market([[3], [3 + tiny], [3 - tiny], [3 + 2 * tiny]], ["inf"] * 4, reserves=[3])
    entry = honest(market=market, slots=[1, 1, 1])["equilibria"][0]
    assert entry["cell"]["top_bidders"] == [[3], [1], [0]] and F(entry["lp"]["delta"]) == tiny
    assert F(entry["revenue"]) == 9 + tiny


def test_the_long_denominators_of_shared_slots_cancel_before_a_buyers_spend_is_summed():
    # Buyer 0 ties with a different buyer on each good, and each tie is split at its own fraction.
    goods = range(1, 31)
    values = [
        [1000 + 3 * j for j in goods],
        *([2000 * (j == k) for j in goods] for k in goods),
        [100] * len(goods),
    ]
    market = Market(values, ["inf", *[500] * len(goods), "inf"])
    data = json.dumps(honest(market=market)).encode()
    with mock.patch.object(outcome, "total", wraps=outcome.total) as total:
        [verified] = checker.verify(data).equilibria
    shares = [holders[0] for holders in verified.listed[0].values()]
    assert len({share.q for share in shares}) > 20
    amounts = max((call.args[0] for call in total.call_args_list), key=len)
    assert len(amounts) == len(goods) and {amount.q for amount in amounts} == {1}
    assert sum(verified.slot_revenues) == verified.revenue
