"""A short, seeded run of the differential fuzzing, and tests that it catches planted faults."""

import pytest

from sppe_cert import read_market
from sppe_cert.core.rationals import ZERO
from sppe_cert.solver.few_goods import bid_profile
from sppe_cert.solver.few_goods.cells import enumeration, witnesses
from sppe_cert.solver.few_goods.paper import algorithm1
from sppe_cert.support.errors import SolverError
from tools.fuzz import CAMPAIGNS, fuzz

COUNTS = {
    "flow": 150,
    "paper": 40,
    "reserves": 50,
    "milp": 50,
    "unpruned": 120,
    "optima": 60,
    "bounds": 100,
    "invariance": 60,
    "steps": 40,
    "first-price": 20,
    "slots": 120,
    "slots-milp": 20,
    "targets": 40,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CAMPAIGNS)
def test_each_fuzzing_campaign_finds_no_disagreement(name, tmp_path):
    check, strategy, _ = CAMPAIGNS[name]
    tally = fuzz(check, strategy, COUNTS[name], 0, tmp_path / "failure.json")
    agreed = sum(count for verdict, count in tally.items() if verdict.startswith("agree"))
    assert agreed >= (0.8 if name == "bounds" else 0.95) * COUNTS[name]


def charge_first_price(monkeypatch):
    first_prices = property(lambda self: [ZERO, *self.top_bids[1:]])
    monkeypatch.setattr(bid_profile.BidProfile, "prices", first_prices)


def drop_the_dummy_witness(monkeypatch):
    rivals = witnesses.rivals
    monkeypatch.setattr(
        witnesses, "rivals", lambda *where: [w for w in rivals(*where) if w.buyer is not None]
    )


def skip_lower_dimensional_cells(monkeypatch):
    every_cell = enumeration.cells

    def open_cells(game, prune):
        return (c for c in every_cell(game, prune) if c.bounds.pinned().sum() == game.terms)

    monkeypatch.setattr(enumeration, "cells", open_cells)


def let_the_seller_keep_what_ties(monkeypatch):
    monkeypatch.setattr(algorithm1, "_selling_most", lambda cell, system, point, seller: point)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("campaign", "plant"),
    [
        ("flow", charge_first_price),
        ("flow", drop_the_dummy_witness),
        ("flow", skip_lower_dimensional_cells),
        ("reserves", let_the_seller_keep_what_ties),
    ],
)
def test_a_planted_fault_is_caught_shrunk_and_saved(campaign, plant, monkeypatch, tmp_path):
    check, strategy, _ = CAMPAIGNS[campaign]
    with monkeypatch.context() as patch:
        plant(patch)
        with pytest.raises((AssertionError, SolverError)):
            fuzz(check, strategy, 200, 0, tmp_path / "failure.json")
    market = read_market(tmp_path / "failure.json")
    assert len(market.buyers) * len(market.goods) <= 4
    check(market)
