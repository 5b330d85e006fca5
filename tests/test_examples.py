from pathlib import Path

import pytest

from sppe_cert import InputError, check, example, generate, read_market, solve
from tests.support import EXAMPLES
from tools import rebuild


@pytest.mark.parametrize("name", rebuild.EXAMPLES)
def test_each_example_is_certified_and_current(name):
    market = read_market(EXAMPLES / f"{name}.json")
    stored = check(EXAMPLES / f"{name}.cert.json", market=market).certificate
    fresh = solve(market, **rebuild.EXAMPLES[name]).certificate
    assert (stored.claim, stored.equilibria) == (fresh.claim, fresh.equilibria)


def test_the_tool_knows_every_example():
    names = {path.name.split(".")[0] for path in EXAMPLES.glob("*.json")}
    assert names == set(rebuild.EXAMPLES)


def test_the_package_has_the_examples(cli):
    assert cli("examples").code == cli("examples").code == 0
    for name in rebuild.EXAMPLES:
        assert check(f"certificates/{name}.cert.json", market=example(name))
        assert read_market(f"certificates/{name}.json") == read_market(EXAMPLES / f"{name}.json")
    with pytest.raises(InputError, match="not one of ad-market, continuum"):
        example("one-good.cert")


def test_the_examples_replace_no_file(cli):
    Path("two-goods.json").write_text("mine")
    ran = cli("examples", ".")
    assert ran.code == 2 and "would be lost" in ran.err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize("generator", ["ads", "log"])
def test_python_generates_what_the_command_does(cli, generator):
    Path("m.csv").write_text(cli("generate", generator, "--goods", 30, "--seed", 3).out)
    assert generate(generator, goods=30, seed=3) == read_market("m.csv")


@pytest.mark.parametrize("wrong", [{"generator": "logs"}, {"buyers": 0}, {"seed": 0.5}])
def test_generate_refuses(wrong):
    with pytest.raises(InputError):
        generate(**{"generator": "log", **wrong})
