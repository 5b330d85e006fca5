"""What the tests of all releases share."""

import csv
from fractions import Fraction


def numbers(texts):
    return tuple(map(Fraction, texts))


def columns(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return {header: cells for header, *cells in zip(*csv.reader(stream))}


def as_options(reading):
    """The command line's options for the keywords of `read_market`."""
    options = []
    for keyword, value in reading.items():
        option = "--" + keyword.replace("_", "-")
        if keyword == "columns":
            options += [f"--column={role}={name}" for role, name in value.items()]
        elif keyword == "ignore":
            options += [f"--ignore-column={name}" for name in value]
        elif keyword == "where":
            options += [f"--where={condition}" for condition in value]
        else:
            options.append(option if value is True else f"{option}={value}")
    return options
