"""Explain in words why a certificate's proof covers every equilibrium."""

from collections import Counter
from typing import assert_never

from sppe_cert.core.claims import Claim
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.proof import ProofRecord
from sppe_cert.support.text import counted

TITLE = "Why nothing was missed"
_BOX_NODES = {
    "upper": ("upper step", "", "a buyer above its new bound would overspend"),
    "lower": ("lower step", "", "a buyer below its new bound would be paced with money left"),
    "split": ("split", "", "a box is cut in two at one buyer's multiplier"),
    "apart": ("separation", "", "buyers that no longer compete are bounded separately"),
    "pin": ("pin", "", "a small box can hold an equilibrium at only one point"),
    "cells": ("listing of cells", "listings of cells", "a small box is solved case by case"),
    "empty": ("empty box", "empty boxes", "a lower bound exceeds an upper bound"),
    "leaf": ("leaf", "leaves", "a box that is not narrowed further"),
}
"""For each kind of node in a box proof: its name, any irregular plural, and what it shows."""


def lines(record: CertificateRecord) -> list[str]:
    """Return an outline of a certificate's proof with counts of its steps, or [] if it has none."""
    if not (proof := record.proof):
        return []
    if proof.kind != "parts":
        return _OUTLINES[proof.kind]([proof], record.claim)
    found = [
        f"The market falls into {counted(len(proof.parts), 'independent part')} with no good in "
        f"common, so its {record.claim.value} is the sum of theirs."
    ]
    for kind, outline in _OUTLINES.items():
        if parts := [part for part in proof.parts if part.kind == kind]:
            found.append(f"Proved by {kind}, and counted together: {counted(len(parts), 'part')}.")
            found += (f"  {line}" for line in outline(parts, record.claim))
    return found


def _by_regions(proofs: list[ProofRecord], claim: Claim) -> list[str]:
    nodes = Counter(kind for proof in proofs for kind in proof.nodes)
    found = ["No equilibrium has a top bid below the first-price one."]
    if not nodes["split"]:
        found.append("All equilibria then lie in one region, with one linear system.")
    else:
        found += [
            f"The rest of λ-space is cut {counted(nodes['split'], 'time')}, into these regions:",
            f"  {nodes['piece']:,} with equilibria",
            f"  {nodes['unbid']:,} where some good has no top bidder",
            f"  {nodes['glut']:,} where some goods cannot absorb the budgets that must go to them",
            f"  {nodes['shortfall']:,} where some goods cost more than their possible buyers have",
            f"  {nodes['farkas']:,} whose linear system has no solution",
        ]
    if proofs[0].objective:
        found.append(f"A dual bound shows that no region beats this {claim.value}.")
    return found


def _by_boxes(proofs: list[ProofRecord], claim: Claim) -> list[str]:
    nodes = Counter(kind for proof in proofs for kind in proof.nodes)
    nodes["empty"] = sum(proof.empty for proof in proofs)
    return [
        "A box of multipliers starts with every equilibrium in it, and loses none in these moves:",
        *(
            f"  {counted(nodes[kind], one, many)}: {meaning}"
            for kind, (one, many, meaning) in _BOX_NODES.items()
            if nodes[kind]
        ),
        _what_the_leaves_show(claim),
    ]


def _what_the_leaves_show(claim: Claim) -> str:
    match claim:
        case Claim.BOUNDS:
            return "In each leaf, the multipliers and the revenue stay within the stated bounds."
        case Claim.ALL:
            return (
                "What is left is points and convex pieces, and their extreme equilibria are listed."
            )
        case Claim.MAXIMUM | Claim.MINIMUM:
            return f"The bounds of each leaf show that it cannot beat this {claim.value}."
        case Claim.EQUILIBRIUM | Claim.APPROXIMATE:
            raise AssertionError("this claim has no proof")
        case _:
            assert_never(claim)


def _at_first_price(_proofs: list[ProofRecord], _claim: Claim) -> list[str]:
    return [
        "At first price every equilibrium has the same multipliers, and so the same prices.",
        "Revenue can differ only where a top bid ties with the reserve, and the certificate shows "
        "that no way to share the tied goods goes beyond what is listed.",
    ]


_OUTLINES = {"regions": _by_regions, "boxes": _by_boxes, "first-price": _at_first_price}
