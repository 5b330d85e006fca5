"""The package's errors."""


class InputError(ValueError):
    """A market, table, option or path cannot be used. The message says why and what to do."""


class LimitReached(Exception):
    """A limit stopped the work before the claim that was asked for was proved."""


class SolverError(RuntimeError):
    """The solver produced something that the checker did not verify. This is a bug."""


class Stalled(Exception):
    """Floats cannot guide a search any further. The solver catches this, and goes another way."""
