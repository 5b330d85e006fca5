"""The rules on which parts of the package may import which, and on what loads at startup."""

import ast
import importlib.util
import subprocess
import sys

import networkx
import pytest

import sppe_cert
from tests.support import EXAMPLES, ROOT

PACKAGE = ROOT / "sppe_cert"
BASE = ["support", "runtime", "core"]
SHOWN = [*BASE, "records"]
ORDER = {
    "checker": [],
    "support": [],
    "runtime": ["support"],
    "core": ["support"],
    "records": ["support", "core", "checker"],
    "generators": ["support", "core"],
    "oracles": ["core"],
    "solver": BASE,
    "read": BASE,
    "certificate": [*SHOWN, "checker", "solver"],
    "analysis": SHOWN,
    "present": [*SHOWN, "analysis"],
    "api": [*SHOWN, "generators", "solver", "read", "certificate", "analysis", "present"],
    "validate": [*SHOWN, "oracles", "solver", "certificate", "present", "api"],
    "batch": [*SHOWN, "solver", "read", "certificate", "analysis", "present", "api"],
    "pages": [*SHOWN, "analysis", "present", "api", "batch"],
    "studies": [*SHOWN, "read", "analysis", "present", "api", "batch", "pages"],
    "cli": [
        *SHOWN,
        *["generators", "read", "certificate", "analysis", "present"],
        *["api", "validate", "batch", "pages", "studies"],
    ],
}
"""The parts of the package in order, each with the earlier parts that it may import."""


def trees(package):
    files = sorted((PACKAGE / package).rglob("*.py"))
    assert files
    return [ast.parse(file.read_text(encoding="utf-8")) for file in files]


def imported_by(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports(package):
    return [name for tree in trees(package) for name in imported_by(tree)]


def within(name, part):
    return f"{name}.".startswith(f"{part}.")


def import_graph():
    """Return the graph of imports between the package's modules, including those in functions."""
    files = {
        ".".join(file.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): file
        for file in PACKAGE.glob("*/**/*.py")
    }
    graph = networkx.DiGraph()
    for module, file in files.items():
        for name in imported_by(ast.parse(file.read_text(encoding="utf-8"))):
            if name.startswith("sppe_cert") and name != "sppe_cert.__version__":
                name = name.removeprefix("sppe_cert.")
                graph.add_edge(module, name if name in files else name.rpartition(".")[0])
    # The one exception is that a market imports its renderer to display itself in a notebook.
    graph.remove_edge("core.market", "present.markets")
    return graph


@pytest.mark.slow
def test_each_part_of_the_package_imports_only_the_earlier_parts_allowed_to_it():
    parts = list(ORDER)
    for edge in import_graph().edges:
        ours, theirs = (module.partition(".")[0] for module in edge)
        assert theirs == ours or theirs in ORDER[ours], edge
        assert parts.index(theirs) <= parts.index(ours), edge


@pytest.mark.slow
def test_there_are_no_circular_imports():
    groups = networkx.strongly_connected_components(import_graph())
    assert [group for group in groups if len(group) > 1] == []


def importers_of(part):
    return {
        file.relative_to(PACKAGE).as_posix()
        for file in PACKAGE.rglob("*.py")
        if not file.is_relative_to(PACKAGE / "checker")
        for name in imported_by(ast.parse(file.read_text(encoding="utf-8")))
        if within(name, f"sppe_cert.{part}")
    }


@pytest.mark.slow
def test_only_the_adapter_and_the_verifying_module_import_the_checker():
    assert importers_of("checker") == {"records/adapter.py", "certificate/verifying.py"}
    assert importers_of("records.adapter") == {"certificate/verifying.py"}


def test_the_top_level_of_the_package_holds_only_init_and_main():
    assert {file.name for file in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py"}


def test_the_checker_needs_only_flint_and_the_standard_library():
    for name in imports("checker"):
        top = name.split(".")[0]
        assert name.startswith("sppe_cert.checker.") or top in {"flint", *sys.stdlib_module_names}


@pytest.mark.slow
def test_the_checker_has_no_floats():
    for node in (node for tree in trees("checker") for node in ast.walk(tree)):
        assert not (isinstance(node, ast.Constant) and isinstance(node.value, float))
        assert not (isinstance(node, ast.Name) and node.id == "float")
    from_math = {name for name in imports("checker") if name.startswith("math")}
    assert from_math == {"math.gcd", "math.lcm"}


def test_the_oracles_import_only_the_market_from_the_package():
    ours = {name for name in imports("oracles") if name.startswith("sppe_cert")}
    assert {n for n in ours if not n.startswith("sppe_cert.oracles")} == {
        "sppe_cert.core.market.Market"
    }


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


@pytest.mark.slow
def test_a_plain_solve_loads_no_proof_and_no_other_command():
    script = (
        "import sys; from sppe_cert.cli import run;"
        f"assert run(['solve', {str(EXAMPLES / 'ad-market.json')!r}]) == 0;"
        "print(*sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    loaded = set(result.stdout.decode().splitlines()[-1].split())
    assert "sppe_cert.solver.few_goods.pivoting.walk" in loaded
    ours = [
        "solver.proving",
        "solver.few_goods.cells",
        "solver.few_goods.paper",
        "analysis.changes",
        "present.documents",
        "cli.audit",
        "batch",
    ]
    assert all(importlib.util.find_spec(f"sppe_cert.{name}") for name in ours)
    assert not loaded & {*(f"sppe_cert.{name}" for name in ours), "scipy", "pyarrow"}


def test_a_small_market_loads_only_its_own_reader(tmp_path):
    (tmp_path / "m.json").write_text('{"budgets": [1], "values": [[2]]}')
    (tmp_path / "m.csv").write_text("buyer,budget,sports\nacme,1,2\n")
    script = (
        "import sys; from sppe_cert import read_market\n"
        "for name in 'm.json', 'm.csv': read_market(name); print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path)
    after_json, after_csv = (set(line.split()) for line in run.stdout.decode().splitlines())
    assert "sppe_cert.read.detect.planning" in after_csv - after_json
    assert not after_csv & {"xml", "openpyxl", "pyarrow"}
