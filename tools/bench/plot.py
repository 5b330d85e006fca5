"""Plot solving time against the number of buyers, on `complete` markets of four goods."""

import statistics
from pathlib import Path

from matplotlib.figure import Figure

from sppe_cert.pages.drawing import COLOURS
from tools.bench.measuring import Measurement
from tools.bench.peers import LIMIT_SECONDS, Race


def scaling(
    measured: list[Measurement], races: dict[tuple[str, int], list[Race]], path: Path
) -> None:
    """Draw the medians of whatever was measured."""
    whole = {
        m.case.buyers: m.seconds
        for m in measured
        if m.case[:3:2] == ("complete", 4) and not m.case.options and m.is_answered
    }
    raced = {buyers: runs for (generator, buyers), runs in races.items() if generator == "complete"}
    curves = {
        "sppe-cert solve, whole process": whole,
        "solve() in process": {
            n: statistics.median(r.ours for r in runs) for n, runs in raced.items()
        },
        "MILP on HiGHS": {
            n: statistics.median(r.highs.seconds for r in runs) for n, runs in raced.items()
        },
        "MILP on CBC": {
            n: statistics.median(r.cbc.seconds for r in runs) for n, runs in raced.items()
        },
    }
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.add_subplot()
    for (name, times), colour, marker in zip(curves.items(), (0, 4, 1, 5), "oosx"):
        if times:
            axes.loglog(
                *zip(*sorted(times.items())), marker=marker, color=COLOURS[colour], label=name
            )
    axes.axhline(
        LIMIT_SECONDS, color="grey", linewidth=0.8, linestyle=":", label="the MILP's time limit"
    )
    axes.set(xlabel="buyers (complete, 4 goods)", ylabel="seconds")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=110, metadata={"Software": None})
