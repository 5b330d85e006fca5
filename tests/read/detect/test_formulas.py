"""Names joined from several columns, amounts computed from them, and rounding."""

import io
import math
from decimal import ROUND_HALF_UP, Context
from fractions import Fraction as F
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert import InputError, Market, read_market
from sppe_cert.core.market import data_of
from sppe_cert.core.scaled import Scaled
from tests.read.refusals import lines

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LOG = (
    "req,imp,seat,line,bid,ctr,pace,daily,floor / r,1,a,x,2,0.05,0.8,10,500 / "
    "r,1,a,y,3,2.5%,1/3,inf,500 / r,2,a,x,4,0.1,0.8,10,250"
)
KEYS = {"good": "req+imp", "buyer": "seat + line", "value": "bid", "budget": "daily"}


def read(table=LOG, keys=KEYS, options=None, **columns):
    return read_market(io.StringIO(lines(table)), columns=keys | columns, **(options or {}))


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("bid*ctr", [F(1, 10), F(3, 40), F(2, 5)]),
        ("bid/pace", [F(5, 2), 9, 5]),
        ("bid/1000", [F(2, 1000), F(3, 1000), F(4, 1000)]),
        ("1.5 * CTR * Bid / pace / 1e2", [F(3, 1600), F(27, 8000), F(3, 400)]),
        ("bid*bid", [4, 9, 16]),
    ],
)
def test_value_formulas_multiply_and_divide_exactly(formula, values):
    market = read(value=formula)
    assert (market.buyers, market.goods) == (("a|x", "a|y"), ("r|1", "r|2"))
    assert [value for _, _, value in market.bids] == values


def test_formulas_also_compute_budgets_supplies_and_reserves():
    market = read(budget="30*daily", reserve="floor/1000", supply="floor*imp")
    assert market.budgets == (300, math.inf)
    assert (market.reserves, market.supply) == ((F(1, 2), F(1, 4)), (500, 500))


def test_a_formula_applies_to_a_budgets_table_that_has_its_columns():
    budgets = io.StringIO("seat,line,cents\na,y,250\na,x,100\n")
    goods = io.StringIO("good,reserve\nr|2,7\n")
    market = read(options={"budgets": budgets, "goods": goods}, budget="cents/100")
    assert (market.budgets, market.reserves) == ((1, F(5, 2)), (500, 7))


def test_a_header_with_operator_signs_is_not_parsed_as_a_formula():
    table = "a,b,a+b,buyer,x,y,x/y,Cost/conv.,budget / 1,2,3,u,8,4,5,6,1"
    market = read(table, {"good": "a+b", "value": "x/y"})
    assert (market.goods, market.values) == (("3",), ((5,),))
    assert read(table, {"good": "b+a", "value": "Cost/conv.*y"}).values == ((24,),)
    assert read(table, {"good": "a", "value": "cost/conv"}).values == ((6,),)


def test_with_no_header_a_number_is_a_position_if_there_is_such_a_column():
    keys = {"good": "1+2", "buyer": "3", "value": "4*5/1000/2.0"}
    market = read("r,1,a,30,0.5", keys, {"no_header": True, "budgets": {"a": 1}})
    assert (market.goods, market.values) == (("r|1",), ((F(3, 400),),))


@pytest.mark.slow
@given(st.sets(st.tuples(*[st.text("a|\\+", max_size=3)] * 3).filter(any), min_size=1))
def test_joining_different_cells_always_gives_different_names(keys):
    table = " / ".join(["p,q,r,buyer,value,budget", *(f"{','.join(key)},a,1,1" for key in keys)])
    assert len(read(table, {"good": "p+q+r"}).goods) == len(keys)


@pytest.mark.parametrize(("separator", "other"), list(permutations(",;\t|", 2)))
def test_other_separators_in_a_name_do_not_outweigh_the_header(separator, other):
    name = other.join("abcdefg")
    rows = [["good", "buyer", "value", "budget"], [name, "x", "1", "1"], ["h", "x", "2", "1"]]
    for count in 2, 3:
        market = read_market(io.StringIO("\n".join(map(separator.join, rows[:count]))))
        assert market.goods == (name, "h")[: count - 1]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (
            {"value": "bid*crt"},
            "no column is called 'crt' \\(given in --column\\); did you mean 'ctr'",
        ),
        ({"value": "bid+ctr"}, "no column is called 'bid\\+ctr'"),
        ({"good": "req*imp"}, "no column is called"),
        ({"value": "bid*"}, "no column is called"),
        ({"value": "bid/0"}, "divides by 0"),
        ({"value": "2/3"}, "no column is called '2/3'"),
        ({"value": "bid*1e999*1e999"}, "1,000 digits"),
        ({"value": "bid*seat"}, "row 2, column 3.*'a' is not a number"),
        ({"value": "bid*daily"}, "row 3, column 8.*not finite"),
    ],
)
def test_an_invalid_formula_is_refused(columns, words):
    with pytest.raises(InputError, match=words):
        read(**columns)


def test_dividing_by_a_zero_cell_is_refused_with_an_option_that_fixes_it():
    table = "lot,bidder,paced,alpha,budget / 1,a,2,0.5,9 / 1,b,0,0,9"
    with pytest.raises(InputError, match=r"row 3, column 4.*divides by 0; --where 'alpha!=0'"):
        read(table, {"value": "paced/alpha"})
    assert read(table, {"value": "paced/alpha"}, {"where": "alpha!=0"}).values == ((4,),)


@pytest.mark.slow
@given(st.lists(st.fractions(0, 10**20, max_denominator=10**20), min_size=1), st.integers(1, 20))
def test_digits_rounds_values_as_the_decimal_module_does(values, digits):
    table = f"buyer,budget,{','.join(f'g{j}' for j in range(len(values)))} / a,1/3,"
    market = read(table + ",".join(map(str, values)), {}, {"digits": digits})
    rounded = Context(digits, ROUND_HALF_UP).divide
    assert market.values == (tuple(F(rounded(x.numerator, x.denominator)) for x in values),)
    assert market.budgets == (F(1, 3),)


def test_rounded_quotients_are_stored_as_scaled_integers():
    market = read(value="bid/floor/pace/7", options={"digits": 3})
    assert isinstance(data_of(market).bids.values, Scaled)
    text = io.StringIO('{"budgets": [1], "values": [["2/3", 0.125]]}')
    assert read_market(text, digits=2) == Market([[0.67, 0.13]], [1])


@pytest.mark.parametrize("digits", [0, -1, 2.5, "3", True, 1001])
def test_digits_must_be_a_whole_number_within_the_limit(digits):
    with pytest.raises(InputError, match="digits must be a whole number"):
        read(options={"digits": digits})
