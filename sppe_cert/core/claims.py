"""The claims that a certificate can make.

Code that depends on the claim either matches on it and ends with `assert_never`, or reads one of
the properties below, which do so too. So mypy lists every place that must handle a new claim. The
checker has an enum of its own. Users see only the values, as plain strings.
"""

from enum import Enum
from typing import NamedTuple, assert_never


class Claim(Enum):
    """What a certificate asserts. Each value is the spelling in certificates and in JSON."""

    EQUILIBRIUM = "equilibrium"
    """The listed outcomes are equilibria."""
    ALL = "all"
    """The listed equilibria are the extreme points of the set of all equilibria."""
    BOUNDS = "bounds"
    """Every equilibrium lies within the stated bounds on revenue and on the multipliers."""
    MAXIMUM = "maximum"
    """No equilibrium has a higher objective than the listed one."""
    MINIMUM = "minimum"
    """No equilibrium has a lower objective than the listed one."""
    APPROXIMATE = "approximate"
    """The listed outcomes meet the equilibrium conditions to within a stated tolerance."""

    @property
    def is_approximate(self) -> bool:
        """Whether the listed outcomes are only approximate equilibria."""
        match self:
            case Claim.APPROXIMATE:
                return True
            case Claim.EQUILIBRIUM | Claim.ALL | Claim.BOUNDS | Claim.MAXIMUM | Claim.MINIMUM:
                return False
            case _:
                assert_never(self)

    @property
    def is_about_every_equilibrium(self) -> bool:
        """Whether the claim needs a proof that covers the equilibria which are not listed."""
        match self:
            case Claim.ALL | Claim.BOUNDS | Claim.MAXIMUM | Claim.MINIMUM:
                return True
            case Claim.EQUILIBRIUM | Claim.APPROXIMATE:
                return False
            case _:
                assert_never(self)

    @property
    def lists_every_equilibrium(self) -> bool:
        """Whether the certificate describes the whole set of equilibria, with exact ranges."""
        match self:
            case Claim.ALL:
                return True
            case (
                Claim.EQUILIBRIUM | Claim.BOUNDS | Claim.MAXIMUM | Claim.MINIMUM | Claim.APPROXIMATE
            ):
                return False
            case _:
                assert_never(self)

    @property
    def gives_bounds(self) -> bool:
        """Whether the certificate's ranges are only bounds, which no equilibrium has to attain."""
        match self:
            case Claim.BOUNDS:
                return True
            case Claim.EQUILIBRIUM | Claim.ALL | Claim.MAXIMUM | Claim.MINIMUM | Claim.APPROXIMATE:
                return False
            case _:
                assert_never(self)

    @property
    def sign(self) -> int:
        """1 for a maximum, -1 for a minimum, and 0 for a claim that optimises nothing."""
        match self:
            case Claim.MAXIMUM:
                return 1
            case Claim.MINIMUM:
                return -1
            case Claim.EQUILIBRIUM | Claim.ALL | Claim.BOUNDS | Claim.APPROXIMATE:
                return 0
            case _:
                assert_never(self)


class Optimum(NamedTuple):
    """A maximum or minimum, and the quantity that is optimised. `str` gives "maximum revenue"."""

    claim: Claim
    objective: str

    def __str__(self) -> str:
        return f"{self.claim.value} {self.objective}"
