"""Converts a finished search of regions to the JSON `proof` of docs/spec/certificates.md."""

from typing import Any

from sppe_cert.solver.few_goods.allocation import Outcome
from sppe_cert.solver.few_goods.cells.linear_system import Dual, LpSolution, System
from sppe_cert.solver.few_goods.cells.pruning import Refutation
from sppe_cert.solver.few_goods.cells.ratio_bounds import Cut
from sppe_cert.solver.few_goods.reduction import Reduction
from sppe_cert.solver.few_goods.regions.tree import Leaf, Node


def proof(
    reduction: Reduction,
    first_price: Outcome,
    nodes: list[Node],
    pieces: dict[System, dict[str, Any]],
) -> dict[str, Any]:
    """Return the JSON object of a proof by regions, given the search tree's `nodes` in preorder.

    `pieces` maps each feasible leaf's linear system to the keys of its JSON other than "witnesses".
    """
    payers = reduction.buyers[first_price.payers].tolist()
    return {
        "types": [good_type.goods for good_type in reduction.types],
        "first_price": {
            "lambda": [str(bid) for bid in first_price.profile.top_bids[1:]],
            "payments": list(zip(payers, first_price.goods.tolist(), first_price.amounts.texts())),
        },
        "tree": [_node(reduction, node, pieces) for node in nodes],
    }


def _node(reduction: Reduction, node: Node, pieces: dict[System, dict[str, Any]]) -> list[Any]:
    match node:
        case Cut(j, k, ratio):
            return ["split", [j, k, str(ratio)]]
        case Refutation(kind, goods):
            return [kind, goods]
        case Leaf(system, result):
            leaf = {"witnesses": [_witness(reduction, system, j) for j in system.witnesses]}
            if isinstance(result, Dual):
                return ["farkas", {**leaf, "dual": dual(result)}]
            return ["piece", {**leaf, **pieces[system]}]


def _witness(reduction: Reduction, system: System, j: int) -> int | str | None:
    if len(system.cell.top_bidders[j]) > 1:
        return None
    buyer = system.witnesses[j].buyer
    return "dummy" if buyer is None else int(reduction.buyers[buyer])


def dual(weights: Dual) -> dict[str, Any]:
    """Return the dual solution `weights` as the JSON object that a certificate stores."""
    return {
        "types": [[j, str(weight)] for j, weight in weights.goods.items()],
        "ratios": [[j, k, str(weight)] for (j, k), weight in weights.ratios.items()],
    }


def payments(reduction: Reduction, system: System, solution: LpSolution) -> list[list[Any]]:
    """Return a solution's payments as JSON rows [buyer, good, amount].

    A group of buyers is identified by the market's index of its first member.
    """
    return [
        [int(reduction.buyers[group.members[0]]), j, str(amount)]
        for group, paid in zip(system.groups, solution.payments)
        for j, amount in paid.items()
    ]
