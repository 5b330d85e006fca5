"""Importing what only an optional extra installs."""

from importlib import import_module
from typing import Any

from sppe_cert.support.errors import InputError


def require(module: str, extra: str, purpose: str) -> Any:
    """The module, or an error that says what to install."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose}: {module} is not installed. It comes with the extra sppe-cert[{extra}]: "
            f'run pip install ".[{extra}]" in a clone of sppe-cert'
        ) from None
