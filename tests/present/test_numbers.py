"""The numbers that the page and the terminal show, and the data that the charts plot."""

import json
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from sppe_cert import Market, check, read_market, solve
from sppe_cert.present.html import drawing, pages
from tests.support import EXAMPLES, widened

MARKET = Market([[10, 1], [4, 3]], [2, 100], supply=[1, 5], buyers=["acme", "zest"])
"""acme is paced to 2/5 and shares g1 at 4; zest wins five units of g2 at 2/5."""


@pytest.fixture
def plotted(monkeypatch):
    """Each chart's axes, by title. Nothing is rendered."""
    figures, found, make = [], {}, drawing.Chart
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def chart(title, *rest):
        found[title] = figures[-1].axes[0]
        return make(title, *rest)

    monkeypatch.setattr(drawing, "Chart", chart)
    return found


def words(page):
    body = page.decode().partition("</style>")[2]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


def page(market, **options):
    return words(pages.certificate_page(solve(market, **options).certificate, "name"))


def bars(axes):
    return {bars.get_label(): [bar.get_width() for bar in bars] for bars in axes.containers}


def curves(axes):
    return {line.get_label(): list(line.get_ydata()) for line in axes.lines}


def test_one_equilibrium(plotted):
    text = page(MARKET)
    assert "Revenue 6 Welfare 22 Paced welfare 19 Paced buyers 1 of 2" in text
    assert "acme 0.4 paced 2 2 zest 1 unpaced 4 100" in text
    assert "g1 4 4 1 acme 50%, zest 50% g2 0.4 3 5 zest 100%" in text
    assert bars(plotted["Spend against budget"]) == {
        "budget": [2, 100],
        "paced": [2],
        "unpaced": [4],
    }
    assert bars(plotted["Multipliers"]) == {"paced": [0.4], "unpaced": [1]}
    assert bars(plotted["Price against top bid"]) == {
        "top bid": [4, 3],
        "price": pytest.approx([4, 0.4]),
    }
    assert bars(plotted["Who wins what"]) == {"acme": [0.5, 0], "zest": [0.5, 1]}
    assert plotted["The λ-plane"].lines[-1].get_xydata().tolist() == [[4, 3]]


def test_all_equilibria(plotted):
    assert "Lowest revenue 6 Highest revenue 6 Multipliers unique" in page(MARKET, all=True)
    market = Market(**json.loads((EXAMPLES / "three-equilibria.json").read_text()))
    text = page(market, all=True)
    assert "Lowest revenue 3 Highest revenue 102 Multipliers not unique" in text
    found = solve(market, all=True)
    [revenues] = bars(plotted["Revenue by equilibrium"]).values()
    assert revenues == pytest.approx([102, 402 / 101, 3])
    points = [list(line.get_xdata()) for line in plotted["Multipliers by equilibrium"].lines]
    assert points == [list(map(float, one.multipliers)) for one in found.equilibria]
    assert re.search(rf"Highest multiplier {market.buyers[0]} 0.01 1 ", text)


def test_bounds(plotted):
    document = widened(MARKET, ["17/3", "19/3"], [["1/3", "2/3"], ["1", "1"]])
    text = words(pages.certificate_page(check(document).certificate, "name"))
    assert "Revenue at least 5.66666 Revenue at most 6.33334 Gap 0.056" in text
    assert "acme 0.333333 0.666667 0.4 zest 1 1 1" in text
    assert "The equilibrium found Revenue 6" in text and "unique" not in text
    axes = plotted["Limits on the multipliers"]
    ends = [end for bar in axes.patches for end in (bar.get_x(), bar.get_x() + bar.get_width())]
    assert ends == pytest.approx([1 / 3, 2 / 3, 1, 1])
    assert axes.lines[0].get_xydata().tolist() == [[0.4, 0], [1, 1]]


def test_bounds_that_list_several_equilibria(plotted):
    text = page(read_market(EXAMPLES / "three-equilibria.json"), bounds=True)
    assert "Revenue at least 3 Revenue at most 102 Gap 0" in text
    assert "The listed equilibria Lowest revenue found 3 Highest revenue found 102" in text


def test_all_and_an_optimum_by_boxes(plotted, by_boxes):
    text = page(MARKET, all=True, format=2)
    assert "Lowest revenue 6 Highest revenue 6 Multipliers unique" in text
    assert "1 leaf: a box that is left What is left is points and convex pieces" in text
    assert plotted["The λ-plane"].lines[-1].get_xydata().tolist() == [[4, 3]]
    text = page(MARKET, maximize="welfare", format=2)
    assert "An equilibrium with the maximum welfare Revenue 6 Welfare 22" in text
    assert "The limits of each leaf show that it cannot beat this maximum." in text


@pytest.mark.parametrize("option", ["--bounds", "--all"])
def test_a_sweep_over_every_equilibrium_has_a_band(option, plotted, cli):
    vary = "--vary", "budgets=1:2:2"
    cli("sweep", EXAMPLES / "two-goods.json", *vary, option, "--jobs", 1, "-o", "out")
    assert cli("report", "out", "-o", "page.html").code == 0

    def corners(title, k):
        return set(map(tuple, plotted[title].collections[k].get_paths()[0].vertices.tolist()))

    assert corners("Revenue", 0) == {(1, 9), (1, 10), (2, 11)}
    assert not plotted["Spend"].collections
    if option == "--bounds":
        assert corners("Multipliers", 0) == {(1, 10 / 11), (1, 1), (2, 1)}
        text = words(Path("page.html").read_bytes())
        assert "Revenue At least At most Gap Welfare" in text and "1 VERIFIED 10 9 10 0 14" in text


def test_many_goods_are_shown_by_their_distribution(plotted):
    values = [[1000] * 40, [100] * 10 + [1] * 30]
    assert "Shown: 25 of 40" in page(Market(values, ["inf"] * 2), format=2)
    tops, prices = (patch.get_data() for patch in plotted["Prices of all goods"].patches)
    assert (tops.values[-1], prices.values[0], prices.values[33]) == (40, 30, 10)
    [line] = plotted["Where the revenue comes from"].lines
    assert line.get_xydata()[10] == pytest.approx([1 / 4, 1000 / 1030])
    assert bars(plotted["Price against top bid"])["price"] == [100] * 10 + [1] * 10


def test_a_sweep(plotted, cli):
    vary = "--vary", "budget:acme=1:5:3"
    cli("sweep", EXAMPLES / "one-good.json", *vary, "--jobs", 1, "--format", 2, "-o", "out")
    assert cli("report", "out", "-o", "page.html").code == 0
    assert "3 VERIFIED 4 8.5 1 point-00001" in words(Path("page.html").read_bytes())
    assert list(plotted["Welfare"].lines[0].get_xdata()) == [1, 3, 5]
    totals = [
        [*curves(plotted[title]).values()] for title in ("Revenue", "Welfare", "Paced buyers")
    ]
    assert totals == [[[4, 4, 4]], [[5.5, 8.5, 10]], [[1, 1, 0]]]
    assert curves(plotted["Prices"]) == {"sports": [4, 4, 4]}
    assert curves(plotted["Multipliers"]) == {"acme": [0.4, 0.4, 1], "zest": [1, 1, 1]}
    assert curves(plotted["Spend"]) == {"acme": [1, 3, 4], "zest": [3, 1, 0]}


def test_the_terminal_and_the_tables(cli):
    solve(MARKET, format=2).certificate.save("c.json")
    text = " ".join(cli("explain", "c.json", "--tables", "t").out.split())
    assert "Revenue 6, welfare 22, paced welfare 19; 1 of 2 buyers paced." in text
    assert "g1 4 acme, zest zest 4 g2 3 zest acme 0.4" in text
    assert "acme g1 0.5 2 zest g1 0.5 2 zest g2 1 2" in text
    story = " ".join(cli("explain", "c.json", "--buyer", "acme").out.split())
    assert "g1 10 4 4 4 wins 50% for 2 g2 1 0.4 3 0.4 outbid by 2.6; sets the price" in story
    assert Path("t/goods.csv").read_text().splitlines()[2] == "g2,2/5,3,0,5,1,0.4,3,0,5,1"
    assert Path("t/allocation.csv").read_text().splitlines()[3] == "zest,g2,1,5,2,1,5,2"
    [entry] = json.loads(cli("explain", "c.json", "--json").out)["equilibria"]
    keys = "prices", "top_bids", "spend", "welfare", "paced_welfare"
    assert [entry[key] for key in keys] == [["4", "2/5"], ["4", "3"], ["2", "4"], "22", "19"]
