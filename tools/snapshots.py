"""Compare everything that this checkout prints and writes with what a commit does.

`python -m tools.snapshots COMMIT` runs the cases of `tools/snapshot_cases.py` on both, in one
process each, and lists the differences byte for byte. It exits with 1 if there are any. Use it to
show that a change of structure leaves the output alone.
"""

import argparse
import difflib
import hashlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

_ROOT = Path(__file__).parents[1]
_CASES = Path(__file__).with_name("snapshot_cases.py")
_MOST_LINES, _LONGEST_LINE = 12, 400


def take(package_root: Path, folder: Path) -> None:
    """Run the cases on the package under `package_root`, and leave their output in `folder`."""
    folder.mkdir(parents=True)
    settings = {"PYTHONPATH": str(package_root), "PYTHONHASHSEED": "0", "SPPE_CERT_FORMAT": ""}
    subprocess.run([sys.executable, _CASES], cwd=folder, env=os.environ | settings, check=True)


def of_commit(commit: str, cache: Path) -> Path:
    """Return the folder with a commit's output. It is taken only if `cache` does not hold it."""
    tree = subprocess.check_output(["git", "rev-parse", f"{commit}:sppe_cert"], cwd=_ROOT)
    folder = cache / hashlib.sha256(tree + _CASES.read_bytes()).hexdigest()[:16]
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            archive = subprocess.check_output(["git", "archive", commit, "sppe_cert"], cwd=_ROOT)
            subprocess.run(["tar", "-x"], input=archive, cwd=scratch, check=True)
            take(Path(scratch), Path(scratch, "output"))
            Path(scratch, "output").rename(folder)
    return folder


def files_in(folder: Path) -> dict[str, bytes]:
    """Return the contents of every file below a folder, by its relative path."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def differences(before: dict[str, bytes], now: dict[str, bytes]) -> Iterator[str]:
    """Yield a description of each file that differs, with its first changed lines."""
    for name in sorted(before.keys() | now.keys()):
        if name not in before or name not in now:
            yield f"{name}: {'new' if name in now else 'no longer written'}"
        elif before[name] != now[name]:
            old, new = (side[name].decode(errors="replace").split("\n") for side in (before, now))
            changed = islice(difflib.unified_diff(old, new, n=0, lineterm=""), 2, 2 + _MOST_LINES)
            yield "\n".join([f"{name}:", *(f"  {line[:_LONGEST_LINE]}" for line in changed)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the commit's output")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cache = (arguments.cache or Path(scratch)).resolve()
        cache.mkdir(parents=True, exist_ok=True)
        before = files_in(of_commit(arguments.commit, cache))
        take(_ROOT, Path(scratch, "now"))
        now = files_in(Path(scratch, "now"))
    found = list(differences(before, now))
    print(*found, f"{len(found):,} of {len(before | now):,} files differ.", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
