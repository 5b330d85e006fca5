"""A study's manifest.json, which records the input files and the version that made a folder."""

import hashlib
import json
import os
from pathlib import Path

from sppe_cert import __version__
from sppe_cert.api.checking import MANIFEST, REJECTED, UNREADABLE, Verdict, load
from sppe_cert.read.study_file import StudyFile
from sppe_cert.studies.plan import Plan
from sppe_cert.support.errors import InputError

Digests = dict[str, str | None]
"""The SHA-256 of each input, by its path from the study's file, which itself comes first. A pipe
can be read only once, and so has None."""


def digests(file: StudyFile) -> Digests:
    """Return the SHA-256 of every file that a study reads."""
    folder = os.path.dirname(os.path.abspath(file.path))
    return {Path(os.path.relpath(x, folder)).as_posix(): _sha256(x) for x in file.inputs()}


def _sha256(path: str) -> str | None:
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def document(plan: Plan, inputs: Digests) -> bytes:
    """Return the contents of manifest.json."""
    manifest = {
        "tool": "sppe-cert",
        "version": __version__,
        "inputs": [{"path": path, "sha256": digest} for path, digest in inputs.items()],
        "certificates": {variant.name: variant.file for variant in plan.markets.variants},
    }
    return json.dumps(manifest, indent=2).encode() + b"\n"


def fault(folder: Path, file: StudyFile) -> Verdict | None:
    """Return a verdict if a folder's manifest is unreadable, or is about other data than a study's.

    The study's own file may differ, as in its paths or its title, because every certificate is
    checked against what that file says.
    """
    if isinstance(data := load(folder / MANIFEST), Verdict):
        return data
    try:
        _, *recorded = (entry["sha256"] for entry in json.loads(data)["inputs"])
    except (ValueError, LookupError, TypeError, RecursionError):
        return Verdict(UNREADABLE, "it is not the manifest of a study")
    _, *ours = digests(file).items()
    if len(ours) != len(recorded):
        return Verdict(REJECTED, "the study was run on another number of files", "manifest")
    for (path, digest), earlier in zip(ours, recorded):
        if digest and earlier and digest != earlier:
            message = f"{path} is not the file that the study was run on: its SHA-256 differs"
            return Verdict(REJECTED, message, "manifest")
    return None
