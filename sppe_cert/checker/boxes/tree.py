"""Traverses the tree of a box proof, in preorder and without recursion.

The invariant is that each equilibrium lies in a box that is still on the stack, or within bounds
already found. Below an `apart` node, this holds for each of its groups of buyers. The loop ends
because each iteration consumes a node or an `_Apart`.
"""

from typing import Any, NamedTuple

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.apart import check_apart
from sppe_cert.checker.boxes.cells import check_cells
from sppe_cert.checker.boxes.limits import Limits, joined, leaf_limits
from sppe_cert.checker.boxes.part import Part
from sppe_cert.checker.boxes.pin import check_pin
from sppe_cert.checker.boxes.steps import check_lower, check_upper
from sppe_cert.checker.faults import Unreadable, reject, within
from sppe_cert.checker.market import Market

_STEPS = {"upper": check_upper, "lower": check_lower, "pin": check_pin}


class _Branch(NamedTuple):
    """A box whose node has not been read yet, and the list that collects the bounds found in it."""

    part: Part
    found: list[Limits]


class _Apart(NamedTuple):
    """A division into independent groups of buyers, whose bounds are yet to be combined."""

    node: int
    branch: _Branch
    subtrees: list[list[Limits]]


def check_boxes(market: Market, item: Any, objective: str) -> tuple[list[Limits], int]:
    """Check the box proof `item`; return its leaves' bounds and the number of empty branches.

    Every equilibrium of the market satisfies the bounds of at least one leaf.
    """
    found: list[Limits] = []
    waiting: list[_Branch | _Apart] = [_Branch(Part.root(market), found)]
    empty = 0
    for number, node in enumerate(grammar.array(item, "boxes")):
        with within(f"boxes[{number}]"):
            if not waiting:
                reject("tree-surplus", "the tree goes on after every branch is closed")
            kind, body = grammar.array(node, "a node", 2)
            branch = waiting.pop()
            assert isinstance(branch, _Branch)
            if kind == "leaf":
                branch.found.append(leaf_limits(number, branch.part, body, objective))
            elif kind == "cells":
                branch.found.extend(check_cells(number, branch.part, body, objective))
            elif kind == "apart":
                below = [_Branch(part, []) for part in check_node(branch.part, kind, body)]
                waiting += [_Apart(number, branch, [b.found for b in below]), *reversed(below)]
            else:
                onward = check_node(branch.part, kind, body)
                waiting += [_Branch(part, branch.found) for part in reversed(onward)]
                empty += not onward
        while waiting and isinstance(last := waiting[-1], _Apart):
            last.branch.found.extend(joined(last.node, last.branch.part, last.subtrees))
            waiting.pop()
    if waiting:
        reject("tree-gap", f"boxes[{len(item)}] is missing: the tree leaves a branch open")
    return found, empty


def check_node(part: Part, kind: Any, body: Any) -> list[Part]:
    """Check one inner node of a box proof, and return the boxes that remain to be covered.

    The node tightens bounds, halves a box (`split`), or separates independent groups of buyers
    (`apart`). The boxes are in the proof's order.
    """
    if kind == "split":
        return _halves(part, body)
    if kind == "apart":
        return check_apart(part, body)
    if type(kind) is not str or kind not in _STEPS:
        raise Unreadable(f"the kind of node {grammar.brief(kind)} is unknown")
    shrunk = _STEPS[kind](part, body)
    return [shrunk] if shrunk else []


def _halves(part: Part, body: Any) -> list[Part]:
    buyer, text = grammar.array(body, "a split", 2)
    (i,), cut = part.read_buyers([buyer], "a split"), grammar.rational(text, "a split")
    if not part.low[i] < cut < part.high[i]:
        limits = f"the bounds {part.low[i]} and {part.high[i]} of {part.name(i)}"
        reject("box-split", f"a split at {cut} is not strictly between {limits}")
    return [part.shrunk({}, {i: cut}), part.shrunk({i: cut}, {})]
