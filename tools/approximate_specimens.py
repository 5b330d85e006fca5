"""Small certificates of approximate equilibria: true ones, and a false one for each rule.

They are written out here, rather than solved, so that each false one breaks exactly one rule.
"""

from typing import Any

from tools.fuzzing.mutations import replaced

ONE_SLOT: dict[str, Any] = {
    "format": "sppe-cert/2",
    "auction": "second-price",
    "market": {
        "buyers": ["acme", "zest", "idle"],
        "goods": ["sports", "news"],
        "budgets": ["inf", "inf", "0"],
        "targets": ["1", "1", None],
        "counts": [1, 2],
        "bidders": [0, 0, 1],
        "values": [1, 1, 3],
        "denominator": 1,
    },
    "claim": "approximate",
    "tolerance": "1/100",
    "cap": "10",
    "equilibria": [
        {
            "multipliers": ["299/100", "1", "0"],
            "allocation": [[0, 1, "1/2"], [1, 1, "1/2"]],
            "revenue": "299/100",
        }
    ],
}
"""Both targets bind. The first buyer bids just under the second for the good that they share."""

TWO_SLOTS: dict[str, Any] = {
    "format": "sppe-cert/2",
    "auction": "second-price",
    "slots": ["1", "1/2"],
    "market": {
        "buyers": ["acme", "zest", "nova"],
        "goods": ["shoes", "boots"],
        "budgets": ["5/2", "inf", "inf"],
        "counts": [3, 2],
        "bidders": [0, 1, 2, 1, 2],
        "values": [1000, 400, 200, 300, 299],
        "denominator": 100,
        "reserves": ["0", "1"],
    },
    "claim": "approximate",
    "tolerance": "1/100",
    "equilibria": [
        {
            "multipliers": ["399/1000", "1", "1"],
            "allocation": [[0, 0, 0, "1/2"], [0, 0, 1, "1/2"], [1, 0, 0, "1/2"], [1, 0, 1, "1/2"]],
            "revenue": "212/25",
        }
    ],
}
"""It has no targets. The first buyer spends 2.495 of its 2.5, and the second good is not listed."""


def false_certificates() -> dict[str, Any]:
    """Return, for each rule, a certificate that breaks that rule and no other."""

    def changed(document: Any, **fields: Any) -> Any:
        return {**document, "equilibria": [{**document["equilibria"][0], **fields}]}

    rows = TWO_SLOTS["equilibria"][0]["allocation"]
    capped = changed(ONE_SLOT, multipliers=["1/2", "1/2", "0"], allocation=[], revenue="1/2")
    exact = {key: item for key, item in ONE_SLOT.items() if key not in ("tolerance", "cap")}
    evidence = {
        "cell": {"top_bidders": [0, 1], "unpaced": [0, 1]},
        "witnesses": [3, 0],
        "lp": {"delta": "1"},
    }
    plain = changed(exact, multipliers=["1", "1", "0"], allocation=[], revenue="1", **evidence)
    return {
        "claim": {**TWO_SLOTS, "cap": "10"},
        "targets-claim": {**plain, "claim": "equilibrium"},
        "tolerance": {**ONE_SLOT, "tolerance": "1/5"},
        "cap": {**capped, "cap": "1/2"},
        "multiplier": {**ONE_SLOT, "cap": "2"},
        "paused": changed(ONE_SLOT, multipliers=["299/100", "1", "1"]),
        "a": changed(TWO_SLOTS, allocation=[*rows, [2, 1, 0, "1"], [1, 1, 1, "1"]])
        | {"tolerance": "3/1000"},
        "b": changed(TWO_SLOTS, allocation=rows[:3], revenue="399/50"),
        "two-slots": changed(TWO_SLOTS, allocation=[*rows, [1, 1, 1, "1"]]),
        "c": replaced(TWO_SLOTS, ("market", "budgets", 0), "249/100"),
        "target": replaced(ONE_SLOT, ("market", "targets", 0), "101/100"),
        "d": replaced(ONE_SLOT, ("market", "targets", 0), "9/10"),
        "revenue": changed(ONE_SLOT, revenue="3"),
    }
