"""What release d69dc30 stored, and what it read there. Nothing in this folder is ever rebuilt.

The tests beside this file use only the public interface, and pass against that release itself.
Later releases may add keys and columns; they may not drop or change one.
"""

from pathlib import Path
from typing import NamedTuple

STORED = Path(__file__).parent / "stored"
MARKETS, CERTIFICATES = STORED / "markets", STORED / "certificates"


class Pinned(NamedTuple):
    """A stored certificate. The totals are its first equilibrium's revenue and two welfares."""

    market: str
    reading: dict
    claim: str
    objective: str | None
    totals: str
    digest: str


EUROPEAN = {
    "encoding": "cp1252",
    "decimal": "comma",
    "columns": {"buyer": "Kunde", "budget": "Limit"},
    "ignore": ["Region"],
    "totals": "drop",
}
GOODS = {"goods": MARKETS / "goods.csv"}
SWEEP = "--vary", "budgets=1/2:2:2", "--vary", "reserve:news=0:4:2", "--all"


# fmt: off
PINNED = {
    "all": Pinned(
        "bare.json", {}, "all", None, "102 399 300",
        "0353386d3c45ba31404ec9cd3249e943360cbff11d0fe1359d9f5d26bbbe7e65",
    ),
    "audited": Pinned(
        "wide.tsv", {}, "equilibrium", None, "4 10 7",
        "fee59f46e5f3d94505f0675daf0d925caf669b99421d46a72376ee4eba86041a",
    ),
    "book-june": Pinned(
        "book.xlsx", {"sheet": "June"}, "equilibrium", None, "4 103/16 4",
        "09a4c211fd4b6ec521324de9edf7449ee93dd169832d829246ba8b4d5ec3fba6",
    ),
    "book-may": Pinned(
        "book.xlsx", {"sheet": "May"}, "equilibrium", None, "101/25 10 7",
        "2581e69eb989ddd947e50b1eab8cc645c83e2d5c529023a61f37f763f6eb13c5",
    ),
    "continuum": Pinned(
        "continuum.json", {}, "all", None, "10 14 140/11",
        "da6594f07def27009b93c921fe8ac611a92cc8c271fd1415b42bd96cd54d1682",
    ),
    "european": Pinned(
        "european.csv", EUROPEAN, "equilibrium", None, "13/4 5 5",
        "509f2a06777aef097ff8f91395dc25620d9f9733c58001887d09bb733f9a7715",
    ),
    "full": Pinned(
        "full.json", {}, "equilibrium", None, "4000 5403 5400",
        "deb9b859dc8480431d7198e1c1795aaa5ee85b165f8965987dd7b0471d717843",
    ),
    "long": Pinned(
        "long.csv", {}, "equilibrium", None, "17 21 17",
        "cf41f780ef92f6aa4ccba2a3732f326c72b8b1b1327f7eccb81a18231648924b",
    ),
    "maximum-revenue": Pinned(
        "bare.json", {}, "maximum", "revenue", "102 399 300",
        "0353386d3c45ba31404ec9cd3249e943360cbff11d0fe1359d9f5d26bbbe7e65",
    ),
    "maximum-welfare": Pinned(
        "bare.json", {}, "maximum", "welfare", "402/101 399 10698/101",
        "0353386d3c45ba31404ec9cd3249e943360cbff11d0fe1359d9f5d26bbbe7e65",
    ),
    "minimum-paced-welfare": Pinned(
        "bare.json", {}, "minimum", "paced-welfare", "402/101 399 10698/101",
        "0353386d3c45ba31404ec9cd3249e943360cbff11d0fe1359d9f5d26bbbe7e65",
    ),
    "tsv": Pinned(
        "wide.tsv", {}, "equilibrium", None, "4 10 7",
        "fee59f46e5f3d94505f0675daf0d925caf669b99421d46a72376ee4eba86041a",
    ),
    "utf16": Pinned(
        "utf16.txt", {}, "equilibrium", None, "5/2 29/10 5/2",
        "efbb070c1c92d1b1c3195f5af262745f77433ea6946d53f2f16b90cb988f721a",
    ),
    "wide-with-goods": Pinned(
        "wide.csv", GOODS, "equilibrium", None, "78002/15 20817/4 20801/4",
        "34b5f212a875c3701dd8c30b151889e067ef6fbdaae8174b18336faac094c61b",
    ),
    "wide": Pinned(
        "wide.csv", {}, "equilibrium", None, "107/15 45/4 29/4",
        "cbce7f56c5530167f8f42ff6a58d2c3219a45e8f1e4f62ac6a39ab0097938d76",
    ),
    "without-axes": Pinned(
        "generated.csv", {}, "equilibrium", None,
        "149526611650151/9582212270000 "
        "7822018619831854305849713495943573669647/279619390582106117940204509250000000000 "
        "306884438932124383/14584127074940000",
        "69aa17faef236b0a5c877097cddc4069f8a13ec9acb0e910043eda9061813103",
    ),
}
# fmt: on
SWEEP_DIGESTS = [
    "a61849c00d359bdbddc584d205522a562d15353a1552ce5d8bf55bc278533f99",
    "3990d2a43b59146ce8a6725f7cb6366c45d28718082dcb52519a7cc5f03fcf54",
    "1cd9cbea0efd4e5635dc3c8010cf86892c4dc55affcb0ac4597f872e723b2238",
    "010a0b595a1b8ab47806407ecffda95d8a8c26350d32ee82ed5da18352e62024",
]
