"""Converts arrays of decimals to exact numbers, without a Python object each where possible."""

import math
from fractions import Fraction
from functools import reduce

import numpy as np
import orjson
from flint import fmpq

from sppe_cert.core.limits import MAX_DIGITS
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import rational
from sppe_cert.core.scaled import LIMIT, Numbers, Scaled, as_pooled

_FLOAT_DIGITS = 15
"""No two decimals with this many digits round to the same double, and 10**15 is below `LIMIT`."""
_SAMPLE = 1_000
"""A number of decimal places is tested on this many numbers before it is tested on all of them."""
_BATCH = 2**16
"""Arrays are processed in batches of this size, so that temporary arrays stay in the CPU cache."""


def of_decimals(figures: Array, places: Array) -> Numbers:
    """Return the exact numbers `figures / 10**places`.

    `figures` has the dtype uint64. An entry of `places` may be negative.
    """
    if scaled := _scaled(figures, places):
        return scaled
    figures, places = figures.copy(), np.where(figures > 0, places, 0)
    padded = np.flatnonzero((figures % 10 == 0) & (figures > 0))
    for zeros in 16, 8, 4, 2, 1:
        at = padded[figures[padded] % 10**zeros == 0]
        figures[at] //= 10**zeros
        places[at] -= zeros
    return _scaled(figures, places) or _pooled(figures, places)


def _scaled(figures: Array, places: Array) -> Scaled | None:
    """Return `figures / 10**places` over one denominator, or None if that would overflow."""
    least, most = int(places.min(initial=0)), int(places.max(initial=0))
    if most > _FLOAT_DIGITS or most - least > 18:  # 10**19 would overflow an int64
        return None
    factors = [10**power for power in range(most - least + 1)]
    ceilings = np.array([(LIMIT - 1) // factor for factor in factors], dtype=np.uint64)
    numerators = np.empty(len(figures), dtype=np.int64)
    for start in range(0, len(figures), _BATCH):
        batch = slice(start, start + _BATCH)
        powers = most - places[batch]
        if (figures[batch] > ceilings.take(powers)).any():
            return None
        numerators[batch] = figures[batch].view(np.int64) * np.take(factors, powers)
    return Scaled(numerators, 10**most)


def _pooled(figures: Array, places: Array) -> Pooled:
    """Return `figures / 10**places`, with one `fmpq` for each distinct pair of the two."""
    codes, pools, size = np.empty(len(figures), dtype=np.intp), [], 0
    for place in np.unique(places).tolist():
        at = np.flatnonzero(places == place)
        distinct, inverse = np.unique(figures[at], return_inverse=True)
        codes[at], size = inverse + size, size + len(distinct)
        numbers = map((fmpq(10) ** -place).__mul__, distinct.tolist())
        pools.append(np.fromiter(numbers, object, len(distinct)))
    return Pooled(np.concatenate(pools), codes)


def is_ordinary(floats: Array) -> Array:
    """Return a mask of the floats that are 0, or are positive and print without an exponent."""
    return np.asarray((floats == 0) | ((floats >= 1e-4) & (floats < 1e15)))


def of_ordinary_floats(floats: Array) -> Numbers:
    """Read each float as its shortest decimal form. All must satisfy `is_ordinary`."""
    # orjson quickly writes a whole array in shortest decimal forms, such as [0.25,3.0].
    text = orjson.dumps(np.abs(floats), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    signs = np.frombuffer(text + b",", np.uint8)
    places = np.flatnonzero(signs == ord(",")) - np.flatnonzero(signs == ord(".")) - 1
    return of_decimals(np.fromstring(text.replace(b".", b""), np.uint64, sep=","), places)


def of_short_floats(floats: Array) -> Scaled | None:
    """Read each float as its shortest decimal form, over one power of ten.

    Return None if a float is negative, or if a numerator would need more than 15 digits.
    """
    if not ((floats >= 0) & (floats < 10**_FLOAT_DIGITS)).all():
        return None
    for places in range(_FLOAT_DIGITS + 1):
        for part in floats[:_SAMPLE], floats:
            # Both sides of the division are exact, so it rounds just as reading the decimal does.
            figures = np.rint(part * 10**places)
            if not ((figures / 10**places == part) & (figures < 10**_FLOAT_DIGITS)).all():
                break
        else:
            return Scaled(figures.astype(np.int64), 10**places)
    return None


def product(factors: list[Numbers], divisors: list[Numbers], constant: Fraction) -> Numbers:
    """Multiply `constant` by the factors and divide it by the divisors, elementwise and exactly.

    An element of the result is 0 wherever a divisor is 0.
    """
    scaled = [Scaled.of(factor) for factor in factors]
    if not divisors and all(scaled):
        parts = list(filter(None, scaled))
        top = math.prod(max(1, int(part.numerators.max(initial=0))) for part in parts)
        below = constant.denominator * math.prod(part.denominator for part in parts)
        if max(top * constant.numerator, below) < LIMIT:
            numerators = reduce(np.multiply, (part.numerators for part in parts))
            return Scaled(numerators * constant.numerator, below)
    pooled = list(map(as_pooled, factors))
    for divisor in map(as_pooled, divisors):
        pooled.append(Pooled(objects([x and 1 / x for x in divisor.pool.tolist()]), divisor.codes))
    result = reduce(lambda one, other: one.combine(np.multiply, other), pooled).compacted()
    pool = result.pool if constant == 1 else result.pool * rational(constant)
    if max(map(fmpq.height_bits, pool.tolist()), default=0) > MAX_DIGITS:
        pool = objects(list(map(rational, pool.tolist())))  # raises if a number is too long
    return Pooled(pool, result.codes)


def significant(numbers: Numbers, digits: int) -> Numbers:
    """Round the numbers to `digits` significant digits. A half is rounded up.

    >>> as_pooled(significant(Pooled.of([fmpq(2, 3), fmpq(1250), fmpq(0)]), 2)).texts()
    ['67/100', '1300', '0']
    """
    pool, codes = (pooled := as_pooled(numbers)).pool.tolist(), pooled.codes
    figures, places = [], []
    for number in pool:
        above, below = int(number.p), int(number.q)
        # The terms' lengths give the exponent to within one, and a comparison then fixes it.
        place = digits - len(str(above)) + len(str(below))
        above, below = (above * 10**place, below) if place >= 0 else (above, below * 10**-place)
        if above >= below * 10**digits:
            place, below = place - 1, below * 10
        figures.append((2 * above + below) // (2 * below))
        places.append(place if above else 0)
    if digits <= _FLOAT_DIGITS and pool:
        return of_decimals(np.array(figures, np.uint64), np.array(places))[codes]
    return Pooled(objects([x * fmpq(10) ** -place for x, place in zip(figures, places)]), codes)
