"""First-price auctions: the solver's routes, the checker's rules, and each claim's result."""

import random
from fractions import Fraction

import pytest

from sppe_cert import InputError, Market, check, solve
from sppe_cert.generators.log_kinds import LOG_KINDS
from tests.support import document
from tools.bench.odd_logs import ODD_LOGS, drawn_log

FIRST = {"auction": "first-price"}
# The first buyer is paced to 1/2, and spends its 4 on the first two goods. The second is unpaced,
# ties with it on the first good, and ties with the reserve on the third.
TIES = Market([[6, 4, 0], [3, 0, 5]], [4, 4], reserves=[0, 2, 5])


def small_market(seed):
    rng = random.Random(seed)
    n, m = rng.randint(1, 4), rng.randint(1, 4)
    return Market(
        [[rng.choice([0, 1, 2, 2, 4]) for _ in range(m)] for _ in range(n)],
        [rng.choice([0, 1, 1, 2, 3, 4, "inf"]) for _ in range(n)],
        reserves=[rng.choice([0, 1, 2, 2]) for _ in range(m)],
        supply=[rng.choice([0, 1, 1, 1, 2]) for _ in range(m)],
    )


def test_a_winner_pays_the_top_bid_at_first_price():
    solution = solve(Market([[10], [4]], [7, 100]), **FIRST)
    assert solution.multipliers == (Fraction(7, 10), 1)
    assert (solution.prices, solution.revenue, solution.route) == ((7,), 7, "first-price")
    stored = document(solution)
    assert (stored["format"], stored["auction"]) == ("sppe-cert/2", "first-price")
    assert check(stored).certificate.auction == "first-price"
    assert solve(Market([[10], [4]], [7, 100])).certificate.auction == "second-price"


def test_a_lone_bidder_pays_its_bid_at_first_price():
    assert solve(Market([[3, 5]], [4]), **FIRST).prices == (Fraction(3, 2), Fraction(5, 2))


@pytest.mark.parametrize("claim", ["all", "bounds"])
def test_first_price_revenue_varies_only_through_ties_with_the_reserve(claim):
    solution = solve(TIES, **{claim: True}, **FIRST)
    assert solution.claim == claim and solution.complete
    assert solution.ranges.unique and solution.multipliers == (Fraction(1, 2), 1)
    assert solution.ranges.revenue == (4, 8)
    assert [equilibrium.revenue for equilibrium in solution.equilibria] == [8, 4]


def test_all_first_price_equilibria_form_one_family():
    (family,) = solve(TIES, all=True, **FIRST).families
    assert not family.is_continuum and family.ranges.revenue == (4, 8)
    assert len(family.constraints) == 1


@pytest.mark.parametrize("objective", ["revenue", "paced-welfare", "welfare"])
def test_every_objective_has_its_extremes_at_the_same_equilibria_as_revenue(objective):
    assert solve(TIES, maximize=objective, **FIRST).revenue == 8
    assert solve(TIES, minimize=objective, **FIRST).revenue == 4


@pytest.mark.slow
def test_methods_and_claims_agree_on_small_first_price_markets():
    varying = 0
    for market in map(small_market, range(300)):
        every = solve(market, all=True, **FIRST)
        plain = solve(market, method="cells", **FIRST)
        assert plain.multipliers == every.multipliers
        assert plain.revenue == every.ranges.revenue[1]
        assert solve(market, minimize="welfare", **FIRST).revenue == every.ranges.revenue[0]
        varying += len(every.equilibria) > 1
    assert varying > 30


@pytest.mark.slow
@pytest.mark.parametrize(
    "generator", sorted({*LOG_KINDS, *ODD_LOGS} - {"crowded", "keywords", "recurring"})
)
@pytest.mark.parametrize("reserves", [False, True])
def test_a_first_price_log_is_solved_by_smoothing(generator, reserves):
    market = drawn_log(generator, 12, 900, 3, reserves=reserves)
    solution = solve(market, all=True, **FIRST)
    assert solution.route == "smoothing" and solution.ranges.unique
    assert solution.prices == solution.equilibria[0].top_bids


@pytest.mark.parametrize("claim", [{}, {"all": True}, {"bounds": True}, {"maximize": "revenue"}])
@pytest.mark.parametrize(("real", "said"), [("first", "second"), ("second", "first")])
def test_a_certificate_switched_between_first_and_second_price_is_rejected(real, said, claim):
    market = Market([[10, 1], [4, 3]], [7, 100])
    stored = document(solve(market, auction=f"{real}-price", format=2, **claim))
    assert check({**stored, "auction": f"{said}-price"}).status == "REJECTED"


@pytest.mark.parametrize("claim", ["all", "bounds"])
def test_a_proof_is_rejected_under_the_other_auction_even_if_its_equilibrium_holds(claim):
    market = Market([[10], [4]], [2, 100])  # The one good is tied, so both auctions charge 4.
    for real, said in ("first-price", "second-price"), ("second-price", "first-price"):
        assert check({**document(solve(market, auction=real, format=2)), "auction": said})
        proved = document(solve(market, auction=real, format=2, **{claim: True}))
        assert check({**proved, "auction": said}).rule == "proof-shape"


def sets_of(count):
    return [[i for i in range(count) if k >> i & 1] for k in range(2**count)]


@pytest.mark.slow
def test_no_set_of_buyers_proves_a_false_extreme():
    tried = 0
    for market in map(small_market, range(120)):
        stored = document(solve(market, all=True, **FIRST))
        if len(stored["equilibria"]) < 2:
            continue
        del stored["ranges"]
        most, least = stored["equilibria"]
        for claim, key, wrong in ("maximum", "spent", least), ("minimum", "paced", most):
            for buyers in sets_of(len(market.buyers)):
                for entries in [wrong], [most, least]:
                    proof = {"objective": "revenue", key: buyers}
                    verdict = check(
                        {**stored, "claim": claim, "equilibria": entries, "proof": proof}
                    )
                    assert verdict.rule in {f"not-{key}", "may-earn-more", "may-earn-less"}
                    tried += 1
    assert tried > 500


@pytest.mark.parametrize(("kept", "rule"), [(0, "may-earn-less"), (1, "may-earn-more")])
@pytest.mark.parametrize("claim", ["all", "bounds"])
def test_a_certificate_that_omits_an_extreme_equilibrium_is_rejected(claim, kept, rule):
    stored = document(solve(TIES, **{claim: True}, **FIRST))
    entry = stored["equilibria"][kept]
    stored["ranges"]["revenue"] = [entry["revenue"]] * 2
    proof = {**stored["proof"], "spent" if kept else "paced": []}
    assert check({**stored, "equilibria": [entry], "proof": proof}).rule == rule


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({**FIRST, "format": 1}, "format 1 cannot hold first price"),
        ({**FIRST, "method": "paper"}, "the method paper is for second price"),
        ({"auction": "dutch"}, "is not one of second-price, first-price"),
    ],
)
def test_an_unknown_auction_and_options_unsupported_at_first_price_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        solve(TIES, **options)


def test_format_1_cannot_name_an_auction():
    assert check({**document(solve(TIES)), **FIRST}).status == "UNREADABLE"
