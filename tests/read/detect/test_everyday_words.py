"""With the standard headers `buyer,budget`, an everyday word such as "Sales" is read as a name."""

import io
import random

import pytest

from sppe_cert import InputError, Market, read_market

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WORDS = (
    "Awareness,Traffic,Engagement,Leads,Sales,item,Product,Placement,Reach,Time,Day,Position,"
    "Name,summary,average,AVG,Colgate,Colgate Total,Date,Week,Year,Views,Orders,Results,Price,"
    "Offer,Search,Audience,Event,Account,Agent,Campaign,Volume,Units,Floor,Reserve,Number,Code,"
    "Key,Index,Rank,Score,Status,Live,Notes,Max,Min,Mean,Median,Count,All,Media,Video views,"
    "App installs,Market share,Best price,low cost,Profit,Rate,Hour,Period,Money,Cap,Target,Round,"
    "Session,Currency,Pacing,Inventory,summary of hamlet,Description,Segment,Keyword,Premium,Draft,"
    "Paid"
)


def everyday_table(rng):
    """Return a random table with the standard headers, and the market that it describes."""
    buyers, goods = (rng.sample(WORDS.split(","), rng.randint(least, 6)) for least in (2, 1))
    values = [[rng.randint(1, 999) / rng.choice([1, 1, 4]) for _ in goods] for _ in buyers]
    budgets = [rng.randint(1, 500) for _ in buyers]
    if rng.random() < 0.6:
        rows = [
            ["buyer", "budget", *goods],
            *([b, m, *v] for b, m, v in zip(buyers, budgets, values)),
        ]
    else:
        rows = [["buyer", "good", "value", "budget"]]
        rows += [[b, g, x, m] for b, m, v in zip(buyers, budgets, values) for g, x in zip(goods, v)]
    text = "".join(
        ",".join(f"{x:g}" if isinstance(x, float) else str(x) for x in row) + "\n" for row in rows
    )
    return text, Market(values, budgets, buyers=buyers, goods=goods)


@pytest.mark.slow
def test_everyday_words_are_read_as_names_in_random_tables():
    for text, market in map(everyday_table, map(random.Random, range(1000))):
        assert read_market(io.StringIO(text)) == market, text


@pytest.mark.parametrize(
    "table",
    [
        "buyer,budget,CA,ID,OR,WA\na,5,1,2,3,4\nb,5,4,3,2,1",
        "buyer,budget,Premium,Value,Economy\na,5,1,2,3\nb,5,4,3,2",
        "buyer,budget,g,Average,Summary\na,5,1,2,3\nb,5,4,3,2",
        "buyer,budget,Live,Recorded\na,5,1,2\nb,5,0,2",
        "buyer,budget,g\nColgate,5,1\nColgate Total,5,4\nAVG,5,9",
    ],
)
def test_names_that_resemble_ids_roles_or_totals_are_read_as_names(table):
    header, *rows = (line.split(",") for line in table.splitlines())
    market = read_market(io.StringIO(table))
    assert (market.goods, market.buyers) == (tuple(header[2:]), tuple(row[0] for row in rows))


def test_a_good_called_average_is_read_with_a_warning():
    with pytest.warns(UserWarning, match="read as a name.*'average'"):
        read_market(io.StringIO("buyer,good,value,budget\na,g,1,5\na,h,3,5\na,average,7,5"))


def test_buyers_called_max_and_min_may_lack_a_budget_or_a_bid():
    market = read_market(
        io.StringIO("buyer,budget,g\na,5,1\nMax,,3"),
        budgets=io.StringIO("buyer,budget\na,6\nMin,7"),
        default_budget=2,
    )
    assert (market.buyers, market.budgets) == (("a", "Max"), (6, 2))


@pytest.mark.parametrize(
    "table",
    [
        "Campaign,budget,g,h,Average\na,5,1,2,7",
        "Campaign,budget,g\na,5,1\nb,5,2\nAverage,5,7",
        "buyer,good,value,budget\na,g,1,5\na Total,,,5",
        "buyer,budget,g,order_id\na,5,1,2",
        "buyer,budget,g,clicks\na,5,1,2",
        "buyer,budget,g,Day\na,5,1,46143\nb,5,2,46143",
        "buyer,budget,item,price\na,5,7,1\nb,5,7,2\nc,5,8,3",
        "buyer,budget,g\na,4,1\nb,6,3\nAVG,5,2",
        "buyer,budget,g\nColgate,5,1\nColgate Total,5,1",
        "buyer,good,value,budget\na,g,1,5\na,h,3,5\na,average,2,5",
    ],
)
def test_clear_ids_metrics_and_summaries_are_refused(table):
    with pytest.raises(InputError, match=r"--layout wide|--totals keep"):
        read_market(io.StringIO(table))
