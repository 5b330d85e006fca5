"""Imports optional dependencies, with a helpful error if they are missing."""

from importlib import import_module
from typing import Any

from sppe_cert.support.errors import InputError


def require(module: str, extra: str, purpose: str) -> Any:
    """Import and return `module`, or raise an `InputError` that says which extra to install.

    `purpose` names the feature that needs the module, for the message.
    """
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose}: {module} is not installed. It comes with the extra sppe-cert[{extra}]: "
            f'run pip install ".[{extra}]" in a clone of sppe-cert'
        ) from None
