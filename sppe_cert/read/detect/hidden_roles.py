"""Unused columns that may be a long table's true goods, buyers or bids, whatever their headers."""

import re

from sppe_cert.read.detect import groups, roles
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.headers import AUCTION, bare
from sppe_cert.read.detect.meanings import IDENTIFIER, is_surely

_PART = re.compile("(?:sale|letting|adunit|tract|licen[cs]e)(?:id|code|name|no|number)?")
"""Beside an auction's or a lot's number, these may be the other half of a good's name."""
_VAGUE_BUYER = re.compile("name|account(?:name|id)?|")
"""A name may be a good's, an account may hold every buyer, and a blank header says nothing."""
_FEW_ROWS = 5
"""So few buyers may each have one bid, and be numbered in order."""


def vet_hidden_roles(draft: Draft) -> None:
    """Refuse a rival whose header hints at the role, and note one that only its cells suggest."""
    table = draft.table
    words = {
        role: bare(table.headers[draft.roles[role].first]) for role in ("good", "buyer", "value")
    }
    for role, word in words.items() if draft.unknown() else ():
        if role in draft.named:
            continue
        own, only_counts = draft.roles[role].first, _only_counts(draft, role, word)
        rivals = (
            roles.candidates(draft, role) if only_counts else draft.unknown()[: roles.MOST_WEIGHED]
        )
        is_ours = word == role and (role != "value" or list(words) == list(words.values()))
        shown = table.shown([own])
        for k in () if is_ours else rivals:
            counts = only_counts and roles.hints(draft, role, k)
            if counts or (role != "value" and _splits(draft, role, word, k)):
                problem = f"{shown} only counts" if counts else f"this splits {shown} into several"
                readings = [draft.naming(role, k)], [draft.naming(role, own)]
                raise table.fault(
                    None,
                    k,
                    f"{problem}, so either could be the {role} column; choose with "
                    f"--column {role}=HEADER",
                    *roles.joinings(draft, role, [k, own]),
                    *readings[:: -1 if AUCTION.fullmatch(word) else 1],
                )
        if only_counts and rivals and not (is_ours and role == "buyer"):
            note = f"{shown} was read as the {role} column, but it only counts 1, 2, 3"
            others = ([draft.naming(role, k)] for k in rivals[: roles.MOST_RIVALS])
            draft.doubts.append(table.fault(None, None, note, *others))


def _only_counts(draft: Draft, role: str, word: str) -> bool:
    """Whether a role's column is a running number. Each auction may well have bidders 0, 1, 2."""
    own = draft.roles[role].first
    if role == "good" or len(draft.table.rows) < 2:
        return False
    if role == "buyer" and not _VAGUE_BUYER.fullmatch(word):
        return len(draft.table.rows) > _FEW_ROWS and groups.counts(draft.table, own)
    return roles.is_running_number(draft, own)


def _splits(draft: Draft, role: str, word: str, k: int) -> bool:
    """Whether column `k` may be the finer name of what the header `word` names."""
    table, is_hinted = draft.table, roles.hints(draft, role, k)
    if role == "buyer" and not (is_hinted and _VAGUE_BUYER.fullmatch(word)):
        return False
    if not (is_hinted or is_surely(table.headers[k], IDENTIFIER)):
        return False
    (texts, codes), own = table.texts(k), draft.names(role).codes
    if groups.decides(own, codes):
        return False
    if role == "buyer":
        return "" not in texts
    is_part = AUCTION.fullmatch(word) and _PART.fullmatch(bare(table.headers[k]))
    has_rivals = not groups.decides(codes, draft.names("buyer").codes)
    is_finer = groups.decides(codes, own) and (has_rivals or (is_hinted and not own.any()))
    return bool(is_part or is_finer)
