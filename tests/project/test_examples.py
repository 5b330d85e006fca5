import gzip
from pathlib import Path

import pytest

from sppe_cert import InputError, check, example, generate, read_market, solve
from sppe_cert.api.samples import example_files
from sppe_cert.cli import run
from tests.support import EXAMPLES
from tools import rebuild


@pytest.mark.parametrize("name", rebuild.EXAMPLES)
def test_each_example_is_certified_and_current(name):
    market = read_market(EXAMPLES / f"{name}.json")
    stored = check(EXAMPLES / f"{name}.cert.json", market=market).certificate
    fresh = solve(market, **rebuild.EXAMPLES[name]).certificate
    assert (stored.claim, stored.equilibria) == (fresh.claim, fresh.equilibria)


def test_the_rebuild_tool_lists_every_example():
    names = {path.name.split(".")[0] for path in EXAMPLES.glob("*.json")}
    assert names == set(rebuild.EXAMPLES)


def test_the_examples_command_and_function_give_the_stored_examples(cli):
    assert cli("examples").code == cli("examples").code == 0
    for name in rebuild.EXAMPLES:
        assert check(f"certificates/{name}.cert.json", market=example(name))
        assert read_market(f"certificates/{name}.json") == read_market(EXAMPLES / f"{name}.json")
    with pytest.raises(InputError, match="not one of ad-market, continuum"):
        example("one-good.cert")


def test_the_examples_command_overwrites_no_file(cli):
    Path("two-goods.json").write_text("mine")
    ran = cli("examples", ".")
    assert ran.code == 2 and "would be lost" in ran.err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize("generator", ["ads", "log"])
def test_generate_in_python_gives_the_same_market_as_the_command(cli, generator):
    Path("m.csv").write_text(cli("generate", generator, "--goods", 30, "--seed", 3).out)
    assert generate(generator, goods=30, seed=3) == read_market("m.csv")


@pytest.mark.parametrize("wrong", [{"generator": "logs"}, {"buyers": 0}, {"seed": 0.5}])
def test_generate_in_python_refuses_bad_arguments(wrong):
    with pytest.raises(InputError):
        generate(**{"generator": "log", **wrong})


def test_the_package_ships_the_same_examples_as_the_repository():
    shipped = {file.name: file.read_bytes() for file in example_files()}
    assert shipped == {file.name: file.read_bytes() for file in EXAMPLES.iterdir()}


def test_a_gzipped_certificate_is_checked_only_when_it_is_named_explicitly(tmp_path, capsys):
    data = (EXAMPLES / "continuum.cert.json").read_bytes()
    (packed := tmp_path / "c.json.gz").write_bytes(gzip.compress(data))
    assert bytes(check(packed).certificate) == data
    assert (
        check(gzip.compress(data.replace(b'"revenue": "4"', b'"revenue": "5"'))).rule == "revenue"
    )
    assert "cut short" in check(packed.read_bytes()[:-9]).message
    assert "unpacks past the limit" in check(gzip.compress(b" " * 2**25 + data)).message
    assert run(["check", str(tmp_path)]) == 2
    assert f"a compressed file must be named explicitly: {packed}" in capsys.readouterr().err
