"""Second-price pacing equilibria, with certificates that a small, independent checker verifies.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sppe_cert.analysis.sampling import Sampling
    from sppe_cert.api.checking import Verdict, check
    from sppe_cert.api.comparing import Comparison, compare
    from sppe_cert.api.equilibria import Equilibrium, Slot
    from sppe_cert.api.explaining import explain
    from sppe_cert.api.results import Certificate, Family, Ranges
    from sppe_cert.api.samples import example, generate
    from sppe_cert.api.solutions import Solution
    from sppe_cert.api.solve import solve
    from sppe_cert.batch.sweep_results import Sweep, SweepPoint
    from sppe_cert.batch.sweeps import sweep
    from sppe_cert.core.market import Market
    from sppe_cert.pages.reporting import report
    from sppe_cert.read.reading import read_market
    from sppe_cert.studies.results import Study
    from sppe_cert.studies.running import study
    from sppe_cert.support.errors import InputError, LimitReached, SolverError
    from sppe_cert.validate.audit import audit
    from sppe_cert.validate.audit_result import Audit
    from sppe_cert.validate.crosscheck import Crosscheck, crosscheck

__version__ = "0.3.0"

__all__ = [
    "Audit",
    "Certificate",
    "Comparison",
    "Crosscheck",
    "Equilibrium",
    "Family",
    "InputError",
    "LimitReached",
    "Market",
    "Ranges",
    "Sampling",
    "Slot",
    "Solution",
    "SolverError",
    "Study",
    "Sweep",
    "SweepPoint",
    "Verdict",
    "audit",
    "check",
    "compare",
    "crosscheck",
    "example",
    "explain",
    "generate",
    "read_market",
    "report",
    "solve",
    "study",
    "sweep",
]

# Names load on first use, so that checking a certificate never imports NumPy or the solver.
_HOMES = {
    "api.results": ("Certificate", "Family", "Ranges"),
    "api.equilibria": ("Equilibrium", "Slot"),
    "api.checking": ("Verdict", "check"),
    "api.comparing": ("Comparison", "compare"),
    "pages.reporting": ("report",),
    "support.errors": ("InputError", "LimitReached", "SolverError"),
    "validate.audit": ("audit",),
    "validate.audit_result": ("Audit",),
    "validate.crosscheck": ("Crosscheck", "crosscheck"),
    "read.reading": ("read_market",),
    "core.market": ("Market",),
    "api.samples": ("example", "generate"),
    "api.solutions": ("Solution",),
    "api.solve": ("solve",),
    "api.explaining": ("explain",),
    "analysis.sampling": ("Sampling",),
    "batch.sweep_results": ("Sweep", "SweepPoint"),
    "batch.sweeps": ("sweep",),
    "studies.results": ("Study",),
    "studies.running": ("study",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
