"""What a release stored stays as it was."""

import hashlib
from pathlib import Path

import pytest


@pytest.mark.parametrize("release", ["first", "second"])
def test_no_stored_file_is_changed_added_or_lost(release):
    stored = Path(__file__).parent / release / "stored"
    listed = (stored.parent / "SHA256SUMS").read_text().split()
    assert dict(zip(listed[1::2], listed[::2])) == {
        file.relative_to(stored).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest()
        for file in stored.rglob("*")
        if file.is_file()
    }
