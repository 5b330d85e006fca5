"""Each safeguard of the Newton steps, on a market that does not converge in time without it."""

from fractions import Fraction as F

import numpy as np
import pytest

from sppe_cert import Market
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs.smoothing import newton, path, start
from sppe_cert.solver.logs.smoothing.blocs import Blocs
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket
from sppe_cert.solver.logs.smoothing.newton import Newton
from sppe_cert.support.errors import Stalled
from tools.bench.odd_logs import drawn_log

WITHOUT = {
    "the largest step size": (newton, "_LARGEST_STEP_SIZE", 1e3),
    "caution": (Newton, "_caution", lambda *_: 1),
    "backtracking": (path, "_BACKTRACKS", 0),
    "damping shared by a market": (newton, "_SHARED_DAMPING", 0),
    "damping": (Newton, "_damping", lambda _, spend, *__: 1e-14 * spend.scales),
    "step sizes that adapt": (Newton, "learn", lambda *_: None),
    "the prediction's damping": (newton, "_PREDICTION_DAMPING", 1e-14),
    "the ratio test": (Blocs, "ratio_test", lambda _, moves, *__: moves),
    "whole moves within a bloc": (Blocs, "common", lambda _, moves, *__: moves),
}
MARKETS = {
    "the largest step size": lambda: drawn_log("thin", 8, 40, 235, F(1, 10)),
    "caution": lambda: drawn_log("tail", 8, 40, 45, F(3, 10)),
    "backtracking": lambda: drawn_log("keywords", 60, 100, 365, F(1)),
    "damping shared by a market": lambda: drawn_log("coarse", 30, 40, 931, F(1)),
    "damping": lambda: Market([[19, 29], [28, 30]], [14, 15]),
    "step sizes that adapt": lambda: Market([[6, 8], [7, 8]], [2, 2]),
    "the prediction's damping": lambda: drawn_log("coarse", 60, 100, 192, F(1)),
    "the ratio test": lambda: Market([[53, 0, 162, 459], [164, 5, 0, 846]], [79, 511]),
    "whole moves within a bloc": lambda: drawn_log("gigs", 60, 100, 759, F(3, 10)),
}


def steps_to_converge(market, monkeypatch):
    """The steps to a width of 1e-9; infinitely many if the path does not get there."""
    steps, step = [], Newton.step
    with monkeypatch.context() as patch, np.errstate(all="ignore"):
        patch.setattr(Newton, "step", lambda *given: (steps.append(1), step(*given))[1])
        try:
            found = start.path_from_afar(FloatMarket.of(Book.of(data_of(market), SECOND_PRICE)))
            found.narrow_to(1e-9)
        except Stalled:
            return np.inf
        return np.inf if found.missing.any() else len(steps)


@pytest.mark.parametrize("safeguard", WITHOUT)
def test_a_safeguard_is_needed(safeguard, monkeypatch):
    market = MARKETS[safeguard]()
    steps = steps_to_converge(market, monkeypatch)
    monkeypatch.setattr(*WITHOUT[safeguard])
    assert steps < 120
    assert steps_to_converge(market, monkeypatch) > 1.5 * steps
