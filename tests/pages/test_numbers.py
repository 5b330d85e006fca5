"""The numbers that the page and the terminal show, and the data that the charts plot."""

import html
import json
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from sppe_cert import Market, compare, generate, read_market, report, solve, sweep
from sppe_cert.pages import drawing
from tests.support import EXAMPLES, widened

MARKET = Market([[10, 1], [4, 3]], [2, 100], supply=[1, 5], buyers=["acme", "zest"])
"""acme is paced to 2/5 and shares g1 at a price of 4. zest wins five units of g2 at 2/5."""
REVENUE = "Change in the seller's revenue"


@pytest.fixture
def plotted(monkeypatch):
    """Collect the axes of each chart by its title, without rendering any."""
    figures, found, make = [], {}, drawing.Chart
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def chart(title, *rest):
        found[title] = figures[-1].axes[0]
        return make(title, *rest)

    monkeypatch.setattr(drawing, "Chart", chart)
    return found


def words(page):
    body = page.partition("</style>")[2]
    return html.unescape(" ".join(re.sub("<[^>]*>", " ", body).split()))


def page(market, **options):
    return words(report(solve(market, **options)))


def bars(axes):
    return {bars.get_label(): [bar.get_width() for bar in bars] for bars in axes.containers}


def curves(axes):
    return {line.get_label(): list(line.get_ydata()) for line in axes.lines}


def test_the_page_of_one_equilibrium_shows_its_figures_and_charts(plotted):
    text = page(MARKET)
    assert (
        "The seller earns 6 in the equilibrium found. There, 1 of 2 buyers is held back by budget, "
        "and pays 33.3% of the revenue. Other equilibria may earn more or less. Revenue 6"
    ) in text
    assert "What is not proved What other equilibria earn: they are not ruled out." in text
    assert re.search("Revenue 6 .* Buyers' surplus 16 .* Welfare 22 .* Paced buyers 1 of 2", text)
    assert "g1 4 66.7% 4 0 1 acme 50%, zest 50% g2 2 33.3% 0.4 0 5 zest 100%" in text
    assert "acme bids 60% below its values." in text and "the second-highest bid" in text
    assert "acme paced 0.4 60% 2 2 3 zest unpaced 1 4 100 13" in text
    assert bars(plotted["What each good earns"]) == {"revenue": [4, 2]}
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


def test_a_page_describes_the_effect_of_reserves_at_second_and_first_price(plotted):
    values = [[9, 9, 1, 0, 9], [5, 1, 1, 0, 1]]
    market = Market(values, ["inf", "inf"], reserves=[2, 3, 4, 2, 0])
    text = page(market)
    assert (
        "Of 5 goods, 4 have a reserve, of 2 to 4. Reserves set the price of 1 good, for 3 or "
        "33.3% of the revenue, and leave 1 unsold."
    ) in text
    assert re.search("above the reserve 1 20% .* part 1 20% .* 1 20% .* 1 20% .* bids 1 20%", text)
    text = page(market, auction="first-price")
    assert "The seller earns 27" in text and "Sold above the reserve 2 40%" in text
    assert "price per unit is the top bid" in text and "second" not in text


def test_a_good_with_no_units_is_not_called_sold(plotted):
    text = page(Market([[5, 3]], ["inf"], supply=[0, 1], reserves=[1, 4]))
    assert "Reserves set the price of no good and leave 1 unsold." in text
    assert "No units to sell 1 50%" in text and "Sold" not in text


def test_an_equilibrium_that_earns_as_much_is_not_called_the_least(plotted):
    assert "#2, which earns as much" in page(read_market(EXAMPLES / "continuum.json"), all=True)


def test_explain_says_why_a_buyer_wins_nothing(cli):
    solve(Market([[5, 2], [7, 0], [1, 1]], [9, 9, 0], reserves=[0, 3])).certificate.save("c.json")
    story = cli("explain", "c.json", "--buyer", "b1").out
    assert "outbid by 2" in story and "below the reserve by 1" in story
    assert cli("explain", "c.json", "--buyer", "b3").out.count("makes no bid") == 2


def test_a_page_names_ties_that_could_be_allocated_differently(plotted):
    text = page(Market([[5], [5]], ["inf", "inf"]), all=True)
    assert "The allocation is not unique" in text and "b2 could win some or all of g1" in text


@pytest.mark.slow
def test_the_page_of_all_equilibria_shows_their_ranges_and_plots_each_one(plotted):
    assert "earns 6 in every equilibrium. 1 of 2 buyers is held" in page(MARKET, all=True)
    market = Market(**json.loads((EXAMPLES / "three-equilibria.json").read_text()))
    text = page(market, all=True)
    assert "The seller earns from 3 to 102, depending on the equilibrium." in text
    assert "Lowest revenue 3 Highest revenue 102 The multipliers are not unique" in text
    assert re.search("Equilibrium #3, which earns the least .* Revenue 3 ", text)
    found = solve(market, all=True)
    [revenues] = bars(plotted["Revenue by equilibrium"]).values()
    assert revenues == pytest.approx([102, 402 / 101, 3])
    points = [list(line.get_xdata()) for line in plotted["Multipliers by equilibrium"].lines]
    assert points == [list(map(float, one.multipliers)) for one in found.equilibria]
    assert re.search(rf"Highest multiplier {market.buyers[0]} 0.01 1 ", text)


def test_the_page_of_bounds_rounds_them_outward_and_plots_them(plotted):
    document = widened(MARKET, ["17/3", "19/3"], [["1/3", "2/3"], ["1", "1"]])
    text = words(report(document))
    assert "Revenue at least 5.666 Revenue at most 6.334 Gap 0.056" in text
    assert "acme 0.3333 0.6667 0.4 zest 1 1 1" in text
    assert "earns from 5.666 to 6.334 in every equilibrium. In the one shown here, " in text
    assert "reaches the bounds on revenue: those found earn 6." in text and "unique" not in text
    axes = plotted["Bounds on the multipliers"]
    ends = [end for bar in axes.patches for end in (bar.get_x(), bar.get_x() + bar.get_width())]
    assert ends == pytest.approx([1 / 3, 2 / 3, 1, 1])
    assert axes.lines[0].get_xydata().tolist() == [[0.4, 0], [1, 1]]


def test_the_page_of_bounds_shows_the_lowest_and_highest_revenue_found(plotted):
    text = page(read_market(EXAMPLES / "three-equilibria.json"), bounds=True)
    assert "Revenue at least 3 Revenue at most 102 Gap 0" in text
    assert "Lowest revenue found 3 Highest revenue found 102" in text


def test_a_page_describes_box_proofs_of_all_equilibria_and_of_an_optimum(plotted, by_boxes):
    text = page(MARKET, all=True, format=2)
    assert "Every equilibrium has these prices" in text
    assert (
        "1 leaf: a box that is not narrowed further What is left is points and convex pieces"
        in text
    )
    assert plotted["The λ-plane"].lines[-1].get_xydata().tolist() == [[4, 3]]
    text = page(MARKET, maximize="welfare", format=2)
    assert "The highest welfare of any equilibrium is 22, in one that earns 6." in text
    assert "The bounds of each leaf show that it cannot beat this maximum." in text


@pytest.mark.slow
@pytest.mark.parametrize("option", ["--bounds", "--all"])
def test_the_page_of_a_sweep_over_every_equilibrium_has_bounds_at_each_point(option, plotted, cli):
    vary = "--vary", "budgets=1:2:2"
    cli("sweep", EXAMPLES / "two-goods.json", *vary, option, "--jobs", 1, "-o", "out")
    assert cli("report", "out", "-o", "page.html").code == 0

    def beams(title):
        return [beam.tolist() for beam in plotted[title].collections[0].get_segments()]

    # The baseline and the first point each earn 9 or 10, and the second point 11.
    assert beams(REVENUE) == [[[1, -1], [1, 1]], [[2, 1], [2, 2]]]
    assert not plotted["Spend"].collections
    if option == "--bounds":
        assert beams("Multipliers") == [[[1, 10 / 11], [1, 1]], [[2, 1], [2, 1]]]
        text = words(Path("page.html").read_text(encoding="utf-8"))
        assert "Revenue Change In percent At least At most Gap Welfare" in text
        assert "1 10 0 0% 9 10 0 14 2 VERIFIED point-00000 2 11 +1 +10% 11 11 0" in text
        assert (
            "budgets times 2 earns the seller the most in every equilibrium. It earns 1 more"
            in text
        )
        assert "over all equilibria the change is from 1 to 2: a gain." in text
        assert "That each buyer and each good fares the same in other equilibria." in text
        assert "No equilibrium at another point earns more than any at the best point." in text


def test_many_goods_are_shown_by_their_distribution(plotted):
    values = [[1000] * 40, [100] * 10 + [1] * 30]
    assert "Shown: 10 of 40" in page(Market(values, ["inf"] * 2), format=2)
    tops, prices = (patch.get_data() for patch in plotted["Prices of all goods"].patches)
    assert (tops.values[-1], prices.values[0], prices.values[33]) == (40, 30, 10)
    [line] = plotted["Where the revenue comes from"].lines
    assert line.get_xydata()[10] == pytest.approx([1 / 4, 1000 / 1030])
    assert bars(plotted["Price against top bid"])["price"] == [100] * 10


def test_the_page_of_a_sweep_plots_each_figure_against_the_axis(plotted, cli):
    vary = "--vary", "budget:acme=1:5:3"
    cli("sweep", EXAMPLES / "one-good.json", *vary, "--jobs", 1, "--format", 2, "-o", "out")
    assert cli("report", "out", "-o", "page.html").code == 0
    assert "3 3 4.5 4 0 0% 8.5 1 VERIFIED point-00001" in words(
        Path("page.html").read_text(encoding="utf-8")
    )
    for title, curve in {
        REVENUE: [0, 0, 0],
        "Change in welfare": [-1.5, 1.5, 3],
        "Change in acme's surplus": [-1.5, 1.5, 3],
        "Change in acme's spend": [-1, 1, 2],
        "Paced buyers": [1, 1, 0],
    }.items():
        assert plotted[title].lines[0].get_xydata().T.tolist() == [[1, 3, 5], curve]
    assert curves(plotted["Prices"]) == {"sports": [4, 4, 4]}
    assert curves(plotted["Multipliers"]) == {"acme": [0.4, 0.4, 1], "zest": [1, 1, 1]}
    assert curves(plotted["Spend"]) == {"acme": [1, 3, 4], "zest": [3, 1, 0]}


@pytest.mark.slow
def test_a_sweep_names_its_best_point_and_who_pays_for_it(plotted, tmp_path):
    market = Market([[10], [4]], ["inf", "inf"])
    found = sweep(market, {"floor": [12, 2, 8]}, output=tmp_path / "out")
    for text in words(report(found)), words(report(tmp_path / "out")):
        assert (
            "a floor of 8 earns the seller the most among the equilibria found. It "
            "earns 4 more than the unchanged market (+100%) in the equilibria found."
        ) in text
        assert "baseline: 0 4 10 0 VERIFIED 12 0 -4 -100% 0 0 VERIFIED" in text
        assert "b1 6 2 -4 4 8 1 1" in text and "one may earn more" not in text
        curve, _, best = plotted[REVENUE].lines
        assert curve.get_xydata().tolist() == [[2, 0], [8, 4], [12, -4]]
        assert best.get_xydata().tolist() == [[8, 4]]
    assert "a higher one may earn more" in report(sweep(market, {"floor": [5, 6]}))
    assert "a lower one may earn more" not in report(sweep(market, {"floor": [9, 12]}))
    assert "4 less than the unchanged market" in report(sweep(market, {"floor": [11, 12]}))
    assert "It is the unchanged market" in report(sweep(market, {"floor": [0, 12]}))
    assert "the most (as much as 1 other)" in report(sweep(market, {"floor": [1, 2, 12]}))
    assert "no budget limit for b1" in report(sweep(market, {"budget:b1": ["inf", 0]}))


@pytest.mark.parametrize(
    ("goal", "kind", "revenue"), [("minimize", "minim", 3), ("maximize", "maxim", 102)]
)
def test_a_sweep_says_that_it_shows_optima(goal, kind, revenue, plotted):
    market = read_market(EXAMPLES / "three-equilibria.json")
    text = words(report(sweep(market, {"budgets": [1, 2]}, **{goal: "revenue"})))
    opening = text.partition("VERIFIED")[0]
    assert f"These are {kind}a: each market is shown at its {kind}um revenue" in opening
    assert f"{kind.title()}um revenue Change" in text and f"baseline: 1 {revenue} " in text


def test_the_page_of_a_comparison_shows_the_changes_and_their_charts(plotted):
    before, after = (solve(MARKET, all=True, auction=f"{x}-price") for x in ("second", "first"))
    text = words(report(compare(before, after)))
    assert (
        "When the auction goes from second price to first price, revenue rises by 13 (217%), "
        "from 6 to 19. The same rise holds in every equilibrium. This is the model's answer"
    ) in text
    assert "keep falls by 13 (81.3%): of 2 buyers, none gains, 1 loses and 1 is unchanged." in text
    assert "Revenue up 13 From 6 to 19" in text and "Welfare no change It stays at 22" in text
    assert "zest 13 0 -13 4 17 1 1" in text and "g2 2 15 +13 0.4 3" in text
    assert [*bars(plotted["Change in the totals"]).values()] == [[13, -13, 0]]
    assert [*bars(plotted["Change in surplus"]).values()] == [[-13]]
    [beam] = plotted["Uncertainty of the change in revenue"].collections[0].get_segments()
    assert beam.tolist() == [[13, 0], [13, 0]]


def test_many_changes_are_shown_by_their_distribution(plotted):
    before, after = (
        Market([[9] * 50, row], ["inf"] * 2) for row in ([2] * 50, [1, 3, 3, 3, 2] * 10)
    )
    text = words(report(compare(solve(before), solve(after))))
    assert "Of 50 goods, 30 gain, 10 lose and 10 are unchanged." in text
    assert "What is not proved That revenue moves the same way in other equilibria." in text
    drawn = plotted["All changes in revenue"].patches
    assert [patch.get_data().values.sum() for patch in drawn] == [30, -10]


def test_explain_shows_the_expected_numbers_in_text_csv_and_json(cli):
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


def boxes(axes):
    return [end for box in axes.patches for end in (box.get_y(), box.get_y() + box.get_height())]


@pytest.mark.slow
def test_the_page_of_a_sweep_with_draws_keeps_estimates_apart_from_proofs(plotted, tmp_path):
    log = generate("thin", buyers=6, goods=60)
    found = sweep(log, "floor=0.5,0.75", bounds=True, draws=19, output=tmp_path / "out")
    drawn, best = [point.sampling for point in found], found.best.sampling
    for subject in found, tmp_path / "out":
        text = words(report(subject))
        proved, _, estimate = text.partition("ESTIMATE")
        low, high = best.revenue_change
        assert f"revenue may change by {low:+#.4g} to {high:+#.4g}" in estimate
        assert f"it rises in {best.keeps_sign} of 19 draws" in estimate
        assert f"the best again in {best.best} of 19 draws" in estimate
        assert "draws" not in proved.partition("what is proved")[2].partition("What is not")[0]
        axes = plotted[REVENUE]
        assert boxes(axes) == pytest.approx([end for one in drawn for end in one.revenue_change])
        assert list(axes.lines[0].get_ydata()) == [float(point.revenue_change) for point in found]
        assert [beam[0][0] for beam in axes.collections[0].get_segments()] == [0.5, 0.75]
        wins = plotted["How often each point is the best"].lines[0]
        assert list(wins.get_ydata()) == [one.best for one in drawn]


def test_the_page_of_a_changed_budget_leads_with_that_buyers_outcome(plotted):
    market = Market([[10], [4]], [40_000, "inf"], supply=[30_000], buyers=["acme", "zest"])
    found = sweep(market, "budget:acme=2x", draws=2)
    both = compare(found.baseline.certificate, found[0].certificate, draws=2)
    assert (text := words(report(found, title="2x"))) == words(report(both, title="2x"))
    assert "acme's spend up 40,000 From 40,000 to 80,000, by 100%" in text
    assert "acme's surplus up 60,000 From 60,000 to 120,000, by 100%" in text
    assert text.index("The outcome for acme") < text.index("Totals")
    assert list(plotted["Change for acme"].lines[1].get_xdata()) == [40_000, 60_000]


def test_the_page_of_a_log_with_slots_shows_each_slots_revenue(plotted):
    solution = solve(generate("log", buyers=12, goods=3000), slots=[1, 0.8, 0.48])
    text = words(report(solution))
    assert f"The seller earns {solution.revenue:,.0f} " in text and "~" not in text
    assert text.index("Who is held back by budget") < text.index("Revenue by good")
    assert [*bars(plotted["What each slot earns"]).values()] == [
        pytest.approx([float(slot.revenue) for slot in solution.slots])
    ]
    assert "one sample" in text.partition("What is not proved")[2] and "ESTIMATE" not in text
