"""The constraints with which CI installs the lowest versions."""

import pytest

from tools.lowest import constraints


def project(*requirements, **extras):
    return {"name": "ours", "dependencies": requirements, "optional-dependencies": extras}


def test_each_minimum_version_becomes_one_exact_constraint():
    extras = {"more": ["c-d[fast] >= 2.1; python_version >= '3.12'"], "all": ["ours[more]", "a>=1"]}
    assert constraints(project("a>=1", "b<4,>=3.3.2", **extras)) == ["a==1", "b==3.3.2", "c-d==2.1"]


@pytest.mark.parametrize("requirement", ["a", "a<2", "a; python_version >= '3.12'"])
def test_a_requirement_without_a_minimum_version_is_refused(requirement):
    with pytest.raises(SystemExit, match="has no lowest version"):
        constraints(project(requirement))
