"""List the files in a zip archive, under the names that their writer meant."""

from contextlib import suppress
from pathlib import PurePath
from zipfile import ZipFile, ZipInfo

from sppe_cert.support.text import quoted

_UTF8_FLAG = 0x800


def members_of(archive: ZipFile) -> dict[PurePath, ZipInfo]:
    """Return the archive's files by path. A backslash separates folders, as on Windows."""
    names = (_name(member).replace("\\", "/") for member in archive.infolist())
    pairs = zip(names, archive.infolist())
    return {PurePath(name): member for name, member in pairs if not name.endswith("/")}


def _name(member: ZipInfo) -> str:
    """Return a member's name. Many tools write UTF-8 without the flag that says so."""
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def guessed_names_note(members: dict[PurePath, ZipInfo], name: str) -> list[str]:
    """Return a note if a `key=value` folder has a name whose encoding had to be guessed."""
    for path, member in members.items():
        if not member.flag_bits & _UTF8_FLAG and _name(member) == member.filename:
            for step in (x for x in path.parts[:-1] if "=" in x and not x.isascii()):
                return [
                    f"{name}: the names of its folders are not UTF-8, and were read as cp437, "
                    f"which gives {quoted(step)}; if that is wrong, unpack the archive"
                ]
    return []
