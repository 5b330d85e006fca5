"""Print pip constraints that fix each dependency at its minimum supported version."""

import re
import tomllib
from pathlib import Path
from typing import Any

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def constraints(project: dict[str, Any]) -> list[str]:
    """Return `name==minimum` for each requirement, including those of the extras.

    A requirement that has no minimum version ends the program with an error.
    """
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
