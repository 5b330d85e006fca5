import json

import pytest


def cut_to(printed, expected):
    """What was printed, less any keys that were added since."""
    if isinstance(expected, dict):
        return {key: cut_to(printed[key], value) for key, value in expected.items()}
    if isinstance(expected, list):
        return [cut_to(*pair) for pair in zip(printed, expected, strict=True)]
    return printed


@pytest.fixture
def prints(cli):
    """Demands an exit code, and JSON with all that is expected, of the same types."""

    def demand(arguments, expected, code=0):
        ran = cli(*arguments, "--json")
        assert ran.code == code, ran.err
        printed = json.loads(ran.out)
        assert repr(cut_to(printed, expected)) == repr(expected)
        return printed

    return demand
