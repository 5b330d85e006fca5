"""Every small change to a JSON document, in value and in shape."""

import json
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

Path = tuple[str | int, ...]
TINY = Fraction(1, 10**40)
_WORDS = ["reserve", "dummy", "glut", "shortfall", "unbid", "all", "equilibrium", "minimum"]
_WRONG_SHAPES = [None, True, 1.5, -1, 10**30, "", "2/4", "1e9", " 1", "1/0", "x", [], [[]], {}]


def places(item: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Each part of a document, with the keys and indices that lead to it."""
    yield path, item
    if isinstance(item, dict | list):
        for key in item if isinstance(item, dict) else range(len(item)):
            yield from places(item[key], (*path, key))


def is_rational(item: Any) -> bool:
    """Whether a part is a number in the certificate's notation."""
    return isinstance(item, str) and bool(re.fullmatch(r"-?\d+(/\d+)?", item))


def other_values(item: Any) -> list[Any]:
    """Replacements that keep the type."""
    if is_rational(item):
        number = Fraction(item)
        others = [number + TINY, number - TINY, number * 2, number / 2, -number, 0, 1]
        found: list[Any] = list(map(str, others))
    elif isinstance(item, int):
        found = [item + 1, item - 1, 0, "dummy"]
    elif isinstance(item, str) or item is None:
        found = [*_WORDS, 0, 1, None]
    elif isinstance(item, list):
        found = [item[:k] + item[k + 1 :] for k in range(len(item))]
        found += [item + item[-1:], item[::-1]]
    else:
        found = [{k: v for k, v in item.items() if k != key} for key in item] + [{**item, "x": 1}]
    return [other for other in found if other != item]


def replaced(document: Any, path: Path, value: Any) -> Any:
    """A copy with one part replaced."""
    if not path:
        return value
    copy = document.copy()
    copy[path[0]] = replaced(document[path[0]], path[1:], value)
    return copy


def mutations(document: Any, shapes: bool = False) -> Iterator[tuple[Path, Any]]:
    """Each changed document, with the place of the change."""
    for path, item in places(document):
        for other in _WRONG_SHAPES if shapes else other_values(item):
            if (path or isinstance(other, dict)) and json.dumps(other) != json.dumps(item):
                yield path, replaced(document, path, other)
