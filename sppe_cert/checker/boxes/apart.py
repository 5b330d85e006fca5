"""Lists of buyers that no live bid connects, and that can be followed one by one (Lemma 15)."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.part import Good, Part
from sppe_cert.checker.boxes.point import Point
from sppe_cert.checker.faults import Unreadable, reject
from sppe_cert.checker.market import ONE


def check_apart(part: Part, body: Any) -> list[Part]:
    """A part for each list. Between them they have each good once."""
    lists = [grammar.array(buyers, "a list of buyers") for buyers in grammar.array(body, "apart")]
    if len(lists) < 2:
        raise Unreadable("apart needs two lists or more")
    part.read_buyers([*chain.from_iterable(lists)], "apart")
    places = {i: k for k, buyers in enumerate(lists) for i in buyers}
    single: list[list[Good]] = [[] for _ in lists]
    summed: list[dict[tuple[int, ...], Good]] = [{} for _ in lists]
    for good in part.single:
        single[_place(part, good, places)].append(good)
    for key, good in part.summed.items():
        summed[_place(part, good, places)][key] = good
    return [_narrowed(part, *contents) for contents in zip(lists, single, summed)]


def _place(part: Part, good: Good, places: dict[int, int]) -> int:
    for i in good.values:
        if i not in places and part.low[i] != ONE:
            what = part.market.good(good.number)
            reject("apart-left-out", f"{part.name(i)} is in no list, but may be paced on {what}")
    found = {places[i] for i in good.values if i in places}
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
