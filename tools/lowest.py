"""Prints pip constraints that hold each dependency at the lowest version that we allow."""

import re
import tomllib
from pathlib import Path
from typing import Any

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def constraints(project: dict[str, Any]) -> list[str]:
    """`name==floor` for each requirement, those of the extras included. Each must have a floor."""
    pins = set()
    for requirements in project["dependencies"], *project["optional-dependencies"].values():
        for requirement in requirements:
            name = re.split(r"[^\w.-]", requirement)[0]
            if floor := re.search(r">=\s*([\w.]+)", requirement.partition(";")[0]):
                pins.add(f"{name}=={floor[1]}")
            elif name != project["name"]:
                raise SystemExit(f"{requirement} has no lowest version; give one with >=")
    return sorted(pins)


if __name__ == "__main__":
    print(*constraints(tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]), sep="\n")
