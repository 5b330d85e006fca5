"""What the checker makes of changed certificates with slots."""

from fractions import Fraction as F

import pytest

from sppe_cert import Market, check, solve
from sppe_cert.core.rule import AUCTIONS
from tests.support import document
from tools.fuzzing.mutations import mutations, replaced
from tools.fuzzing.slots import holds
from tools.rebuild import SLOT_MARKET

ONE_AUCTION = Market([[10], [4], [2]], [2, "inf", "inf"])


def honest(auction="gsp", market=ONE_AUCTION, slots=(1, 0.5), **options):
    return document(solve(market, auction=auction, slots=slots, **options))


@pytest.mark.parametrize("auction", AUCTIONS)
def test_whatever_change_is_accepted_is_still_true(auction):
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
def test_another_rule_is_rejected(auction, other):
    assert bool(check({**honest(auction), "auction": other})) == (auction == other)


@pytest.mark.parametrize(
    "slots", [["1", "1/3"], ["2", "1/2"], ["1", "1"], ["1/2", "1"], ["1", "0"]]
)
def test_another_weight_is_rejected(slots):
    assert check({**honest(), "slots": slots}).status == "REJECTED"


def test_a_weight_that_nothing_rests_on_may_change():
    true = honest(market=Market([[10]], [1]))
    assert check({**true, "slots": ["1", "1/3"]})


@pytest.mark.parametrize("slots", [[], ["1"], ["1"] * 65, [1, "1/2"], ["1", "0.5"], "1,1/2", None])
def test_slots_have_one_spelling(slots):
    assert check({**honest(), "slots": slots}).status == "UNREADABLE"


def test_slots_and_vcg_cannot_be_written_onto_another_certificate():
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


def test_a_sole_holder_may_be_listed_but_only_in_its_own_slot():
    true = honest(market=Market([[5], [4], [2]], ["inf"] * 3))
    place = "equilibria", 0, "allocation"
    assert true["equilibria"][0]["allocation"] == []
    assert check(replaced(true, place, [[1, 0, 1, "1"]])).certificate.equilibria[0].revenue == 5
    assert check(replaced(true, place, [[0, 0, 1, "1"]])).rule == "a"
    assert check(replaced(true, place, [[1, 0, 1, "1/2"]])).rule == "b"


@pytest.mark.parametrize("auction", ["gsp", "vcg"])
def test_first_prices_proof_proves_nothing_of_another_rule(auction):
    true = honest(auction)
    ranges = {
        "revenue": [true["equilibria"][0]["revenue"]] * 2,
        "multipliers": [["2/5"] * 2, ["1"] * 2, ["1"] * 2],
    }
    for claim in "all", "bounds":
        forged = {**true, "claim": claim, "ranges": ranges, "proof": {"spent": [], "paced": []}}
        assert check(forged).rule == "slots-claim"


@pytest.mark.parametrize("tiny", [F(1, 10**40), F(1, 10**120)], ids=["fine", "finer"])
def test_bids_that_differ_far_past_the_rough_ones_are_ranked_exactly(tiny):
    market = Market([[3], [3 + tiny], [3 - tiny], [3 + 2 * tiny]], ["inf"] * 4, reserves=[3])
    entry = honest(market=market, slots=[1, 1, 1])["equilibria"][0]
    assert entry["cell"]["top_bidders"] == [[3], [1], [0]] and F(entry["lp"]["delta"]) == tiny
    assert F(entry["revenue"]) == 9 + tiny
