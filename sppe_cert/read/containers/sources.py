"""Open a source, detect its format from its content, and import only that format's reader.

A file is read whole, except with --sample. Then only its start is read, and the rest is streamed.
"""

import io
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path, PurePath
from typing import IO, Any, NamedTuple, Protocol, TypeAlias

from sppe_cert.core.foreign import is_arrow_table, is_table
from sppe_cert.core.limits import MAX_FILE_BYTES
from sppe_cert.core.market_data import MarketData
from sppe_cert.read.containers import folders, lakes
from sppe_cert.read.containers.decoding import decode, guess_code_page, legacy_cells, whole_lines
from sppe_cert.read.containers.grid import Grid, Seeker
from sppe_cert.read.containers.json_text import read_json, read_json_lines, read_json_records
from sppe_cert.read.containers.unpacking import Allowance, packing_of, unpacked
from sppe_cert.runtime.files import StrPath
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed


class Frame(Protocol):
    """A pandas or Polars DataFrame, or an Arrow table."""

    @property
    def columns(self) -> Any: ...


Source: TypeAlias = StrPath | IO[bytes] | IO[str] | Frame
_Open: TypeAlias = Callable[[PurePath], AbstractContextManager[Any]]
"""A function that opens a file of a folder or an archive, given its relative path."""

_CHUNK = 2**23
_LONGEST_RECORD = 2**20
"""The number of characters examined to recognise JSON Lines.

A file with a longer first line is recognised only by its extension.
"""
_JSON = r'\s*(\{\s*["}]|\[\s*[\[\]{"\d])'
_JSON_LINES = r"\s*\{[^\r\n]*\}[ \t]*[\r\n]\s*\{"
_JSON_RECORDS = r"\s*\[\s*\{"
_PARQUET = rb"PAR1[\x00-\x08\x0e-\x1f]"
_UNSUPPORTED = {
    "a 7z archive": rb"7z\xbc\xaf\x27\x1c",
    "a tar archive": rb"(?s:.{257})ustar(?:\0|  \0)",
    "an Arrow or Feather file": rb"ARROW1\0",
    "an Avro file": rb"Obj\x01",
    "compressed with Snappy or LZ4": rb"\xff\x06\0\0sNaPpY|\x04\x22\x4d\x18",
    "an OpenDocument file": rb"PK\x03\x04(?s:.{26})mimetype",
    "an old or encrypted workbook": rb"\xd0\xcf\x11\xe0",
}
"""Formats that are not supported, each with the pattern of its first bytes."""


class JsonMarket(NamedTuple):
    """A market read from a JSON document, with a description of the format and any notes."""

    data: MarketData
    description: str
    notes: list[str]


def name_of(source: object) -> str:
    """Return the name of a source for use in messages, such as its path or "the DataFrame"."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    if is_table(source):
        return "the Arrow table" if is_arrow_table(source) else "the DataFrame"
    return str(getattr(source, "name", "the input"))


@contextmanager
def opened(
    source: Source, seeker: Seeker, is_market: bool = True, others: Iterable[object] = ()
) -> Iterator[Grid | JsonMarket]:
    """Open a source, and yield its grid or its JSON market.

    A grid must be loaded before the `with` block ends. If the source is a folder, any files in
    `others` are not read as its parts.
    """
    name = name_of(source)
    checkpoint(f"reading {name}")
    with ExitStack() as stack:
        opener = _Opener(seeker, is_market, name, stack)
        if is_table(source):
            from sppe_cert.read.containers.frames import read_frame

            yield opener.unlabelled(read_frame(source, name))
        elif isinstance(source, str | os.PathLike) and os.path.isdir(source):
            yield opener.folder(Path(source), name, others)
        else:
            yield opener.file(stack.enter_context(_open(source)), name)


def read_bytes(source: Source) -> bytes:
    """Read all the bytes of a path, an open file, or "-" for standard input.

    Raise an error if they exceed the limit on file size.
    """
    with _open(source) as file:
        return b"".join(_chunks(file, name_of(source), is_whole=True))


@contextmanager
def _open(source: Any) -> Iterator[Any]:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed; name a file")
        source = sys.stdin.buffer
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            with _reporting_failure(name_of(source)):
                source = stack.enter_context(open(source, "rb"))
        elif not hasattr(source, "read"):
            raise InputError(
                f"expected a path, an open file or a DataFrame, got {type(source).__name__}"
            )
        yield source


@contextmanager
def _reporting_failure(name: str) -> Iterator[None]:
    """Turn an error in reading a file into an `InputError` that names the file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # Besides the operating system's errors, catch those from a damaged or encrypted archive.
        is_known = isinstance(error, OSError | ValueError | EOFError | RuntimeError)
        if not (is_known or type(error).__module__ in ("zipfile", "zlib")):
            raise
        cause = getattr(error, "strerror", None) or str(error)[:200] or "it is cut short"
        raise InputError(f"cannot read {name}: {cause}") from None


def _chunks(file: Any, name: str, is_whole: bool) -> Iterator[bytes]:
    """Yield a file's bytes in chunks.

    If the whole file is wanted and its size is known, yield it as one chunk, which avoids a copy.
    """
    with _reporting_failure(name):
        is_plain = type(file) is io.BufferedReader and isinstance(file.raw, io.FileIO)
        size, length = os.fstat(file.fileno()).st_size if is_whole and is_plain else 0, 0
        while not (is_whole and max(size, length) > MAX_FILE_BYTES):
            if not (chunk := file.read(max(_CHUNK, size - length))):
                return
            length += len(chunk)
            yield chunk.encode() if isinstance(chunk, str) else chunk
    raise InputError(f"{name} is past the limit of {MAX_FILE_BYTES:,} bytes; use --sample")


class _Opener:
    """Opens the files of one source.

    They share one limit on uncompressed size, and stay open until `stack` is closed.
    """

    def __init__(self, seeker: Seeker, is_market: bool, name: str, stack: ExitStack) -> None:
        self.seeker, self.options, self.is_market, self.stack = (
            seeker,
            seeker.options,
            is_market,
            stack,
        )
        self.is_whole = self.options.sample is None
        self.allowance = Allowance(name, MAX_FILE_BYTES if self.is_whole else math.inf)
        self.in_archive = self.in_parts = False
        self.guess: Callable[[bytes], str | None] = guess_code_page

    def file(self, file: Any, name: str) -> Grid | JsonMarket:
        """Detect the format of an open file, and read it as a grid or a JSON market."""
        chunks = _chunks(file, name, self.is_whole)
        data, is_all = self._start(chunks)
        if packing := packing_of(data):
            counts = not self.in_archive
            chunks = unpacked(chain([data], chunks), packing, name, self.allowance, counts)
            data, is_all = self._start(chunks)
            if inner := packing_of(data):
                twice = f"{packing} twice" if inner == packing else f"{inner} and {packing}"
                raise InputError(f"{name} is compressed with {twice}; unpack it once")
        for form, mark in _UNSUPPORTED.items():
            if re.match(mark, data):
                raise InputError(f"{name} is {form}; give the table as CSV, Parquet or .xlsx")
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) or re.match(_PARQUET, data):
            if is_all or packing or not (file.seekable() and file.tell() == len(data)):
                file = io.BytesIO(self._whole(data, chunks, name))
            if not (packing or self.in_archive):
                self.allowance.packed += file.seek(0, 2)
            return (
                self._archive(file, name) if data.startswith(b"PK") else self._parquet(file, name)
            )
        self._refuse_sheet(name)
        if self.in_parts and self.is_whole:
            if not (packing or self.in_archive):
                self.allowance.packed += len(data)
            self.allowance.spend("text", len(data))
        text, codec, label, notes = decode(data, name, self.options.encoding, is_all, self.guess)
        more = None if is_all else whole_lines(chain([data], chunks), codec, name)
        del data  # free the bytes, so that a large file is not in memory twice
        text = next(filter(None, more), "") if more else text
        found = self._text(text, more, name, f"{packing}, {label}" if packing else label)
        if isinstance(found, JsonMarket):
            return found._replace(notes=notes)
        return replace(found, notes=notes, code_page=codec if notes else "")

    def _start(self, chunks: Iterator[bytes]) -> tuple[bytes, bool]:
        """Read all the chunks, or with --sample only the first few.

        Return the bytes, and whether the end of the file was reached.
        """
        start, length = [], 0
        for chunk in chunks:
            start.append(chunk)
            if not self.is_whole and (length := length + len(chunk)) >= _CHUNK:
                return b"".join(start), False
        return b"".join(start), True

    def _whole(self, start: bytes, chunks: Iterable[bytes], name: str) -> bytes:
        pieces, length = [start], len(start)
        for chunk in chunks:
            pieces.append(chunk)
            if (length := length + len(chunk)) > MAX_FILE_BYTES:
                raise InputError(f"{name} is past the limit of {MAX_FILE_BYTES:,} bytes; unpack it")
        return b"".join(pieces)

    def _text(
        self, text: str, more: Iterator[str] | None, name: str, label: str
    ) -> Grid | JsonMarket:
        """Read decoded text as a delimited table, JSON records or a JSON market."""
        if re.match(_JSON_RECORDS, text):
            return self.unlabelled(read_json_records("".join([text, *(more or ())]), name, label))
        start = text[:_LONGEST_RECORD]
        is_named = re.search(r"\.(?:ndjson|jsonl)\b", name, re.IGNORECASE) and '{"' in start
        is_lines = re.match(_JSON_LINES, start) or (is_named and '"budgets"' not in start)
        if not (
            is_lines or re.match(_JSON, text) or (name.lower().endswith(".json") and text.strip())
        ):
            from sppe_cert.read.containers.delimited import read_delimited

            # Many small parts can make a large table, so always read parts in compact blocks.
            more = more or (iter(()) if self.in_parts else None)
            return read_delimited(text, more, name, label, self.seeker)
        if is_lines or self.in_parts:
            return self.unlabelled(read_json_lines(chain([text], more or ()), name, label))
        if not self.is_market:
            raise InputError(f"{name} is JSON; give a table, as CSV or .xlsx")
        return JsonMarket(read_json("".join([text, *(more or ())]), name), f"JSON, {label}", [])

    def _parquet(self, file: IO[bytes], name: str) -> Grid:
        from sppe_cert.read.containers.parquet import read_parquet

        self._refuse_sheet(name)
        return self.unlabelled(read_parquet(file, name, self.allowance, self.is_whole))

    def _refuse_sheet(self, name: str) -> None:
        if self.options.sheet is not None:
            raise InputError(f"{name} is not a workbook, so it has no sheets; leave out --sheet")

    def unlabelled(self, grid: Grid) -> Grid:
        """With --no-header, blank out the column labels of a format that always has them.

        Otherwise they would be read as a row of data.
        """
        return replace(grid, rows=[[], *grid.rows[1:]]) if self.options.no_header else grid

    def _archive(self, file: IO[bytes], name: str) -> Grid | JsonMarket:
        """Read a zip file, which may be a workbook, one zipped table, or the parts of a table."""
        import zipfile

        from sppe_cert.read.containers.archives import guessed_names_note, members_of

        with _reporting_failure(name):
            try:
                archive = self.stack.enter_context(zipfile.ZipFile(file))
            except zipfile.BadZipFile as error:
                problem = f"a workbook or a zip archive that is damaged or cut short ({error})"
                raise InputError(f"{name} is {problem}; copy it again") from None
        members = members_of(archive)
        if any(path.name == "[Content_Types].xml" or path.match("xl/*") for path in members):
            from sppe_cert.read.containers.workbook import read_workbook

            file.seek(0)
            return read_workbook(read_bytes(file), name, self.seeker)
        if self.in_archive:
            raise InputError(f"{name} is an archive within an archive; unpack the outer one")
        if any(
            m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            for m in members.values()
        ):
            raise InputError(f"{name} is a zip archive that does not use Deflate; unpack it")
        self.allowance.spend("archive", sum(member.file_size for member in members.values()))
        self.in_archive, paths = True, folders.parts_among(list(members), name)

        def member(path: PurePath) -> IO[bytes]:
            with _reporting_failure(f"{name}/{path}"):
                return archive.open(members[path])

        _refuse_uncommitted(list(members), paths, member, name)
        if len(paths) == 1 and not folders.keys_of(paths[0]):
            found = self.file(self.stack.enter_context(member(paths[0])), f"{name}/{paths[0]}")
            self.in_archive = False
            return found
        is_marked = any(folders.is_mark(p.name, False) or folders.keys_of(p) for p in members)
        if self.in_parts or (paths and not (self.options.parts or is_marked)):
            held = listed(list(map(str, paths)))
            raise InputError(
                f"{name} holds {held}; unpack it, or use --parts if they are one table"
            )
        return self._parts(paths, member, name, guessed_names_note(members, name))

    def folder(self, folder: Path, name: str, others: Iterable[object]) -> Grid:
        """Read the files in a folder as the parts of one table, skipping those in `others`."""
        if not (self.options.parts or folders.holds_parts(folder)):
            raise InputError(f"{name} is a folder; name a file, or use --parts if it is one table")
        sides = {os.path.realpath(side) for side in others if isinstance(side, str | os.PathLike)}
        paths = folders.parts_among(files := folders.files_in(folder), name)
        paths = [path for path in paths if os.path.realpath(folder / path) not in sides]

        def open_part(path: PurePath) -> AbstractContextManager[Any]:
            return _open(folder / path)

        _refuse_uncommitted(files, paths, open_part, name)
        return self._parts(paths, open_part, name, [])

    def _parts(self, paths: list[PurePath], open_part: _Open, name: str, notes: list[str]) -> Grid:
        from sppe_cert.read.containers.parts import PartFile, joined

        def files() -> Iterator[PartFile]:
            for path in paths:
                checkpoint(f"reading {path}")
                with open_part(path) as file:
                    grid = self.file(file, os.path.join(name, path))
                    assert isinstance(grid, Grid)
                    yield PartFile(grid, folders.keys_of(path))

        self.in_parts, self.guess = True, _one_guess(paths, open_part, name)
        notes = notes + folders.unread_names_note(paths, name)
        return joined(files(), [path.as_posix() for path in paths], name, self.seeker, notes)


def _refuse_uncommitted(
    files: list[PurePath], parts: list[PurePath], open_part: _Open, name: str
) -> None:
    """Raise an error if Spark's commit logs among the `files` do not list exactly the `parts`."""

    def read(path: PurePath) -> bytes:
        with open_part(path) as file:
            return b"".join(_chunks(file, os.path.join(name, path), is_whole=True))

    lakes.refuse_uncommitted(files, parts, read, name)


def _one_guess(paths: list[PurePath], open_part: _Open, name: str) -> Callable[[bytes], str | None]:
    """Return a function that guesses one code page for all the parts of a table.

    Its first call examines the start of every part. Separate guesses could spell one name two ways.
    """
    guessed: list[str | None] = []

    def start_of(path: PurePath) -> bytes:
        with open_part(path) as file:
            chunks = _chunks(file, place := os.path.join(name, path), is_whole=False)
            if packing := packing_of(data := next(chunks, b"")):
                data = next(unpacked(chain([data], chunks), packing, place, Allowance(name)), b"")
        return data if len(data) < _CHUNK // 2 else data.rpartition(b"\n")[0]

    def guess(data: bytes) -> str | None:
        if not guessed:
            cells = dict.fromkeys(map(legacy_cells, chain([data], map(start_of, paths))))
            guessed.append(guess_code_page(b"\n".join(cells)))
        return guessed[0]

    return guess
