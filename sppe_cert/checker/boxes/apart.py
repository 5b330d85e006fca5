"""Checks an `apart` node, which splits the buyers into groups that do not compete (Lemma 15).

Inside the current box, no good's outcome depends on two of the groups, so each can be bounded
alone.
"""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.part import Good, Part
from sppe_cert.checker.boxes.point import Point
from sppe_cert.checker.faults import Unreadable, reject
from sppe_cert.checker.market import ONE


def check_apart(part: Part, body: Any) -> list[Part]:
    """Check that the lists of buyers in `body` do not compete within the box of multipliers.

    Return the submarket of each list. Each good of `part` goes to exactly one of them.
    """
    lists = [grammar.array(buyers, "a list of buyers") for buyers in grammar.array(body, "apart")]
    if len(lists) < 2:
        raise Unreadable("an 'apart' node needs at least two lists of buyers")
    part.read_buyers([*chain.from_iterable(lists)], "apart")
    list_numbers = {i: k for k, buyers in enumerate(lists) for i in buyers}
    single: list[list[Good]] = [[] for _ in lists]
    summed: list[dict[tuple[int, ...], Good]] = [{} for _ in lists]
    for good in part.single:
        single[_list_of(part, good, list_numbers)].append(good)
    for key, good in part.summed.items():
        summed[_list_of(part, good, list_numbers)][key] = good
    return [_narrowed(part, *contents) for contents in zip(lists, single, summed)]


def _list_of(part: Part, good: Good, list_numbers: dict[int, int]) -> int:
    for i in good.values:
        if i not in list_numbers and part.low[i] != ONE:
            what = part.market.good(good.number)
            reject("apart-left-out", f"{part.name(i)} is in no list, but may be paced on {what}")
    found = {list_numbers[i] for i in good.values if i in list_numbers}
    if len(found) > 1:
        what = part.market.good(good.number)
        reject("apart-good", f"{what} has live bids from the lists {sorted(found)}")
    return min(found, default=0)


def _narrowed(
    part: Part, own: Iterable[int], single: list[Good], summed: dict[tuple[int, ...], Good]
) -> Part:
    bidders = set(own).union(*(good.values for good in chain(single, summed.values())))
    low, high = (Point({i: corner[i] for i in bidders}) for corner in (part.low, part.high))
    return Part(part.market, set(own), low, high, single, summed)
