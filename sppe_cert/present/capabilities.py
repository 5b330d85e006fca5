"""Build the README's table of what can be proved under which auction."""

from typing import assert_never

from sppe_cert.core import capabilities
from sppe_cert.core.claims import Claim
from sppe_cert.core.rule import AuctionRule

AUCTIONS = {
    "second price": AuctionRule.named("second-price"),
    "first price": AuctionRule.named("first-price"),
    "slots by GSP": AuctionRule.named("gsp", "1,0.5"),
    "slots by VCG": AuctionRule.named("vcg", "1,0.5"),
    "slots at first price": AuctionRule.named("first-price", "1,0.5"),
}
"""The title of each column of the table, mapped to an example of that kind of auction."""


def markdown_table() -> str:
    """Return the table in Markdown, with a row for each claim and a column for each auction."""
    rows = [["what is proved", "option", *AUCTIONS]]
    rows += [
        [*_title_and_option(claim), *(_cell(rule, claim) for rule in AUCTIONS.values())]
        for claim in Claim
    ]
    header, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body])


def _cell(rule: AuctionRule, claim: Claim) -> str:
    return "no" if capabilities.refusal(capabilities.features_of(rule, claim)) else "yes"


def _title_and_option(claim: Claim) -> tuple[str, str]:
    match claim:
        case Claim.EQUILIBRIUM:
            return "this outcome is an equilibrium", "(none)"
        case Claim.ALL:
            return "these are all the equilibria", "`--all`"
        case Claim.BOUNDS:
            return "every equilibrium is within these bounds", "`--bounds`"
        case Claim.MAXIMUM:
            return "no equilibrium has a higher revenue or welfare", "`--maximize`"
        case Claim.MINIMUM:
            return "no equilibrium has a lower revenue or welfare", "`--minimize`"
        case Claim.APPROXIMATE:
            return "this outcome is an approximate equilibrium", "`--tolerance`"
        case _:
            assert_never(claim)
