"""Generate random logs, budgets tables and certificates, from valid to badly damaged."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from collections.abc import Callable
from functools import cache
from random import Random
from typing import Any

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from sppe_cert import solve
from sppe_cert.generators.logs import log_market
from tools.fuzzing.capped import Input
from tools.fuzzing.mutations import other_values, places, replaced

Rows = list[list[str]]
_HEADERS = (
    *("buyer", "Campaign", "campaign_id", "user", "lot", "item", "Keyword ID", "slot", "Max. CPC"),
    *("price", "budget", "Cap", "Units", "floor", "Status", "is_active", "Entity", "Clicks", "id"),
    *("date", "Total", "currency", "", " ", "g", "1", "a=b", "a!", "x\ny", "#", "#REF!", "東京"),
)
_CELLS = (
    *(
        "",
        " ",
        "--",
        "0",
        "1",
        "-1",
        "inf",
        "nan",
        "1/0",
        "1/3",
        "1e999",
        "1e99999",
        "1,200",
        "0,5",
    ),
    *("$2", "€2", "Total", "Total: all", "Max", "Paused", "Enabled", "true", "20260501", "7001"),
    *('"', "'", "\n", "é", "\u200b", "b0", "B0", "EUR", "#N/A", "9" * 30, "x" * 1001),
)
_OPTIONS: dict[str, tuple[Any, ...]] = {
    "repeats": (None, "last"),
    "layout": ("wide", "long"),
    "totals": ("drop", "keep"),
    "decimal": ("point", "comma"),
    "default_budget": (None, 0, "inf"),
    "no_header": (True,),
    "where": (["bidder=b0"], ["bid!="], {"Status": "Enabled"}, {1: 0}),
    "ignore": (["bid"], ["bidder"], ["auction"], ["budget"], [2]),
    "columns": (
        {"good": 1, "buyer": 2, "value": 3},
        {"buyer": "auction"},
        {"budget": "bid"},
        {"good": "auction+bidder", "value": "bid*bid/1000"},
        {"buyer": "bidder|auction", "value": "bid/auction", "reserve": "bid|auction"},
    ),
    "ids": ("text", "numbers"),
    "digits": (1, 17),
    "sample": (0.5, 1),
}
_NUMBER_FORMATS = ('"EUR" 0', "[$R$-416]0", "0%", "yyyy-mm-dd", "[h]:mm", '"', "[$")
_XML_CHANGES = (
    *((b'<row r="2"', b'<row hidden="1" r="%d"' % r) for r in (0, 1, 2, 2**20, 10**12)),
    *((b'r="C2"', b'r="%s"' % cell) for cell in (b"XFD2", b"ZZZZ2", b"A2", b"C9999999999", b"")),
    *((b't="n"', b't="%s"' % kind) for kind in (b"s", b"b", b"e", b"d", b"str")),
    *((b"<v>", start) for start in (b"<f>1/0</f><v>", b"<v>-", b"<v>1e999", b"<v>" + b"9" * 5000)),
    *((b"<t>", b"<t>" + code) for code in (b"_x000D_", b"_xD800_", b"_x0000_", b"&x;")),
    *(
        (b"</sheetData>", b'</sheetData><mergeCells><mergeCell ref="%s"/></mergeCells>' % cells)
        for cells in (b"A1:XFD1048576", b"C:C", b"2:3", b"C3:A1", b"C0:C2", b"?")
    ),
)
_ODD_JSON = (
    None,
    True,
    1.5,
    -1,
    2**53,
    10**30,
    "",
    "2/4",
    "1/0",
    "9" * 5000,
    "\ud800",
    [],
    [[]],
    {},
)


def _spoilt(rng: Random, rows: Rows) -> Rows:
    """Randomly change a table's headers and cells, and add or remove rows and columns."""
    for _ in range(rng.choice([0, 0, 1, 1, 2, 4])):
        r, k = rng.randrange(len(rows)), rng.randrange(len(rows[0]))
        match rng.randrange(6):
            case 0:
                rows[0][k] = rng.choice(_HEADERS)
            case 1 | 2:
                cells = [*rng.sample(_CELLS, 2), *rng.choice(rows)]
                for row in rows:
                    row.insert(k, rng.choice(_HEADERS if row is rows[0] else cells[: 2 + r]))
            case 3:
                rows.insert(r, [rng.choice(_CELLS) for _ in rows[0]])
            case 4 if len(rows[0]) > 1:
                rows = [row[:k] + row[k + 1 :] for row in rows]
            case _:
                rows[r][k] = rng.choice(_CELLS)
    return rows


def _damaged(rng: Random, data: bytes, chance: float) -> bytes:
    """Randomly overwrite, delete, repeat or truncate bytes, going on with probability `chance`."""
    while data and rng.random() < chance:
        at, length = rng.randrange(len(data)), rng.choice([1, 1, 1, 4, 40])
        piece = data[at : at + length]
        others = [rng.randbytes(length), rng.randbytes(1), b"\xff" * length, b"", piece * 2]
        data = (
            data[:at]
            if rng.random() < 0.05
            else data[:at] + rng.choice(others) + data[at + length :]
        )
    return data


def _log(rng: Random) -> Rows:
    bids = ([str(k // 3), f"b{rng.randrange(4)}", str(rng.randrange(99) / 4)] for k in range(12))
    return [["auction", "bidder", "bid"], *list(bids)[: rng.randint(1, 12)]]


def _text(rng: Random, rows: Rows) -> bytes:
    separator, end = rng.choice(",,;\t|"), rng.choice(["\n", "\r\n", "\r"])

    def cell(text: str) -> str:
        return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\n') else text

    text = "".join(separator.join(map(cell, row)) + end for row in rows)
    if rng.random() < 0.02:  # large enough to be read by columns
        text += (separator.join(map(cell, rows[-1])) + end) * (10**6 // len(text) * len(rows) * 2)
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp932"]), "replace")


def _options(rng: Random) -> dict[str, Any]:
    changed = rng.sample(list(_OPTIONS), rng.choice([0, 0, 0, 1, 1, 3]))
    usual = {"repeats": "max", "default_budget": 5}
    return usual | {name: rng.choice(_OPTIONS[name]) for name in changed}


def csv_log(rng: Random) -> Input:
    """Return a random bid log as delimited text."""
    return Input(_damaged(rng, _text(rng, _spoilt(rng, _log(rng))), 0.2), _options(rng))


def gzip_log(rng: Random) -> Input:
    """Return a random bid log compressed as one gzip stream, or as two concatenated ones."""
    data, options = csv_log(rng)
    cut = rng.randint(0, len(data))
    parts = rng.choice([[data], [data[:cut], data[cut:]]])
    return Input(_damaged(rng, b"".join(gzip.compress(p, mtime=0) for p in parts), 0.4), options)


def _zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


PACKINGS: dict[str, Callable[[bytes], bytes]] = {
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "Zstandard": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: _zipped({"log": data}),
}


def packed_log(rng: Random) -> Input:
    """Return a random bid log compressed with bzip2, xz, Zstandard or zip, sometimes repeated."""
    data, options = rng.choice([csv_log, csv_log, json_lines_log, parquet_log])(rng)
    packed = rng.choice(list(PACKINGS.values()))(data)
    return Input(_damaged(rng, packed * rng.choice([1, 1, 1, 2]), 0.4), options)


def json_lines_log(rng: Random) -> Input:
    """Return a random bid log of JSON records, whose values may have any JSON type."""
    header, *rows = _spoilt(rng, _log(rng))

    def value(text: str) -> Any:
        is_number = text.replace(".", "", 1).isdigit() and rng.random() < 0.8
        return rng.choice(_ODD_JSON) if rng.random() < 0.02 else float(text) if is_number else text

    records = ({k: value(x) for k, x in zip(header, row) if rng.random() < 0.99} for row in rows)
    if rng.random() < 0.25:
        text = json.dumps(list(records), indent=rng.choice([None, 1]))
    else:
        text = "".join(json.dumps(one) + rng.choice(["\n", "\r\n", "\n\n"]) for one in records)
    return Input(_damaged(rng, text.encode(rng.choice(["utf-8", "utf-16"])), 0.2), _options(rng))


def parts_log(rng: Random) -> Input:
    """Return a random bid log split into several files, zipped to make a single input."""
    form, members = rng.choice([csv_log, json_lines_log, parquet_log]), {"_SUCCESS": b""}
    for k in range(rng.randint(1, 3)):
        folder = rng.choice(["", "", "", f"day={k}/", "bid=1/", "=/", "a=%00/"] if k else [""])
        members[f"{folder}part-{k}"] = (form if rng.random() < 0.9 else csv_log)(rng).data
    if rng.random() < 0.2:
        names = [name.rpartition("/")[2] for name in members if name != "_SUCCESS"]
        logs = {
            "_committed_1": json.dumps({"added": names, "removed": rng.choice([[], *_ODD_JSON])}),
            "_spark_metadata/0": "v1" + "".join(f'\n{{"path": "{name}"}}' for name in names),
        }
        log = rng.choice(list(logs))
        members[log] = _damaged(rng, logs[log].encode(), 0.5)
    return Input(_damaged(rng, _zipped(members), 0.1), _options(rng))


def parquet_log(rng: Random) -> Input:
    """Return a random bid log in Parquet, with random column types and page formats."""
    header, *rows = _spoilt(rng, _log(rng))
    types = [pa.string(), pa.binary(), pa.float64(), pa.float32(), pa.int64(), pa.decimal128(9, 2)]
    columns = []
    for k in range(len(header)):
        column = pa.array([row[k] or None for row in rows], pa.string())
        try:
            column = column.cast(rng.choice(types))
        except pa.ArrowInvalid:
            column = column.dictionary_encode()
        columns.append(column)
    stream = io.BytesIO()
    pq.write_table(
        pa.table(columns, names=header),
        stream,
        compression=rng.choice(["none", "none", "snappy", "zstd"]),
        use_dictionary=rng.random() < 0.5,
        data_page_version=rng.choice(["1.0", "2.0"]),
        row_group_size=rng.choice([2, 99]),
        store_schema=rng.random() < 0.3,
    )
    return Input(_damaged(rng, stream.getvalue(), 0.5), _options(rng))


def workbook_log(rng: Random) -> Input:
    """Return a random bid log as a workbook, with damage to its cells, its XML or its zip file."""
    book = openpyxl.Workbook()
    for title in rng.sample(["bids", "budgets", "goods"], rng.choice([1, 1, 1, 2])):
        sheet = book.create_sheet(title)
        for row in _spoilt(rng, _log(rng)):
            sheet.append([float(t) if t.replace(".", "", 1).isdigit() else t for t in row])
        if rng.random() < 0.2:
            sheet.merge_cells(rng.choice(["A2:A3", "B2:C2", "C2:C9", "A1:B1"]))
        if rng.random() < 0.2:
            sheet["C2"].number_format = rng.choice(_NUMBER_FORMATS)
        if rng.random() < 0.1:
            sheet.sheet_state = "hidden"
    book.save(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:  # without the properties, which hold the time
        parts = {name: archive.read(name) for name in archive.namelist() if "core" not in name}
    name = rng.choice([rng.choice(list(parts)), "xl/worksheets/sheet2.xml"])
    for old, new in rng.sample(_XML_CHANGES, rng.choice([0, 0, 1, 2])):
        parts[name] = parts[name].replace(old, new, 1)
    parts[name] = _damaged(rng, parts[name], 0.2)
    return Input(_damaged(rng, _zipped(parts), 0.1), _options(rng))


def budgets_table(rng: Random) -> Input:
    """Return a valid bid log with a budgets table that may be damaged."""
    rows = [["bidder", "budget"], *([f"b{i}", str(rng.randrange(9))] for i in range(5))]
    budgets = _damaged(rng, _text(rng, _spoilt(rng, rows)), 0.2)
    return Input(_text(rng, _log(rng)), _options(rng) | {"budgets": budgets})


@cache
def _certificates() -> list[Any]:
    claims = (
        {},
        {"all": True},
        {"bounds": True},
        {"maximize": "revenue"},
        {"auction": "first-price"},
    )
    markets = log_market("cents", 3, 4, 1), log_market("dense", 3, 40, 2)
    solutions = (solve(market, format=2, **claim) for market in markets for claim in claims)
    return [json.loads(bytes(solution.certificate)) for solution in solutions]


def certificate(rng: Random) -> Input:
    """Return a format 2 certificate in which some values are changed, swapped or mistyped."""
    document = rng.choice(_certificates())
    for _ in range(rng.choice([0, 1, 1, 1, 2, 3])):
        parts = list(places(document))
        depth = rng.choice([len(path) for path, _ in parts[:: max(1, len(parts) // 9)]] + [1, 2, 3])
        path, item = rng.choice([part for part in parts if len(part[0]) == depth] or parts)
        is_usual = not isinstance(item, float) and item not in _ODD_JSON
        others = rng.choice([_ODD_JSON, [rng.choice(parts)[1]], is_usual and other_values(item)])
        document = replaced(document, path, rng.choice(others or _ODD_JSON))
    return Input(_damaged(rng, json.dumps(document).encode(), 0.15))


CAMPAIGNS: dict[str, Callable[[Random], Input]] = {
    "csv": csv_log,
    "gzip": gzip_log,
    "packed": packed_log,
    "json-lines": json_lines_log,
    "parts": parts_log,
    "parquet": parquet_log,
    "workbook": workbook_log,
    "budgets": budgets_table,
    "certificate": certificate,
}
