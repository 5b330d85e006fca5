"""The study file: its exact numbers, its refusals, and its use as the market of any command."""

import json
import re
from dataclasses import fields
from pathlib import Path

import pytest
from flint import fmpq

from sppe_cert import InputError, read_market
from sppe_cert.read.options import Options
from sppe_cert.read.study_file import Auction, Entrant, Scenario, load_study

LOG = (
    "buyer,good,value,budget,day\nacme,a,4,3,mon\nzest,a,3,9,mon\nzest,b,5,9,tue\nacme,b,2,3,tue\n"
)
MARKET = '[market]\nfile = "log.csv"\nignore = "day"\n'
SCENARIO = MARKET + '[[scenario]]\nname = "One"\n'


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Return a function that writes a study file beside a log, outside the working folder."""
    monkeypatch.chdir(tmp_path)
    Path("week").mkdir()
    Path("week/log.csv").write_text(LOG)

    def write(text):
        Path("week/s.toml").write_text(text)
        return "week/s.toml"

    return write


def test_every_key_is_read_with_exact_numbers(study):
    found = load_study(
        study(f"""title = "Floors"
        {MARKET}
        [auction]
        rule = "gsp"
        slots = [1, 0.1000000000000000000001, "1/30"]
        tolerance = 1e-4
        draws = 20
        seed = 0
        [[scenario]]
        name = "A floor"
        floor = {{ feed = 0.1, "a.b" = 1_0.5 }}
        traffic = 1.2
        [[scenario]]
        name = "Entry"
        budgets = {{ acme = 0 }}
        targets = 2
        values = 0.5
        entrant = {{ name = "new", like = 7, budget = inf }}
        rule = "vcg"
        slots = "1,0.5"
        cap = 4
        """)
    )
    slots, half = (1, fmpq(10**21 + 1, 10**22), fmpq(1, 30)), fmpq(1, 2)
    assert found.title == "Floors"
    assert found.auction == Auction("gsp", slots, tolerance=fmpq(1, 10**4), draws=20, seed=0)
    assert found.scenarios == (
        Scenario("A floor", {"feed": fmpq(1, 10), "a.b": fmpq(21, 2)}, fmpq(6, 5)),
        Scenario(
            "Entry",
            None,
            None,
            {"acme": 0},
            2,
            half,
            Entrant("new", "7", None),
            "vcg",
            (1, half),
            4,
        ),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title = ", "s.toml is not valid TOML"),
        ('title = "x"', "has no [market] table"),
        ("title = 3\n" + MARKET, "key 'title': expected text in quotes, but found a whole number"),
        (
            MARKET + "[[scenarios]]",
            "key 'scenarios': there is no such key; did you mean 'scenario'",
        ),
        (MARKET + "[scenario]", "[[scenario]], in double brackets"),
        ("[market]", "[market]: the key 'file' is missing"),
        (MARKET.replace("log", "lag"), "lag.csv'; did you mean 'log.csv'?"),
        (MARKET.replace("log.csv", "s.toml"), "is a study file"),
        (MARKET + 'budgets = "none.xlsx"', "key 'budgets': there is no file"),
        (MARKET + "budgets = { acme = -1 }", "budgets, key 'acme': '-1' is negative"),
        (MARKET + "targets = 1", "did you mean 'target'?"),
        (MARKET + "target = 0", "key 'target': the target: a target of 0 is not positive"),
        (MARKET + "target = nan", "key 'target'"),
        (MARKET + "sample = true", "key 'sample': expected a number, but found true or false"),
        (MARKET + 'repeats = "mx"', "did you mean 'max'?"),
        (MARKET + "where = { day = 2026-01-05 }", "but found a date or a time"),
        (MARKET + 'columns.goodgroup = "x"', "did you mean 'good_group'?"),
        (MARKET + '[auction]\nrule = "first price"', "did you mean 'first-price'?"),
        (MARKET + "[auction]\nslots = 3", "expected a list of weights"),
        (MARKET + "[auction]\nslots = [0.5, 1]", "[auction], key 'slots'"),
        (MARKET + "[auction]\ntolerance = 0.5", "[auction], key 'tolerance'"),
        (MARKET + "[auction]\ndraws = 0", "key 'draws': expected a whole number that is from 1"),
        (MARKET + "[auction]\ngap = 0.1", "add bounds = true"),
        (MARKET + "[auction]\nseed = 1", "add draws = N"),
        (MARKET + "[[scenario]]\nfloor = 1", "scenario 1: the key 'name' is missing"),
        (MARKET + '[[scenario]]\nnme = "x"', "did you mean 'name'?"),
        (SCENARIO + '[[scenario]]\nname = "One"', "'One' is repeated from scenario 1"),
        (SCENARIO + "flor = 1", "scenario 'One', key 'flor': there is no such key; did you mean"),
        (SCENARIO + "traffic = -1.2", "scenario 'One', key 'traffic': '-1.2' is negative"),
        (SCENARIO + "traffic = inf", "is not finite"),
        (SCENARIO + "traffic = [1, 2]", "expected a number, or a table"),
        (SCENARIO + "values = { acme = -1 }", "scenario 'One', values, key 'acme': '-1' is neg"),
        (SCENARIO + "floor = { a.com = 1 }", "put a name that contains a dot in quotes"),
        (SCENARIO + "floor = {}", "the table is empty"),
        (SCENARIO + "targets = 0", "a target must stay positive"),
        (SCENARIO + "cap = 0.5", "scenario 'One', key 'cap'"),
        (SCENARIO + 'entrant = { name = "x", budget = 1 }', "entrant: the key 'like' is missing"),
    ],
)
def test_bad_input_is_refused_with_its_place(study, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_study(study(text))


def test_the_inputs_are_the_file_itself_each_part_and_the_budgets(study):
    Path("week/part-0.csv").write_text(Path("week/log.csv").read_text())
    Path("week/log.csv").write_text("buyer,budget\nacme,1\n")
    found = load_study(study('[market]\nfile = "."\nbudgets = "log.csv"'))
    assert [Path(path).name for path in found.inputs()] == ["s.toml", "log.csv", "part-0.csv"]
    assert found.read().market.budgets == (1, 9)


def test_a_question_about_the_log_shows_the_lines_to_add(study):
    Path("week/log.csv").write_text("buyer,good,value,budget\nacme,a,1,9\nacme,a,2,9\n")
    with pytest.raises(InputError, match=r'add to week/s\.toml:\n.*\n  repeats = "MAX_OR_LAST"'):
        load_study(study('[market]\nfile = "log.csv"')).read()


@pytest.mark.filterwarnings("ignore")
def test_read_market_takes_the_file_and_an_argument_wins(study):
    path = study(MARKET + "target = 1.1\nbudgets = { acme = 0.1 }\nwhere = { good = 'a' }")
    same = {"budgets": {"acme": "0.1"}, "where": ["good=a"], "target": "1.1"}
    assert read_market(Path(path)) == read_market("week/log.csv", **same)
    other = read_market(path, target=2, where=["good=b"], columns={"value": "value*2"})
    assert (other.targets, other.goods, other.values) == ((2, 2), ("b",), ((10,), (4,)))


def test_commands_take_the_auction_as_defaults_and_an_option_wins(cli, study):
    path = study(MARKET + '[auction]\nrule = "vcg"\nslots = [1, 0.5]')
    plain = "solve", "week/log.csv", "--json", "--slots", "1,0.5", "--auction"
    assert cli("solve", path, "--json").out == cli(*plain, "vcg").out != ""
    assert cli("solve", path, "--json", "--auction", "gsp").out == cli(*plain, "gsp").out
    assert cli("sweep", path, "--vary", "slots=1,2", "-o", "out", "--jobs", 1).code == 0
    Path("alpha.csv").write_text("buyer,multiplier\nacme,1\nzest,1\n")
    assert json.loads(cli("audit", path, "alpha.csv", "--json").out)["auction"] == "vcg"


def test_an_option_overrides_the_claim_that_the_file_asks_for(cli, study):
    path = study(MARKET + "[auction]\nbounds = true\ngap = 0.01")
    for options, claim in ([], "bounds"), (["--all"], "all"), (["--tolerance=0.01"], "approximate"):
        assert json.loads(cli("solve", path, "--json", *options).out)["claim"] == claim


def test_check_demands_the_auction_of_the_file(cli, study):
    market = MARKET + "target = 1\n"
    cli("solve", study(market + "[auction]\nslots = [1, 0.5]\ncap = 4"), "-o", "c.json")
    for auction, options, code in [
        ("slots = [1, 0.5]\ncap = 4", [], 0),
        ("", [], 0),
        ("slots = [1, 0.5]", [], 1),
        ("slots = [1, 0.5]", ["--cap", 4], 0),
        ("cap = 4", [], 1),
        ("slots = [1, 0.5]\ncap = 4\nrule = 'vcg'", [], 1),
    ]:
        path = study(f"{market}[auction]\n{auction}")
        assert cli("check", "c.json", "--market", path, *options).code == code, auction


def test_no_output_replaces_a_file_that_the_study_names(cli, study):
    assert cli("solve", study(MARKET), "-o", "week/log.csv").code == 2
    assert Path("week/log.csv").read_text() == LOG


@pytest.mark.filterwarnings("ignore")
def test_read_saves_the_options_and_they_read_back_as_the_same_market(cli, study):
    Path("week/log.csv").write_text(LOG.replace("value", '"max ""é\\"'))
    Path("b.csv").write_text("buyer,budget\nacme,1\n")
    Path("saved").mkdir()
    words = "--budgets b.csv --default-budget inf --target 1/3 --sample 0.99 --where day!=wed "
    words += "--ignore-column budget --repeats max --digits 3 --encoding utf-8 --layout long"
    options = *words.split(), "--column", 'value=max "é\\/10'
    assert cli("read", "week/log.csv", *options, "-o", "saved/s.toml").code == 0
    assert cli("read", "week/log.csv", *options, "-o", "clean.csv").code == 0
    assert read_market("saved/s.toml") == read_market("clean.csv")
    assert 'file = "../week/log.csv"' in Path("saved/s.toml").read_text(encoding="utf-8")
    assert cli("read", "saved/s.toml", "--target", 2, "-o", "again.toml").code == 0
    assert read_market("again.toml") == read_market("saved/s.toml", target=2)


def test_every_reading_option_is_a_key(study):
    for field in fields(Options):
        with pytest.raises(InputError, match=f"key '{field.name}': expected"):
            load_study(study(f'[market]\nfile = "log.csv"\n{field.name} = 12:00:00'))


def test_read_neither_replaces_scenarios_nor_names_standard_input(cli, study):
    path = study(SCENARIO)
    assert "would be lost" in cli("read", "week/log.csv", "-o", path).err
    assert Path(path).read_text() == SCENARIO
    assert "only name stored files" in cli("read", "-", "-o", "new.toml").err
