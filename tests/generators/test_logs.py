"""The generators of random auction logs."""

import hashlib
import io
import math
import statistics
from collections import Counter, defaultdict
from fractions import Fraction as F

import pytest

from sppe_cert import InputError, generate, read_market
from sppe_cert.generators import logs
from sppe_cert.generators.log_kinds import LOG_KINDS, LONG_TAILS, SHAPES
from sppe_cert.generators.tables import GENERATORS

DIGESTS = {
    "log": "2b4de9d9107ff9a9",
    "cents": "ac947fe120d85220",
    "thin": "1d388398d5a24c6c",
    "dense": "7a5a3397e9def6e9",
    "lines": "508ea006d14043ce",
    "keywords": "83845262e67182ce",
    "ratings": "42fa42b85c92c18e",
    "clicks": "00cfd6a66a494387",
    "alike": "a18e9c1ed618f4a5",
    "clones": "cb136a7c3dc640d1",
    "whale-log": "0d6b9314de01fa8c",
    "tail": "c82aa72f85ff8069",
    "gigs": "83f668e787f5e120",
}


@pytest.mark.parametrize("generator", DIGESTS)
def test_the_log_generated_from_a_seed_never_changes(cli, generator):
    text = cli("generate", generator, "--buyers", 30, "--auctions", 2000, "--seed", 1).out
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == DIGESTS[generator]


@pytest.mark.parametrize("generator", LOG_KINDS)
@pytest.mark.parametrize("size", [(200, 30, 7), (9, 400, 1, 0.2), (2, 3, 0, 1000)])
def test_a_generated_market_equals_the_market_read_from_its_csv(generator, size, monkeypatch):
    monkeypatch.setattr(logs, "_ROWS_AT_A_TIME", 50)
    text = "".join(logs.csv_blocks(generator, *size))
    assert read_market(io.StringIO(text)) == logs.log_market(generator, *size)


@pytest.mark.parametrize("generator", [*SHAPES, *LONG_TAILS])
def test_a_log_of_one_buyer_and_one_auction_has_one_bid(generator):
    assert {len(logs.log_market(generator, 1, 1, seed).bids) for seed in range(40)} == {1}


def test_no_log_generator_has_the_name_of_a_table_generator():
    assert not LOG_KINDS.keys() & GENERATORS.keys()


@pytest.mark.parametrize("generator", LOG_KINDS)
def test_the_budget_scale_changes_only_the_budgets(generator, cli):
    text = cli("generate", generator, "--buyers", 9, "--goods", 90, "--budget-scale", "1/5").out
    scaled, plain = read_market(io.StringIO(text)), generate(generator, buyers=9, goods=90)
    assert scaled == generate(generator, buyers=9, goods=90, budget_scale=0.2)
    assert scaled.replace(budgets=plain.budgets) == plain
    assert all(0 <= new - old / 5 <= F(2, 100) for new, old in zip(scaled.budgets, plain.budgets))


def by_auction(generator):
    """Return each auction's bids by buyer, for a log of 60 buyers and 1,000 auctions."""
    auctions = defaultdict(dict)
    for buyer, good, value in generate(generator, buyers=60, goods=1000).bids:
        auctions[good][buyer] = value
    return list(auctions.values())


def values_of(generator):
    return [value for bids in by_auction(generator) for value in bids.values()]


def test_each_buyer_in_a_lines_log_always_bids_one_round_price():
    prices = {pair for bids in by_auction("lines") for pair in bids.items()}
    assert len(prices) == 60 and {price % F(1, 4) for _, price in prices} == {0}


def test_auctions_recur_in_a_keywords_log():
    searches = Counter(frozenset(bids.items()) for bids in by_auction("keywords"))
    assert 100 < len(searches) <= 200 and max(searches.values()) > 100
    assert {value % F(5, 1000) for value in values_of("keywords")} == {0}


def test_values_in_a_ratings_log_are_whole_numbers_from_1_to_5():
    assert set(values_of("ratings")) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize(("generator", "least", "most"), [("clicks", 3, 1000), ("alike", 1, 1.05)])
def test_values_with_click_rates_are_doubles_whose_ratios_vary_within_the_expected_range(
    generator, least, most
):
    values = values_of(generator)
    assert all(F(repr(float(value))) == value for value in values)
    assert sum(F(f"{float(value):.15e}") != value for value in values) > len(values) / 5
    ratios = defaultdict(list)
    for bids in by_auction(generator):
        first, last = min(bids), max(bids)
        ratios[first, last].append(bids[first] / bids[last])
    assert least < max(max(found) / min(found) for found in ratios.values()) < most


def test_buyers_in_a_clones_log_share_a_few_rows_of_values():
    assert 15 <= len(set(generate("clones", buyers=60, goods=1000).values)) <= 20


def test_values_in_a_whale_log_span_more_than_five_orders_of_magnitude():
    values = values_of("whale-log")
    assert max(values) > 10**5 * min(values)


def bids_per_buyer(market):
    return sorted(Counter(buyer for buyer, _, _ in market.bids).values())


def test_in_a_tail_most_buyers_bid_once_or_twice_and_a_few_very_often():
    market = generate("tail", buyers=5000, goods=2000)
    counts = bids_per_buyer(market)
    assert statistics.median(counts) <= 2 and counts[-1] > 600
    assert 6.5 < len(market.bids) / 2000 < 7.1
    assert {value % F(1, 100) for _, _, value in market.bids} == {0}


def test_in_gigs_every_buyer_has_a_few_bids_and_the_budget_for_an_equal_share():
    market = generate("gigs", buyers=1000, goods=2000)
    assert bids_per_buyer(market)[-1] < 20 and 3 < len(market.bids) / 2000 < 3.4
    assert 400 < statistics.median(value for _, _, value in market.bids) < 600
    bidders, shares = Counter(good for _, good, _ in market.bids), Counter()
    for buyer, good, value in market.bids:
        shares[buyer] += value / bidders[good]
    for buyer, budget in enumerate(market.budgets):
        assert budget == pytest.approx(shares[buyer] * math.exp(-0.1), abs=0.02)


@pytest.mark.parametrize("scale", [0, -1, float("nan"), float("inf"), "much", None, True, 10**400])
def test_the_budget_scale_must_be_a_positive_number(scale):
    with pytest.raises(InputError, match="budget scale must be"):
        generate("lines", budget_scale=scale)


def test_the_limit_on_bids_applies_to_the_number_actually_drawn(monkeypatch):
    monkeypatch.setattr(logs, "MAX_BIDS", 1300)  # 100 auctions draw about 1,200 bids.
    monkeypatch.setitem(logs.DRAWS, "clones", lambda *_: [range(1301)] * 3)
    with pytest.raises(InputError, match="limit of 1,300 bids"):
        generate("clones", goods=100)


def test_logs_and_tables_have_their_own_default_sizes(cli):
    assert ",a20000," in cli("generate", "thin").out.splitlines()[-1]
    header, *rows = cli("generate", "ads").out.splitlines()
    assert header.endswith(",g4") and len(rows) == 10


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["log", "--auctions", 10**7], "limit of 50,000,000 bids"),
        (["dense", "--buyers", 10**4], "limit of 50,000,000 bids"),
        (["complete", "--buyers", 10**8], "limit of 50,000,000 values"),
        (["thin", "--seed", -1], "0 or more"),
        (["whales", "--budget-scale", 2], "only for logs"),
        (["whale-log", "--budget-scale", "1e9"], "use a smaller scale"),
    ],
)
def test_the_generate_command_refuses_bad_sizes_seeds_and_scales(cli, arguments, words):
    ran = cli("generate", *arguments)
    assert (ran.code, ran.out) == (2, "") and words in ran.err
