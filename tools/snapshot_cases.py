"""The cases of `tools.snapshots`, which write their output to the working folder.

This runs as a script against any commit's package, so it uses the public interface, and otherwise
only `cli.run`, `plan.following` and `watch.listening`. No case depends on the clock.
"""

import contextlib
import io
import itertools
import json
import random
import re
import shlex
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from matplotlib.figure import Figure

import sppe_cert
from sppe_cert.cli import run
from sppe_cert.runtime import watch
from sppe_cert.solver.plan import following
from sppe_cert.support.errors import TimeUp

CLAIMS = {
    "one": "",
    "all": "--all",
    "bounds": "--bounds --gap 0.01",
    "max": "--maximize revenue",
    "min": "--minimize welfare",
}
RULES = {
    "second": "",
    "first": "--auction first-price",
    "gsp": "--slots 1,0.6",
    "vcg": "--auction vcg --slots 1,0.6,0.2",
    "first-slots": "--auction first-price --slots 1,0.6",
}
MARKETS = {
    "floor": {"values": [[5, 2, 9], [3, 2, 0], [1, 1, 1]], "budgets": ["inf", 7, 0]}
    | {"reserves": [3, 2, 0], "supply": [2, 1, 0]},
    "richer": {"values": [[5, 2, 9], [3, 2, 0], [1, 1, 1]], "budgets": ["inf", "1/3", 0]}
    | {"reserves": [3, 2, 0], "supply": [2, 1, 0]},
    "parts": {"values": [[10, 0, 0], [4, 0, 0], [0, 7, 1], [0, 3, 2]], "budgets": [2, 99, 2, 99]},
    "curved": {"values": [[0, 0, 3], [3, 0, 5], [2, 3, 0], [4, 3, 1]], "budgets": [3, 3, 1, 3]},
}
SWEEPS = {
    "floor": "floor.json --vary floor=0,2,3,10",
    "floor-bounds": "floor.json --vary floor=1,2,5 --bounds --decimals 2",
    "budget": "ad-market.json --vary 'budget:Nimbus Air=0.5x,2x,inf' --all",
    "grid": "two-goods.json --vary budgets=1:2:3 --vary supply:news=1,2 --all",
    "optima": "three-equilibria.json --vary budgets=1,2 --minimize revenue",
    "slots": "ad-market.json --slots 1,0.6,0.2 --vary slots=1,3",
    "draws": "log.csv --vary budget:b1=0.5x,4x --draws 3 --decimals 1",
    "log-bounds": "log.csv --vary floor=50,300 --bounds --gap 0.1 --format 2",
    "single": "one-good.json --vary budget:acme=3",
}
_numbers = itertools.count()


def record(title: str, text: str) -> None:
    """Write one case's output to a file of its own."""
    name = re.sub(r"[^\w.=-]+", "_", title)[:100]
    Path(f"{next(_numbers):04}-{name}.txt").write_text(text, encoding="utf-8")


def command(line: str, stop: tuple[str, BaseException] | None = None) -> int:
    """Run a command line. `stop` is raised once, at the first progress report with that text."""
    waiting, listening = [stop] if stop else [], watch.listening

    def listener(progress: str) -> None:
        if waiting and waiting[0][0] in progress:
            raise waiting.pop()[1]

    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        mock.patch.object(watch, "listening", lambda _: listening(listener)),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        code = run(shlex.split(line))
    texts = (stream.buffer.getvalue().decode() for stream in (out, err))
    record(line, "exit code {}\n--- output\n{}--- errors\n{}".format(code, *texts))
    return code


def displays(result: Any) -> Iterator[str]:
    """Yield each way in which a notebook or a prompt can show a result."""
    if hasattr(result, "_repr_html_"):
        yield result._repr_html_().replace("><", ">\n<")
    yield from (repr(result), str(result))
    for name in "claim", "shortfall", "direction", "differences", "families", "ranges":
        if hasattr(result, name):
            yield f"{name}: {type(value := getattr(result, name)).__name__} {value!r}"
    for exact in True, False:
        frames = result.frames(exact) if hasattr(result, "frames") else {}
        frames |= {"summary": result.frame(exact)} if hasattr(result, "frame") else {}
        yield from (f"{name}\n{frame.to_csv()}" for name, frame in frames.items())


def show(title: str, make: Callable[[], Any]) -> None:
    """Record the displays of a call's result, or its error, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            lines = list(displays(make()))
        except (sppe_cert.InputError, sppe_cert.LimitReached) as error:
            lines = [f"{type(error).__name__}: {error}"]
    record(title, "\n".join([*lines, *(f"warning: {one.message}" for one in caught)]))


def describe_chart(figure: Figure, picture: io.BytesIO, **_: object) -> None:
    """Write a chart's data in place of its picture, which would take most of the time to draw."""
    for axes in figure.axes:
        parts = [axes.get_xlabel(), axes.get_ylabel(), axes.get_legend_handles_labels()[1]]
        parts += [line.get_xydata().tolist() for line in axes.lines]
        parts += [
            patch.get_path().get_extents(patch.get_patch_transform()).bounds
            for patch in axes.patches
        ]
        picture.write(repr(parts).encode())


def write_markets() -> None:
    """Write the markets that the cases read."""
    command("examples .")
    for name, market in MARKETS.items():
        Path(f"{name}.json").write_text(json.dumps(market))
    draw = random.Random(1).randrange
    budgets = [draw(3, 900) if i % 5 else "inf" for i in range(24)]
    bids = {(draw(24), j): draw(100, 900_000) / 1000 for j in range(70) for _ in range(4)}
    for name, factor in ("log", 1), ("dearer", 1.5):
        rows = [f"b{i},g{j},{x * factor:.3f},{budgets[i]}\n" for (i, j), x in bids.items()]
        Path(f"{name}.csv").write_text("".join(["buyer,good,value,budget\n", *rows]))
    Path("paces.csv").write_text("buyer,multiplier\nacme,0.41\nzest,1\n")
    Path("exact.csv").write_text("buyer,multiplier\nacme,0.4\nzest,1\n")


def solving() -> None:
    """Record every claim under every auction rule, and every way to show the result."""
    markets = "three-equilibria", "continuum", "ad-market", "floor"
    for market, rule, claim in itertools.product(markets, RULES, CLAIMS):
        name, options = f"{market}-{rule}-{claim}", f"{RULES[rule]} {CLAIMS[claim]}"
        if command(f"solve {market}.json {options} -o {name}.cert --tables {name}") != 2:
            command(f"solve {market}.json {options} --json")
            command(f"explain {name}.cert")
            command(f"check {name}.cert --json")
    for rule, claim in [*((rule, "one") for rule in RULES), ("second", "bounds"), ("first", "all")]:
        name, options = f"log-{rule}-{claim}", f"{RULES[rule]} {CLAIMS[claim]}"
        command(f"solve log.csv {options} -o {name}.cert --format 2 --decimals 2 --tables {name}")
        command(f"explain {name}.cert")
        command(f"explain {name}.cert --buyer b1 --decimals 3")
    for market in "richer.json", "dearer.csv", "one-good.json":
        command(f"solve {market} -o {Path(market).stem}.cert --bounds --gap 0.1")
    command("solve log.csv --draws 3 --jobs 1 --decimals 1 --tables drawn")
    command("explain floor-second-all.cert --buyer b2")
    command("explain three-equilibria-second-bounds.cert --decimals 1 --tables rounded")
    with following(boxes_first=True):
        for market, claim in itertools.product(("parts", "continuum"), CLAIMS):
            command(f"solve {market}.json {CLAIMS[claim]} --format 2 -o boxes.cert")
            command("explain boxes.cert")


def refusals() -> None:
    """Record each combination of options. Most of them are refused."""
    claims = [*CLAIMS.values(), "--all --bounds", "--gap 1", "--all --maximize welfare"]
    extras = "--format 1", "--method paper", "--method cells", "--method paper --format 1"
    for rule, claim, extra in itertools.product(RULES.values(), claims, extras):
        command(f"solve one-good.json {rule} {claim} {extra}")
    for slots in "1,-1", "0", "1,2", "x", "3":
        command(f"solve one-good.json --slots {slots}")


def stopped_runs() -> None:
    """Record results that prove less than was asked for."""
    command("solve curved.json --maximize welfare")
    for stop in TimeUp(), KeyboardInterrupt():
        command("solve three-equilibria.json --all", ("2 pieces", stop))
        command("solve log.csv --bounds --gap 0", ("bounding", stop))
        command("solve log.csv --draws 3 --jobs 1", ("2 of 3", stop))
        command("solve log.csv", ("checking", stop))
    command(
        "sweep floor.json --vary floor=1:4:4 --jobs 1 -o cut", ("solved 2", KeyboardInterrupt())
    )
    command("report cut -o cut.html")
    with following(boxes_first=True, most_undecided=-1, few_types=-1, most_types=-1):
        for claim in "--all --format 2", "--all --format 1", "--maximize welfare --format 2":
            command(f"solve continuum.json {claim}")
        market = sppe_cert.example("continuum")
        show("stalled", lambda: sppe_cert.solve(market, all=True, format=2))


def comparisons_and_pages() -> None:
    """Record comparisons, sweeps, audits and every kind of page."""
    pairs = [
        "floor-second-all.cert richer.cert",
        "log-second-bounds.cert dearer.cert",
        "ad-market-second-one.cert ad-market-first-all.cert",
        "ad-market-gsp-one.cert ad-market-vcg-one.cert",
        "three-equilibria-second-all.cert continuum-second-bounds.cert",
        "floor-second-max.cert floor-second-min.cert",
        "one-good.cert one-good.cert",
    ]
    for k, pair in enumerate(pairs):
        for options in "", "--json", f"--decimals 2 --tables changes-{k}", f"--tables exact-{k}":
            command(f"compare {pair} {options}")
        command(f"report {pair} -o comparison-{k}.html")
        show(f"compare {pair}", lambda pair=pair: sppe_cert.compare(*pair.split()))
    command(f"compare {pairs[0]} --draws 3 --jobs 1 --decimals 2")
    for name, options in SWEEPS.items():
        for form in "", "--json":
            command(f"sweep {options} --jobs 1 -o sweep-{name} {form}")
        command(f"report sweep-{name} -o sweep-{name}.html")
    pages = [f"three-equilibria-second-{claim}" for claim in CLAIMS]
    pages += ["floor-first-one", "floor-first-slots-all", "log-vcg-one", "log-second-bounds"]
    for name in [*pages, "continuum-second-all"]:
        command(f"report {name}.cert -o {name}.html")
    command("report log-second-one.cert --draws 2 --jobs 1 -o drawn.html")
    command("examples several")
    command("solve several --jobs 1 --maximize revenue -o folder")
    command("report folder -o folder.html")
    command("check folder --jobs 1")
    for options in "paces.csv", "paces.csv --tolerance 0.1", "paces.csv --json", "exact.csv":
        command(f"audit one-good.json {options}")
    command("read log.csv -o clean.csv")


def notebooks() -> None:
    """Record the results of the Python functions."""
    for file in "three-equilibria.json", "floor.json", "log.csv":
        with warnings.catch_warnings(action="ignore"):  # The commands have recorded its notes.
            market = sppe_cert.read_market(file)
        show(file, lambda market=market: market)
        asked = [{}, {"bounds": True, "gap": 0.1}, {"slots": [1, 0.5]}, {"draws": 2}]
        asked += [{"auction": "first-price", "all": True}, {"slots": [1, 0.5], "all": True}]
        for options in asked:
            show(f"{file} {options}", lambda m=market, o=options: sppe_cert.solve(m, **o))
    market = sppe_cert.example("two-goods")
    for options in {}, {"all": True}, {"maximize": "revenue"}, {"draws": 2}, {"format": 3}:
        vary = {"budget:acme": ["1/3", 9]}
        show(f"sweep {options}", lambda v=vary, o=options: sppe_cert.sweep(market, v, **o))
    solution = sppe_cert.solve(market, all=True)
    show("certificate", lambda: solution.certificate)
    show("buyer and good", lambda: (solution.buyer("acme"), solution.good("news"), solution.slots))
    show("explain", lambda: sppe_cert.explain(solution, "acme"))
    other = sppe_cert.solve(market.replace(budgets={"acme": "12345/7"}))
    show("comparison", lambda: sppe_cert.compare(solution, other, draws=2))
    show("a buyer's change", lambda: sppe_cert.compare(solution, other).buyer("acme"))


if __name__ == "__main__":
    with mock.patch.object(Figure, "savefig", describe_chart):
        for part in write_markets, solving, refusals, stopped_runs, comparisons_and_pages:
            part()
    notebooks()
    command("report one-good.cert -o pictures.html")
