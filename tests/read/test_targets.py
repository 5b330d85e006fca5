"""Reading return targets: from JSON, from a column that is named, and from the option `target`."""

import io
import json
from fractions import Fraction
from pathlib import Path

import pandas
import pytest

from sppe_cert import InputError, Market, check, read_market, solve

LONG = "buyer,good,value,budget,roas\nacme,a,1,9,\nacme,b,1,,1.5\nzest,b,3,9,\n"
WIDE = "buyer,budget,roas,a,b\nacme,9,1.5,1,1\nzest,9,,0,3\n"
BIDS = "buyer,good,value\nacme,a,1\nacme,b,1\nzest,b,3\n"
ROAS = {"target": "roas"}
MARKET = Market(
    [[1, 1], [0, 3]], [9, 9], buyers=["acme", "zest"], goods=["a", "b"], targets=["3/2", None]
)


def read(text, budgets=None, **options):
    return read_market(io.StringIO(text), budgets=budgets and io.StringIO(budgets), **options)


@pytest.mark.parametrize(
    "text",
    [LONG, WIDE, LONG.replace("1.5", "150%"), LONG.replace(",", ";").replace("1.5", "1,5")],
    ids=["long", "wide", "percent", "decimal comma"],
)
def test_a_named_column_gives_targets_and_a_blank_gives_none(text):
    assert read(text, columns=ROAS) == MARKET


def test_targets_come_from_typed_tables_with_missing_values(tmp_path):
    frame = pandas.read_csv(io.StringIO(LONG))
    frame.to_parquet(tmp_path / "m.parquet")
    frame.to_excel(tmp_path / "m.xlsx", index=False)
    frame.to_json(tmp_path / "m.jsonl", orient="records", lines=True)
    for source in frame, *tmp_path.iterdir():
        assert read_market(source, columns=ROAS) == MARKET


def test_targets_can_be_in_the_budgets_table_in_any_order():
    assert read(BIDS, "buyer,budget,roas\nzest,9,\nacme,9,1.5\n", columns=ROAS) == MARKET


def test_a_target_can_be_computed():
    assert read(LONG, columns={"target": "roas*2"}).targets == (3, None)
    assert read(LONG, columns={"target": "value/roas"}).targets == (Fraction(2, 3), None)
    assert read(LONG, columns={"target": "1/roas"}).targets == (Fraction(2, 3), None)


def test_a_json_market_has_null_for_no_target():
    text = json.dumps({"values": [[1], [2]], "budgets": [1, 1], "targets": [1.1, None]})
    assert read(text).targets == (Fraction(11, 10), None)
    assert read(text, target=2).targets == (Fraction(11, 10), 2)


def test_the_option_is_only_for_buyers_without_a_target():
    assert read(LONG, columns=ROAS, target="0.5").targets == (1.5, 0.5)
    assert read(BIDS, default_budget=1, target=1).targets == (1, 1)


def test_a_plain_header_never_makes_a_target_but_gets_a_note():
    with pytest.warns(UserWarning) as notes:
        long = read(LONG.replace("roas", "target"))
        wide = read(WIDE.replace("roas", "target"), layout="wide")
    assert long.targets == wide.targets == (None, None) and "target" in wide.goods
    assert sum("use --column 'target=target'" in str(note.message) for note in notes) == 2


@pytest.mark.parametrize(
    ("text", "budgets", "message"),
    [
        (LONG.replace("1.5", "0"), None, "row 3.*a target must be above 0"),
        (WIDE.replace("1.5", "0.0"), None, "row 2.*a target must be above 0"),
        (LONG.replace("1.5", "-1"), None, "row 3"),
        (LONG.replace("1.5", "inf"), None, "row 3"),
        (LONG.replace("a,1,9,", "a,1,9,2"), None, "'acme' has another target in row 2"),
        (LONG, "buyer,budget,roas\nacme,9,2\n", "'acme' has another target in the market"),
    ],
)
def test_a_target_that_is_not_positive_or_is_given_twice_is_refused(text, budgets, message):
    with pytest.raises(InputError, match=message):
        read(text, budgets, columns=ROAS)


@pytest.mark.parametrize("target", [0, -1, "inf", "x"])
def test_an_invalid_option_is_refused(target):
    with pytest.raises(InputError, match="the target"):
        read(BIDS, default_budget=1, target=target)


def test_a_target_column_in_the_goods_table_is_refused():
    goods = io.StringIO("good,supply,roas\na,1,2\n")
    with pytest.raises(InputError, match="must be in the market's table or in the budgets table"):
        read(BIDS, goods=goods, default_budget=1, columns=ROAS)


@pytest.mark.filterwarnings("ignore")
def test_a_sample_keeps_a_target_that_stands_in_a_row_that_it_drops():
    rows = (
        f"b{k},a{k}-{j},1,{'' if j else 8},{k + 1 if j == 7 else ''}"
        for k in range(5)
        for j in range(40)
    )
    text = "\n".join(["buyer,good,value,budget,roas", *rows])
    sample = read(text, columns=ROAS, sample="1/4")
    assert dict(zip(sample.buyers, sample.targets)) == {f"b{k}": k + 1 for k in range(5)}
    assert set(sample.budgets) == {2}


def test_read_shows_targets_and_its_clean_table_keeps_them_without_options(cli):
    Path("m.csv").write_text(LONG)
    ran = cli("read", "m.csv", "--column", "target=roas", "-o", "clean.csv")
    assert "target='roas'" in ran.err and "Return targets: 1.5; 1 buyer has none." in ran.out
    assert read_market("clean.csv") == MARKET
    assert "the target 2 for 1 buyer" in cli("read", "clean.csv", "--target", 2).err


def test_rounding_the_values_leaves_the_targets_exact():
    assert read(LONG.replace("1.5", "1.25"), columns=ROAS, digits=1).targets == (1.25, None)


def test_a_certificates_market_keeps_the_targets_and_another_target_is_rejected():
    certificate = solve(read(LONG, columns=ROAS)).certificate
    assert check(bytes(certificate), market=MARKET).certificate.market == MARKET
    assert check(bytes(certificate), market=read(LONG, columns=ROAS, target=1)).rule == "market"
