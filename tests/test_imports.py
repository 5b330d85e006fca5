"""Who may import what."""

import ast
import subprocess
import sys

import pytest

import sppe_cert
from tests.support import EXAMPLES, ROOT


def trees(package):
    files = sorted((ROOT / "sppe_cert" / package).glob("*.py"))
    assert files
    return [ast.parse(file.read_text(encoding="utf-8")) for file in files]


def imports(package):
    for node in (node for tree in trees(package) for node in ast.walk(tree)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_checker_needs_only_flint_and_the_standard_library():
    for name in imports("checker"):
        top = name.split(".")[0]
        assert name.startswith("sppe_cert.checker.") or top in {"flint", *sys.stdlib_module_names}


def test_the_checker_has_no_floats():
    for node in (node for tree in trees("checker") for node in ast.walk(tree)):
        assert not (isinstance(node, ast.Constant) and isinstance(node.value, float))
        assert not (isinstance(node, ast.Name) and node.id == "float")
    assert [name for name in imports("checker") if name.startswith("math")] == ["math.gcd"]


def test_the_oracles_share_only_the_market():
    ours = {name for name in imports("oracles") if name.startswith("sppe_cert")}
    assert {n for n in ours if not n.startswith("sppe_cert.oracles")} == {"sppe_cert.market.Market"}


@pytest.mark.parametrize("other", ["checker", "oracles", "formats", "analysis", "cli"])
def test_the_solver_stands_apart(other):
    assert not [name for name in imports("solver") if name.startswith(f"sppe_cert.{other}")]


def test_checking_loads_no_solver_and_no_numpy():
    script = (
        "import sys; from sppe_cert.cli import run; import sppe_cert;"
        f"assert run(['check', {str(EXAMPLES)!r}]) == 0;"
        f"assert sppe_cert.check({str(EXAMPLES / 'continuum.cert.json')!r});"
        "print(*sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    loaded = set(result.stdout.decode().splitlines()[-1].split())
    assert "sppe_cert.checker" in loaded
    assert not loaded & {"numpy", "pulp", "networkx", "sppe_cert.solver", "sppe_cert.oracles"}


def test_every_public_name_loads():
    assert all(getattr(sppe_cert, name).__name__ == name for name in sppe_cert.__all__)
