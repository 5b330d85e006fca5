"""Checks a `cells` node, which cuts a box of multipliers into cells by comparing multipliers.

Each cell must be shown to be empty, or to be a piece: a convex set of equilibria. The invariant is
that each equilibrium in the box is in a cell that is still to be checked, or in a piece found.
"""

from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.cell import Cell, Comparison, Form, combined
from sppe_cert.checker.boxes.limits import Limits
from sppe_cert.checker.boxes.part import Part
from sppe_cert.checker.faults import Unreadable, reject, within


def check_cells(node: int, part: Part, body: Any, objective: str) -> list[Limits]:
    """Check a node that cuts a box of multipliers into cells by comparing the multipliers.

    Return bounds on revenue and multipliers for each cell that is not shown to be empty.
    """
    if objective != "revenue":
        reject("cell-objective", f"a 'cells' node can bound only revenue, not {objective}")
    found = []
    waiting: list[tuple[Comparison, ...]] = [()]
    for number, item in enumerate(grammar.array(body, "cells")):
        with within(f"cells[{number}]"):
            if not waiting:
                reject("tree-surplus", "the cells go on after every branch is closed")
            path, (kind, content) = waiting.pop(), grammar.array(item, "a node", 2)
            if kind == "compare":
                i, k, ratio = _read_comparison(part, content)
                waiting += [(*path, Comparison(i, k, ratio, sign)) for sign in (1, 0, -1)]
            elif kind == "empty":
                _check_empty(Cell(part, path), content)
            elif kind == "piece":
                found.append(_piece_limits(node, Cell(part, path), content))
            else:
                raise Unreadable(f"the kind of node {grammar.brief(kind)} is unknown")
    if waiting:
        reject("tree-gap", f"cells[{len(body)}] is missing: the cells leave a branch open")
    return found


def _read_comparison(part: Part, item: Any) -> tuple[int, int, fmpq]:
    *pair, text = grammar.array(item, "a comparison", 3)
    i, k = grammar.integers(pair, "a comparison's bidders")
    ratio = grammar.rational(text, "a comparison")
    if i == k or ratio <= 0 or not {i, k} <= {*part.low, part.market.seller}:
        raise Unreadable("a comparison needs two bidders of the part and a positive ratio")
    return i, k, ratio


def _check_empty(cell: Cell, dual: Any) -> None:
    bound, is_strict = cell.upper_bound({}, dual)
    if bound > 0 or (bound == 0 and not is_strict):
        reject("cell-empty", f"the dual shows only 0 <= {bound}, which is no contradiction")


def _piece_limits(node: int, cell: Cell, item: Any) -> Limits:
    piece = grammar.record(item, "a piece", ("bounds", "points"))
    if cell.undecided:
        reject("cell-undecided", f"a piece leaves {cell.undecided[0]} undecided")
    low, high = dict(cell.part.low), dict(cell.part.high)
    moving = [i for i in sorted(low) if low[i] != high[i]]
    duals = grammar.rows(piece["bounds"], "a piece's bounds", 2)
    first, *others = grammar.array(duals, "a piece's bounds", 1 + len(moving))
    for i, pair in zip(moving, others):
        low[i], high[i] = _range(cell, cell.multiplier(i), pair)
    points = grammar.rows(piece["points"], "a piece's points", 2)
    return Limits(node, low, high, *_range(cell, cell.revenue, first), cell, points)


def _range(cell: Cell, form: Form, duals: list[Any]) -> tuple[fmpq, fmpq]:
    lowest, highest = (
        sign * cell.upper_bound(combined([(fmpq(sign), form)]), dual)[0]
        for sign, dual in zip((-1, 1), duals)
    )
    return lowest, highest
