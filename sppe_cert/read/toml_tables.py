"""Read typed values from a TOML file, with exact numbers and with errors that name the key."""

import tomllib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from sppe_cert.read.containers.sources import read_bytes
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted, suggestion

Value = TypeVar("Value")


class Decimal(str):
    """A TOML float, kept as the text that was written so that no digit is lost."""

    __slots__ = ()


_KINDS = {
    bool: "true or false",
    int: "a whole number",
    Decimal: "a decimal number",
    str: "text in quotes",
    list: "a list",
    dict: "a table",
}


class Section(NamedTuple):
    """One table of a TOML file. `place` names the file and the table in messages."""

    place: str
    entries: dict[str, Any]

    @staticmethod
    def of_file(path: str) -> "Section":
        """Read a TOML file, and return its top level."""
        data = read_bytes(path)
        try:
            text = data.decode("utf-8-sig")
            return Section(path, tomllib.loads(text, parse_float=_decimal))
        except UnicodeDecodeError:
            raise InputError(f"{path} is not in UTF-8, which TOML needs; save it so") from None
        except ValueError as error:
            raise InputError(f"{path} is not valid TOML: {error}") from None
        except RecursionError:
            raise InputError(f"{path} has lists or tables that are nested too deeply") from None

    def fault(self, key: str, message: str) -> InputError:
        """Return an error about one key of this table."""
        return InputError(f"{self.place}, key {quoted(key)}: {message}")

    def allow(self, keys: Sequence[str]) -> "Section":
        """Return this table, or raise an error if it has a key that is not one of `keys`."""
        for key in (key for key in self.entries if key not in keys):
            hint = suggestion(key, keys) or f"the keys here are {listed(keys, len(keys))}"
            raise self.fault(key, f"there is no such key; {hint}")
        return self

    def get(self, key: str, read: Callable[[Any], Value]) -> Value | None:
        """Return a key's value as `read` converts it, or None if the key is absent."""
        return self.need(key, read) if key in self.entries else None

    def need(self, key: str, read: Callable[[Any], Value]) -> Value:
        """Return a key's value as `read` converts it, and raise an error if the key is absent."""
        if key not in self.entries:
            raise InputError(f"{self.place}: the key {quoted(key)} is missing")
        try:
            return read(self.entries[key])
        except InputError as error:
            raise self.fault(key, str(error)) from None

    def inner(self, key: str, label: str) -> "Section":
        """Return the table under `key`, which is empty if absent. Messages call it `label`."""
        return Section(f"{self.place}, {label}", self.get(key, of_type(dict)) or {})


def _decimal(text: str) -> Decimal:
    return Decimal(text.replace("_", ""))


def of_type(*kinds: type, wanted: str = "") -> Callable[[Any], Any]:
    """Return a function that passes on a value of one of these types, and refuses any other."""

    def checked(value: Any) -> Any:
        if type(value) not in kinds:
            expected = wanted or " or ".join(_KINDS[kind] for kind in kinds)
            found = _KINDS.get(type(value), "a date or a time")
            raise InputError(f"expected {expected}, but found {found}")
        return value

    return checked


def number(value: Any) -> str:
    """Return the text of a number. It may be in quotes, as a fraction such as "1/3" must be."""
    return str(of_type(int, Decimal, str, wanted="a number")(value))


def one_of(choices: Sequence[str]) -> Callable[[Any], str]:
    """Return a function that passes on one of these words, and refuses anything else."""

    def checked(value: Any) -> str:
        if of_type(str)(value) not in choices:
            hint = suggestion(value, choices)
            problem = f"{quoted(value)} is not one of {', '.join(choices)}"
            raise InputError(f"{problem}; {hint}" if hint else problem)
        return str(value)

    return checked
