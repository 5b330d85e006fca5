"""Turns the solver's result into a certificate's bytes, at once or when they are first needed."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from sppe_cert.certificate import format1, format2
from sppe_cert.certificate.choice import FormatChoice
from sppe_cert.certificate.json_text import dump
from sppe_cert.certificate.markets import bid_list
from sppe_cert.certificate.verifying import own_record
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rule import AuctionRule
from sppe_cert.runtime import supervision
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.runtime.watch import checkpoint, collector_paused, undisturbed
from sppe_cert.solver.claims import SEARCH_MODULES
from sppe_cert.solver.contracts import Draft, Goal
from sppe_cert.support.text import log_warning

if TYPE_CHECKING:
    from sppe_cert.solver.logs.approximate import Approximation


def text(market: MarketData, draft: Draft, format: int) -> bytes:
    """Return the bytes of a draft's certificate in the given format, without verifying them."""
    checkpoint("writing the certificate")
    head: dict[str, object]
    if format == 1:
        head, entry = {"market": market.document()}, format1.entry
    else:
        head, entry = {**_rule_keys(draft.rule), "market": bid_list(market)}, format2.entry
    body = {"claim": draft.claim.value, "equilibria": list(map(entry, draft.answers))}
    return dump({"format": f"sppe-cert/{format}", **head, **body, **draft.proof})


def approximate_text(
    market: MarketData, rule: AuctionRule, goal: Goal, found: "Approximation"
) -> bytes:
    """Return the unverified bytes of an approximate equilibrium's certificate, in format 2."""
    checkpoint("writing the certificate")
    return dump(
        {
            "format": "sppe-cert/2",
            **_rule_keys(rule),
            "market": bid_list(market),
            "claim": goal.claim.value,
            "tolerance": str(goal.tolerance),
            **({"cap": str(goal.cap)} if market.has_targets else {}),
            "equilibria": [format2.approximate_entry(found, rule)],
        }
    )


def _rule_keys(rule: AuctionRule) -> dict[str, object]:
    """Return the keys in which format 2 states the auction's rule."""
    slots = {"slots": list(map(str, rule.weights))} if rule.has_slots else {}
    return {"auction": rule.name, **slots}


@dataclass(frozen=True, eq=False)
class Deferred:
    """Holds a result so that its certificate can be written in format 1 later, if it is stored.

    When `solve` is given no format, it verifies format 2, which is far cheaper. Most such results
    are never stored, so format 1 is written only on demand.
    """

    choice: FormatChoice
    draft: Draft

    @cached_property
    def format(self) -> int:
        """The format in which the certificate will be stored."""
        return self.choice.for_draft(self.draft)

    @property
    def needs_search(self) -> bool:
        """Whether format 1 will be stored, and the claim must first be proved again by regions."""
        return bool(self.draft.proof) and not self.draft.is_by_regions and self.format == 1

    @cached_property
    def format_1(self) -> bytes:
        """The bytes of the certificate in format 1, written and verified on first use."""
        with collector_paused():
            draft = self._by_regions() if self.needs_search else self.draft
            own_record(data := text(self.choice.market, draft, 1))
        return data

    def format_1_within(self, seconds: float | None) -> bytes:
        """Return the certificate in format 1, or raise `LimitReached` after `seconds`."""
        if "format_1" not in vars(self):
            job = Job(partial(_format_1, self), _unchanged)
            modules = SEARCH_MODULES if self.needs_search else []
            # Fill the cache here, because the job may run in a child process.
            vars(self)["format_1"] = job.run(seconds, True, modules)
        return self.format_1

    @cached_property
    def format_1_digest(self) -> str:
        """The market's digest in format 1, computed without writing the certificate."""
        spelling = json.dumps(self.choice.market.document(), sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(spelling.encode()).hexdigest()

    def _by_regions(self) -> Draft:
        with undisturbed():
            from sppe_cert.solver.proving import Prover

        goal = Goal(self.draft.claim, self.draft.proof["proof"].get("objective"))
        return Prover(self.choice.market, goal, "auto", warn_user).by_regions()


def _format_1(deferred: Deferred, _keep: Keep[bytes]) -> bytes:
    return deferred.format_1


def _unchanged(data: bytes, _stop: BaseException) -> bytes:
    return data


def warn_user(words: str) -> None:
    """Log a warning in the user's own process, even when called from a child process."""
    supervision.in_parent(partial(log_warning, words))
