"""Exact second-price pacing equilibria, with certificates that a small checker verifies.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sppe_cert.certificate import Certificate, Equilibrium, Family, Ranges
    from sppe_cert.checking import Verdict, check
    from sppe_cert.errors import InputError, LimitReached
    from sppe_cert.formats.reading import read_market
    from sppe_cert.market import Market
    from sppe_cert.solving import Solution, solve

__version__ = "0.1.0"

__all__ = [
    "Certificate",
    "Equilibrium",
    "Family",
    "InputError",
    "LimitReached",
    "Market",
    "Ranges",
    "Solution",
    "Verdict",
    "check",
    "read_market",
    "solve",
]

# Names load on first use, so that checking a certificate never imports NumPy or the solver.
_HOMES = {
    "certificate": ("Certificate", "Equilibrium", "Family", "Ranges"),
    "checking": ("Verdict", "check"),
    "errors": ("InputError", "LimitReached"),
    "formats.reading": ("read_market",),
    "market": ("Market",),
    "solving": ("Solution", "solve"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
