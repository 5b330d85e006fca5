"""The example in the Coq proofs is a box proof that the checker accepts. This needs no Coq."""

import json
import re

from sppe_cert import Market, check
from tests.support import ROOT

PROOFS = ROOT / "tools/proofs"


def test_the_example_has_the_numbers_of_a_verified_certificate():
    stored = json.loads((PROOFS / "example.cert.json").read_text("utf-8"))
    assert check(stored, market=Market([[10], [10]], [1, 3])).certificate.ranges.revenue == (4, 4)
    source = (PROOFS / "Example.v").read_text("utf-8")
    *steps, _ = stored["proof"]["boxes"]
    in_coq = re.findall(r"(\w+)_node : step := both \((\S+)\)\s+\((\S+)\) \((\S+)\)", source)
    assert steps == [
        [kind, {"multipliers": [[0, a], [1, a]], "shares": [[0, 0, first], [1, 0, second]]}]
        for kind, a, first, second in in_coq
    ]
