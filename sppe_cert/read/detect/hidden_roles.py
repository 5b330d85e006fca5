"""Find unused columns of a long table that may be its real goods, buyers or bids."""

import re

from sppe_cert.read.detect import groups, roles
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.headers import AUCTION, bare
from sppe_cert.read.detect.meanings import IDENTIFIER, is_surely

_PART = re.compile("(?:sale|letting|adunit|tract|licen[cs]e)(?:id|code|name|no|number)?")
"""Matches headers of columns that, together with an auction or lot number, may name a good."""
_VAGUE_BUYER = re.compile("name|account(?:name|id)?|")
"""Matches headers that are weak evidence for the buyer column.

A "name" may be a good's name, one "account" may contain all the buyers, and a blank header says
nothing.
"""
_FEW_ROWS = 5
"""The number of rows up to which buyers numbered 1, 2, 3 are not taken for row numbers.

In so small a table, each buyer may well have just one bid.
"""


def check_hidden_roles(draft: Draft) -> None:
    """Check whether an unused column could be the real good, buyer or value column.

    Raise an error if its header suggests so. Add a note if only the cells do.
    """
    table = draft.table
    words = {
        role: bare(table.headers[draft.roles[role].first]) for role in ("good", "buyer", "value")
    }
    for role, word in words.items() if draft.unknown() else ():
        if role in draft.named:
            continue
        own, only_counts = draft.roles[role].first, _is_counter(draft, role, word)
        rivals = (
            roles.candidates(draft, role) if only_counts else draft.unknown()[: roles.MAX_EXAMINED]
        )
        is_ours = word == role and (role != "value" or list(words) == list(words.values()))
        shown = table.shown([own])
        for k in () if is_ours else rivals:
            counts = only_counts and roles.hints(draft, role, k)
            if counts or (role != "value" and _splits(draft, role, word, k)):
                problem = (
                    f"{shown} only counts 1, 2, 3"
                    if counts
                    else f"this column varies within one {shown}"
                )
                raise table.fault(
                    None,
                    k,
                    f"{problem}, so either that or this could be the {role} column; choose with "
                    f"--column {role}=HEADER"
                    + ("" if counts else f", or join them with --column {role}=A+B"),
                    draft.asking(role, [k, own]),
                    columns=sorted({own, k, *roles.candidates(draft, role)}),
                )
        if only_counts and rivals and not (is_ours and role == "buyer"):
            note = f"{shown} was read as the {role} column, but it only counts 1, 2, 3"
            doubt = table.fault(None, None, note, draft.asking(role), columns=[own, *rivals])
            draft.doubts.append(doubt)


def _is_counter(draft: Draft, role: str, word: str) -> bool:
    """Return whether the column chosen for `role` is just a counter: 1, 2, 3 and so on.

    A clearly named buyer column may restart in each auction, since bidders are often numbered that
    way.
    """
    own = draft.roles[role].first
    if role == "good" or len(draft.table.rows) < 2:
        return False
    if role == "buyer" and not _VAGUE_BUYER.fullmatch(word):
        return len(draft.table.rows) > _FEW_ROWS and groups.is_counter(draft.table, own)
    return roles.is_running_number(draft, own)


def _splits(draft: Draft, role: str, word: str, k: int) -> bool:
    """Return whether unused column `k` subdivides the buyers or goods, and may be their real name.

    `word` is the normalised header of the column that is now read for `role`.
    """
    table, is_hinted = draft.table, roles.hints(draft, role, k)
    if role == "buyer" and not (is_hinted and _VAGUE_BUYER.fullmatch(word)):
        return False
    if not (is_hinted or is_surely(table.headers[k], IDENTIFIER)):
        return False
    (texts, codes), own = table.texts(k), draft.names(role).codes
    if groups.determines(own, codes):
        return False
    if role == "buyer":
        return "" not in texts
    is_part = AUCTION.fullmatch(word) and _PART.fullmatch(bare(table.headers[k]))
    has_rivals = not groups.determines(codes, draft.names("buyer").codes)
    is_finer = groups.determines(codes, own) and (has_rivals or (is_hinted and not own.any()))
    return bool(is_part or is_finer)
