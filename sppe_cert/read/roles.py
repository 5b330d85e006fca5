"""Giving each role its column. Where that is in doubt, the refusal proposes the likeliest."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from sppe_cert.core.pooled import Array, intern
from sppe_cert.read.advice import Doubt, Remedy
from sppe_cert.read.cells import text_of
from sppe_cert.read.headers import AUCTION, Rank, bare, misspelt_role
from sppe_cert.read.meanings import DATE, HINTS, IDENTIFIER, METRIC, kind_of, words_of
from sppe_cert.read.numerals import is_numeric
from sppe_cert.read.table import Table

_NAMES = ("buyer", "good")
_VAGUE_BUYER = re.compile("name|account(?:name|id)?")
"""A name may be a good's, and an account may hold every buyer."""
_OWN_ID = "keywordid"
"""Each campaign has an ID of its own for one keyword, so by these no two would compete."""
_PART = re.compile("(?:sale|letting|adunit|tract|licen[cs]e)(?:id|code|name|no|number)?")
"""Beside an auction's or a lot's number, these may be the other half of a good's name."""
_JOIN = "if it takes both to name a good, join them in one column"
_MOST_WEIGHED = 6
"""Rivals for a role whose cells are looked at. No real table has more."""
_SAMPLE_ROWS = 5_000
"""Enough rows to show whether an unused column groups the bids into auctions."""


def naming(table: Table, role: str, k: int | None) -> Remedy:
    """The option that gives a column the role, with a blank if the column is not known."""
    if k is None:
        return Remedy("column", blank=f"{role}={role.upper()}_COLUMN")
    return Remedy("column", f"{role}={table.option_name(k)}")


def ignoring(table: Table, columns: Collection[int]) -> list[Remedy]:
    """The options that leave columns out."""
    return [
        Remedy("ignore-column", name) for name in dict.fromkeys(map(table.option_name, columns))
    ]


def rank(table: Table, k: int) -> Rank | None:
    """How plainly a free column names its role."""
    return found[1] if (found := table.free[k]) else None


def metrics(table: Table) -> list[int]:
    """The unused columns that are metrics."""
    return [k for k, role in table.free.items() if not role and kind_of(table.headers[k]) == METRIC]


def take(table: Table, role: str, *, strict: bool = True) -> int | None:
    """Claim the column with the role. Unless `strict`, the role's own name beats a synonym."""
    offers = table.offers(role)
    if len(offers) > 1 and rank(table, offers[0]) == Rank.OPTION:
        spelt = [k for k in offers if table.headers[k] == table.options.columns[role]]
        offers = spelt or [k for k in offers if rank(table, k) == Rank.OPTION]
    if not offers:
        return None
    k, *others = offers[:_MOST_WEIGHED]
    if rivals := [other for other in others if not _yields(table, role, other, k, strict)]:
        raise _rivalry(table, role, [k, *rivals])
    return table.claim(role, k)


def take_names(table: Table, role: str, *, strict: bool = True) -> int:
    """Claim the column of names, which may also be a first column with a blank header."""
    k = take(table, role, strict=strict)
    if k is None and table.free and not table.headers[first := min(table.free)]:
        k = table.claim(role, first)
    if k is None:
        raise lack(table, [role])
    return k


def _yields(table: Table, role: str, k: int, plainer: int, strict: bool) -> bool:
    if rank(table, k) == rank(table, plainer):
        return False
    if not strict and rank(table, plainer) == Rank.NAME:
        return True
    if role not in _NAMES or rank(table, k) != Rank.LOG_WORD:
        return False
    return np.array_equal(table.texts(k)[1], table.texts(plainer)[1])


def _rivalry(table: Table, role: str, rivals: list[int]) -> Doubt:
    ordered = sorted(rivals, key=lambda k: _fitness(table, role, k), reverse=True)
    counts = [
        f"{table.shown([k])} ({len(table.texts(k)[0]):,} different)"
        if role in _NAMES
        else table.shown([k])
        for k in ordered
    ]
    message = f"{', '.join(counts[:-1])} and {counts[-1]} could each be the {role} column; "
    if len({table.headers[k] for k in rivals}) < len(rivals):
        return table.fault(None, None, message + "rename one")
    # The budgets show which column names the buyers. Nothing shows a wrong choice of another role.
    likeliest = ordered[0] if role != "good" or _is_plainly_the_good(table, *ordered) else None
    ways = [[naming(table, role, k)] for k in (ordered if role == "buyer" else [likeliest])]
    message += f"choose with --column {role}=HEADER"
    if role == "good" and _cross(*(table.texts(k)[1] for k in ordered[:2])):
        message += f" or, {_JOIN}"
    return table.fault(None, None, message, *ways)


def _fitness(table: Table, role: str, k: int) -> tuple[int, ...]:
    """Higher for a likelier column: one that tells more apart, and a name before its identifier."""
    if role not in _NAMES:
        # Beside clicks and conversions, "Value" is what those brought in.
        is_metric = bare(table.headers[k]) == "value" and bool(metrics(table))
        return any(map(is_numeric, table.samples(k))), not is_metric
    texts, word = table.texts(k)[0], bare(table.headers[k])
    count, is_name = len(texts) - ("" in texts), kind_of(table.headers[k]) != IDENTIFIER
    if role == "buyer":
        return "" not in texts, count, is_name
    is_auction, is_keyword = bool(AUCTION.fullmatch(word)), word.startswith("keyword")
    return word != _OWN_ID, is_auction, count > 1, is_keyword, count, is_name


def _is_plainly_the_good(table: Table, best: int, *others: int) -> bool:
    """Whether a column only splits the others' groups, and is no mere number for each row."""
    texts, codes = table.texts(best)
    groupings = [table.texts(k) for k in others if bare(table.headers[k]) != _OWN_ID]
    if len(texts) == len(codes) and any(1 < len(other) < len(codes) for other, _ in groupings):
        return False
    return all(_decides(codes, other) for _, other in groupings)


def lack(table: Table, roles: Sequence[str], remark: str = "") -> Doubt:
    """The refusal of a table in which no column has these roles."""
    guesses = {role: _guess(table, role) for role in roles}
    words = {"buyer": "the buyers", "good": "the goods or auctions", "value": "the bids"}
    options = " and ".join(f"--column {role}=HEADER" for role in roles)
    unused = [k for k, role in table.free.items() if not role or role[0] in roles]
    message = f"no column is known to hold {' or '.join(words[role] for role in roles)}; "
    message += f"name {'them' if len(roles) > 1 else 'it'} with {options}"
    message += f" (of {table.shown(unused)})" if unused else ""
    way = [naming(table, role, k) for role, k in guesses.items()]
    return table.fault(None, None, message + remark, *[way] * bool(unused))


def _guess(table: Table, role: str) -> int | None:
    """The only column whose header hints at the role, or for a wide table's buyers, of words."""
    unknown = [k for k, found in table.free.items() if not found and table.headers[k]]
    hinted = [k for k in unknown if HINTS[role].fullmatch(bare(table.headers[k]))]
    if role == "value":
        if any(AUCTION.fullmatch(bare(table.headers[k])) for k in table.offers("good")):
            hinted += [k for k in unknown if bare(table.headers[k]) == "cpm"]  # no average there
        hinted = [k for k in hinted if not _may_be_no_bid(table, k)]
    elif role == "good" and hinted:  # any identifier may as well be the auction's
        hinted = list({*hinted, *(k for k in unknown if _is_stray_identifier(table, k))})
    elif not hinted and role == "buyer" and not ("value" in table.roles or table.offers("value")):
        worded = (k for k in unknown if table.first_row[k][:1].isalpha())
        hinted = [k for k in worded if kind_of(table.headers[k]) != DATE]
        hinted = hinted or [k for k in unknown if bare(table.headers[k]) == "id"]
    return hinted[0] if len(hinted) == 1 else None


def _is_stray_identifier(table: Table, k: int) -> bool:
    header = table.headers[k]
    return kind_of(header) == IDENTIFIER and not HINTS["buyer"].fullmatch(bare(header))


def _may_be_no_bid(table: Table, k: int) -> bool:
    """Whether a column is in other units than money, or a "price" in which no two bids differ."""
    if (word := bare(table.headers[k])) != "price":
        return word.endswith(("cents", "micros"))
    goods = [table.texts(good)[1] for good in table.offers("good")[:_MOST_WEIGHED]]
    return not goods or any(_decides(good, table.texts(k)[1]) for good in goods)


def _decides(codes: Array, others: Array) -> bool:
    """Whether rows that share a code share the other code too."""
    other_of = np.empty(codes.max() + 1, dtype=others.dtype)
    other_of[codes] = others
    return np.array_equal(other_of[codes], others)


def _cross(codes: Array, others: Array) -> bool:
    """Whether each of two columns splits the other's groups."""
    return not (_decides(codes, others) or _decides(others, codes))


def refuse_hidden_auctions(table: Table, buyer: int, good: int) -> None:
    """Refuse an unused identifier that splits each good into auctions with several bidders."""
    if "good" in table.options.columns or bare(table.headers[good]) == "good":
        return
    unknown = [k for k, role in table.free.items() if not role]
    hinted = [k for k in unknown if HINTS["good"].fullmatch(bare(table.headers[k]))]
    named = [k for k in unknown if kind_of(table.headers[k]) == IDENTIFIER]
    is_auction = AUCTION.fullmatch(bare(table.headers[good]))
    parts = [k for k in unknown if is_auction and _PART.fullmatch(bare(table.headers[k]))]
    if not (suspects := list(dict.fromkeys(parts + hinted + named))[: 3 * _MOST_WEIGHED]):
        return
    sample = table.rows.kept(np.arange(len(table.rows)) < _SAMPLE_ROWS)
    buyers, goods = sample.distinct(buyer)[1], sample.distinct(good)[1]
    for k in suspects:
        texts, codes = sample.distinct(k)
        codes = intern(list(map(text_of, texts)))[1][codes]
        is_finer = _decides(codes, goods) and not _decides(goods, codes)
        if is_finer and (not _decides(codes, buyers) or (k not in named and not goods.any())):
            raise table.fault(
                None,
                k,
                f"this splits each of {table.shown([good])} into several, so either could be the "
                "good column; choose with --column good=HEADER",
                [naming(table, "good", k if k in hinted else None)],
            )
        if k in parts and not _decides(goods, codes):
            raise table.fault(
                None,
                k,
                f"this differs within one {table.shown([good])}; {_JOIN}, or else choose with "
                "--column good=HEADER",
            )


def refuse_hidden_buyers(table: Table, buyer: int) -> None:
    """Refuse an unused column of users or ad sets that splits what a vague header calls a buyer."""
    if "buyer" in table.options.columns or not _VAGUE_BUYER.fullmatch(bare(table.headers[buyer])):
        return
    hinted = [k for k in table.free if HINTS["buyer"].fullmatch(bare(table.headers[k]))]
    for k in hinted[:_MOST_WEIGHED]:
        texts, codes = table.texts(k)
        if "" not in texts and not _decides(table.texts(buyer)[1], codes):
            raise table.fault(
                None,
                k,
                f"this splits {table.shown([buyer])} into several, so either could be the buyer "
                "column; choose with --column buyer=HEADER",
                [naming(table, "buyer", k)],
                [naming(table, "buyer", buyer)],
            )


def pass_over_rest(table: Table, missing: Collection[str]) -> None:
    """Note the unused columns, but refuse one that looks like a `missing` role misspelt."""
    for k in table.free:
        header = table.headers[k]
        if not table.free[k] and (role := misspelt_role(header, missing)) and not kind_of(header):
            is_flag = all(text in ("0", "1") or not is_numeric(text) for text in table.samples(k))
            is_longer = len(words_of(header)) > 1  # as "reserve_met" is
            raise table.fault(
                None,
                k,
                f"is this the {role} column? If so, rename it or use --column {role}=HEADER; "
                "if not, use --ignore-column",
                ignoring(table, [k]) if is_flag and is_longer else [naming(table, role, k)],
            )
    table.pass_over([k for k in table.free if table.headers[k] or table.is_row_count(k)])
    for k in table.free:
        raise table.unnamed(k)
