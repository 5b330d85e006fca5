"""Handwritten box proofs: true ones that use every kind of node, and false ones for the rules."""

import json
from collections.abc import Iterator
from typing import Any

from sppe_cert import Market, solve
from tools.fuzzing.mutations import replaced

Document = dict[str, Any]
Node = list[Any]

ONE_PACED = Market([[10], [4]], [2, 100])
"""The equilibrium multipliers of this market are (2/5, 1)."""
BOTH_PACED = Market([[10], [10]], [1, 3])
"""The equilibrium multipliers of this market are (2/5, 2/5)."""
CONTINUUM = Market([[10], [4]], [4, "inf"])
"""The first multiplier is anywhere from 2/5 to 1."""
TWO_PARTS = Market(
    [[10, 0], [10, 0], [0, 6], [1, 1], [9, 9]], [1, 3, 2, "inf", 0], supply=[1, 2], reserves=[0, 2]
)
"""This is `BOTH_PACED` with three more buyers.

One ties with a reserve at the multiplier 1/3, one loses, and one is paused.
"""
TWO_RIVALS = Market([[10, 0], [2, 10], [1, 0], [0, 10]], [1, 2, "inf", 3])
"""At (1/2, 1/2, 1, 1/2), two rivals tie for the first good's price."""


def step(kind: str, multipliers: dict[int, str], *shares: tuple[int, int, str]) -> Node:
    """Return an `upper`, `lower` or `pin` node."""
    lists = ([*map(list, rows)] for rows in (multipliers.items(), shares))
    return [kind, dict(zip(("multipliers", "shares"), lists))]


def leaf(low: tuple[int, ...] = (), high: tuple[int, ...] = ()) -> Node:
    """Return a `leaf` node."""
    return ["leaf", {"low": list(low), "high": list(high)}]


def inside(box: dict[int, tuple[str, str]], nodes: list[Node]) -> list[Node]:
    """Return splits that lead to the box, with `nodes` inside it and a leaf on other branches."""
    for i, (low, high) in box.items():
        nodes = [["split", [i, high]], ["split", [i, low]], leaf(), *nodes, leaf()]
    return nodes


def listing(market: Market) -> Document:
    """Return a certificate in format 2 with the extreme equilibria and ranges, but no claim."""
    document = json.loads(bytes(solve(market, all=True, format=2).certificate))
    return {key: item for key, item in document.items() if key not in ("claim", "proof")}


def by_boxes(market: Market, claim: str, nodes: list[Node], objective: str = "") -> Document:
    """Return a certificate with a box proof. For "bounds", it states the exact ranges."""
    if objective:
        return with_optimum(market, claim, objective, {"boxes": nodes})
    return {**listing(market), "claim": claim, "proof": {"boxes": nodes}}


def with_optimum(market: Market, claim: str, objective: str, proof: Document) -> Document:
    """Return a certificate of an optimum that lists the first of the extreme equilibria."""
    document = listing(market)
    del document["ranges"], document["equilibria"][1:]
    return {**document, "claim": claim, "proof": {"objective": objective, **proof}}


_QUARTERS = (0, 0, "1/4"), (1, 0, "3/4")
_TO_A_TIE = [
    step("lower", {1: "1"}),
    step("upper", {0: "2/5"}, (0, 0, "1")),
    step("lower", {0: "2/5"}),
]
_NEAR = [
    step("lower", {0: "39/100", 1: "39/100"}, *_QUARTERS),
    step("upper", {0: "41/100", 1: "41/100"}, *_QUARTERS),
]
_PINNED = [*_NEAR, step("pin", {0: "2/5", 1: "2/5"}, *_QUARTERS), leaf((0, 1), (0, 1))]


def _cells() -> list[Node]:
    """Return the cells of `CONTINUUM` for a first multiplier of 2/5 or more.

    The first buyer is paced and wins alone, or it ties, or it is unpaced.
    """

    def piece(low: list[Any], high: list[Any], revenue: list[Any], *points: list[Any]) -> Node:
        return ["piece", {"bounds": [revenue, [low, high]], "points": list(points)}]

    below, above, flat = [["low", 0, "1"]], [["high", 0, "1"]], [[], []]
    paid, first_point, last_point = [[0, 0, "4"]], 0, 1
    tied = [[["lot", 0, "-1"], ["case", 1, "10"]], [["lot", 0, "1"], ["case", 1, "-10"]]]
    return [
        ["compare", [0, 2, "1"]],
        ["compare", [0, 1, "2/5"]],
        ["empty", [["case", 1, "1"], ["low", 0, "1"]]],
        piece(below, [["case", 1, "-1"]], tied, [last_point, paid]),
        piece(below, above, flat, [first_point, []], [last_point, []]),
        ["compare", [0, 1, "1/2"]],
        ["empty", [["case", 0, "1"], ["case", 1, "1"]]],
        ["empty", [["case", 0, "1"], ["case", 1, "-1"]]],
        piece([["case", 0, "1"]], above, flat, [first_point, []]),
        ["empty", [["case", 0, "1"], ["high", 0, "1"]]],
    ]


def _to_the_reserve(i: int, j: int) -> list[Node]:
    return [
        step("upper", {i: "1/3"}, (i, j, "1")),
        step("lower", {i: "1/3"}),
        leaf((i,), (i,)),
    ]


def true_proofs() -> dict[str, Document]:
    """Return the certificates that must verify, by name."""
    emptied = [["split", [0, "1/4"]], _TO_A_TIE[0], step("lower", {0: "1/3"}), *_TO_A_TIE, leaf()]
    apart = [["apart", [[0, 1], [2]]], *_PINNED, *_to_the_reserve(2, 1)]
    parts = [
        {"buyers": [0, 1], "proof": {"boxes": _PINNED}},
        {"buyers": [3, 2], "proof": {"boxes": _to_the_reserve(1, 0)}},
    ]
    disjoint = Market(
        [[10, 0], [10, 0], [0, 6], [0, 1]], [1, 3, 2, "inf"], reserves=[0, 2], supply=[1, 2]
    )
    return {
        "steps": by_boxes(ONE_PACED, "all", [*_TO_A_TIE, leaf()]),
        "empty": by_boxes(ONE_PACED, "bounds", emptied),
        "pin": by_boxes(BOTH_PACED, "all", _PINNED),
        "continuum": by_boxes(CONTINUUM, "bounds", [step("lower", {0: "2/5"}), leaf()]),
        "cells": by_boxes(CONTINUUM, "all", [step("lower", {0: "2/5"}), ["cells", _cells()]]),
        "apart": by_boxes(TWO_PARTS, "bounds", apart),
        "welfare": by_boxes(TWO_PARTS, "maximum", apart, "welfare"),
        "parts": with_optimum(disjoint, "minimum", "paced-welfare", {"parts": parts}),
    }


def false_proofs() -> Iterator[Document]:
    """Yield false certificates for the rules that mutating a true one might not exercise."""
    # The first two would prove a false claim if a budget clause were not strict.
    for nodes, limits in (
        ([step("upper", {0: "1/2"}), leaf()], ["0", "1/2"]),
        ([step("lower", {0: "1/2"}), leaf()], ["1/2", "1"]),
    ):
        document = by_boxes(CONTINUUM, "bounds", nodes)
        yield {**document, "ranges": {"revenue": ["0", "4"], "multipliers": [limits, ["1", "1"]]}}
    near = ("49/100", "51/100")
    for market, box, pin in (
        (CONTINUUM, {0: near}, step("pin", {0: "1/2"})),
        (
            TWO_RIVALS,
            {0: near, 1: near, 3: near},
            step("pin", {0: "1/2", 1: "1/2", 3: "1/2"}, (1, 1, "2/5"), (3, 1, "3/5")),
        ),
        (BOTH_PACED, {0: ("1/10", "1/2"), 1: ("1/10", "1/2")}, _PINNED[2]),
    ):
        yield by_boxes(market, "bounds", inside(box, [pin, leaf()]))
    true = true_proofs()
    yield {**true["apart"], "claim": "all"}
    yield replaced(true["apart"], ("proof", "boxes", 0, 1), [[0, 1], []])
    yield replaced(true["apart"], ("proof", "boxes", 0, 1), [[0], [1, 2]])
    yield replaced(true["steps"], ("proof", "boxes"), [leaf()])
    yield replaced(true["steps"], ("proof", "boxes"), [leaf((0,))])
    yield replaced(true["continuum"], ("proof", "boxes", 1), leaf((), (1,)))
    regrouped = replaced(true["parts"], ("proof", "parts", 0, "buyers"), [0, 3])
    yield replaced(regrouped, ("proof", "parts", 1, "buyers"), [1, 2])
    yield replaced(true["steps"], ("proof", "boxes", 1), step("upper", {0: "1"}))
    cells = true["cells"]["proof"]["boxes"]
    yield by_boxes(CONTINUUM, "maximum", cells, "welfare")
    yield replaced(true["cells"], ("proof", "boxes", 1, 1), [cells[1][1][4]])
    for pin in (
        step("pin", {0: "2/5", 1: "81/200"}),
        step("pin", {0: "2/5", 1: "2/5"}, (0, 0, "1/2"), (1, 0, "1/2")),
    ):
        yield replaced(true["pin"], ("proof", "boxes", 2), pin)
