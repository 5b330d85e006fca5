"""Reading .xlsx workbooks: sheets, formulas, merged cells, hidden cells and currency formats."""

import io
import re
import zipfile
from fractions import Fraction as F

import openpyxl
import pandas as pd
import pytest

from sppe_cert import InputError, read_market

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WIDE = [["buyer", "budget", "sports", "news"], ["acme", 5, 10, None], ["zest", 7, 4, 3]]
LONG = [
    ["buyer", "good", "value", "budget", "reserve"],
    ["acme", "sports", 10, 5, 1],
    ["acme", "news", 2, None, None],
    ["zest", "news", 3, 7, None],
]
GOODS = [["good", "supply", "reserve"], ["sports", 100, 1], ["news", 50, 2]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, row in sheets.items():
        sheet = book.create_sheet(title)
        sheet.append(["buyer", "budget", "g"])
        sheet.append(row)
    book.save(path / "m.xlsx")
    return path / "m.xlsx"


def test_the_sheet_option_chooses_among_several_markets(tmp_path):
    path = workbook(tmp_path, May=["a", 1.2, 0.1], June=["a", 1.125, "0,5"])
    with pytest.raises(InputError, match="'May', 'June', choose one with --sheet"):
        read_market(path)
    assert read_market(path, sheet="may").values == ((F(1, 10),),)
    assert read_market(path, sheet="June").budgets == (F(9, 8),)


@pytest.mark.parametrize(
    ("cell", "words"),
    [("=1+1", "C2.*no stored result"), (True, "not a number"), (pd.Timestamp(0), "not a number")],
)
def test_an_uncalculated_formula_boolean_or_date_is_refused_as_a_value(tmp_path, cell, words):
    with pytest.raises(InputError, match=words):
        read_market(workbook(tmp_path, Only=["a", 1, cell]))


def test_a_placeholder_result_is_not_taken_for_a_formulas_value(tmp_path):
    copy = io.BytesIO()
    with zipfile.ZipFile(workbook(tmp_path, Only=["a", 1, "=1+1"])) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    with zipfile.ZipFile(copy, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", part))
    with pytest.raises(InputError, match="no stored result"):
        read_market(io.BytesIO(copy.getvalue()))


@pytest.mark.slow
def test_a_huge_sheet_that_is_nearly_all_blank_is_refused(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path, Only=["a", 1, 2]))
    for row in range(3, 5000):
        book.active.cell(row, 16_384, 1)
    book.save(path)
    with pytest.raises(InputError, match="nearly all blank"):
        read_market(path)


def test_dollars_and_euros_in_cell_formats_are_refused_as_mixed(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path, Only=["a", 1, 2]))
    book.active["B2"].number_format, book.active["C2"].number_format = '"$"0.00', "0.00 [$€-407]"
    book.save(path)
    with pytest.raises(InputError, match="mixed currencies"):
        read_market(path)


def test_a_workbook_that_expands_past_the_limit_is_refused(tmp_path):
    path = workbook(tmp_path, Only=["a", 1, 2])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**25)
    with pytest.raises(InputError, match="expands to"):
        read_market(path)


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.calculation.fullCalcOnLoad = None
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book, *changes):
    """Return the workbook as an open file, after replacing patterns in its XML."""
    book.save(original := io.BytesIO())
    with zipfile.ZipFile(original) as source, zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            part = source.read(name).decode()
            for pattern, replacement in changes:
                part = re.sub(pattern, replacement, part)
            archive.writestr(name, part)
    return io.BytesIO(copy.getvalue())


def merged(rows, *ranges):
    book = book_of(Data=rows)
    for cells in ranges:
        book.active.merge_cells(cells)
    return saved(book)


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        (WIDE, "C2:D2"),
        (WIDE, "C2:C3"),
        (WIDE, "B2:C2"),
        (WIDE, "B2:B3"),
        (WIDE, "C2:D3"),
        (LONG, "A2:A3"),
        (LONG, "D2:D4"),
        (LONG, "E2:E3"),
    ],
)
def test_a_value_merged_over_several_cells_is_refused(rows, cells):
    with pytest.raises(InputError, match=f"cells {cells}: .* is merged.*unmerge"):
        read_market(merged(rows, cells))


def test_unambiguous_merged_cells_are_accepted():
    wide, long = read_market(merged(WIDE)), read_market(merged(LONG))
    assert read_market(merged([["Plan for May"], *WIDE], "A1:D1")) == wide
    assert read_market(merged([*WIDE[:2], [], WIDE[2]], "A2:A3", "B2:B3", "C2:C3")) == wide
    assert read_market(merged(LONG, "D2:D3", "E3:E4")) == long
    remarks = [[*row, text] for row, text in zip(WIDE, ["Owner", "#N/A", None])]
    assert read_market(merged(remarks, "E2:E3"), ignore="Owner") == wide


@pytest.mark.parametrize("code", ["#N/A", "#REF!", "#DIV/0!", "#BEZUG!"])
@pytest.mark.parametrize(("rows", "r", "k"), [(WIDE, 1, 0), (WIDE, 0, 2), (LONG, 1, 1)])
def test_a_spreadsheet_error_code_is_refused_as_a_name(code, rows, r, k):
    rows = [list(row) for row in rows]
    rows[r][k] = code
    text = pd.DataFrame(rows).to_csv(header=False, index=False)
    for source in merged(rows), io.StringIO(text):
        with pytest.raises(InputError, match=f"row {r + 1}, column {k + 1}.*error code"):
            read_market(source)


def test_a_hashtag_is_not_mistaken_for_an_error_code():
    assert read_market(merged([WIDE[0], ["#SALE!", 1, 2, 3]])).buyers == ("#SALE!",)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('t="str"><f>A1</f>', None),
        ("><f>A1</f>", None),
        ("><f>A1</f><v></v>", None),
        ('t="str"><f t="shared" si="0"/>', None),
        ('t="str"><f>""</f><v></v>', 0),
        ('t="str"><f>"6"</f><v>6</v>', 6),
        ("><f>2*3</f><v>6</v>", 6),
    ],
)
def test_a_formula_needs_its_stored_result(cell, value):
    source = saved(book_of(Data=WIDE), ('<c r="C2".*?</c>', f'<c r="C2" {cell}</c>'))
    if value is None:
        with pytest.raises(InputError, match="cell C2: the formula has no stored result"):
            read_market(source)
    else:
        assert read_market(source).values[0][0] == value


def formatted(one, other):
    book = book_of(Data=WIDE)
    book.active["B2"].number_format, book.active["C2"].number_format = one, other
    return saved(book)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ('0.00 "EUR"', '0.00 "USD"'),
        ('"CHF "0', r"0\ \S\E\K"),
        ('"R$"0', '"$"0'),
        ('0 "zł"', "0 [$Kč-405]"),
        ("[$GBP] 0", "€0"),
        ('0"円"', '0"元"'),
    ],
)
def test_cell_formats_with_two_currencies_are_refused(one, other):
    with pytest.raises(InputError, match="mixed currencies"):
        read_market(formatted(one, other))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ('"R$" 0.00', "[$R$-416] 0.00"),
        (r"\R\$0", '0 "BRL"'),
        ('0 "EUR"', "0 [$€-407]"),
        ('0 "PLN"', "0 [$zł-415]"),
        ('0 "kr."', "0 [$DKK]"),
        ('"US$"0', '_("$"* #,##0.00_)'),
        ("$0", r"#,##0.00\ _€"),
        ("€0", '[$-409][Red]0 "CPC"'),
    ],
)
def test_different_cell_formats_for_one_currency_are_accepted(one, other):
    assert read_market(formatted(one, other)) == read_market(merged(WIDE))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state):
    book = book_of(Cover=[["Plan"]], Old=WIDE)
    book["Old"].sheet_state = state
    with pytest.raises(InputError, match=r"'Old' \(hidden\), choose one with --sheet"):
        read_market(saved(book))
    assert read_market(saved(book), sheet="Old").budgets == (5, 7)
    book.create_sheet("New").append(WIDE[0])
    book["New"].append(WIDE[2])
    assert read_market(saved(book)).buyers == ("zest",)


def test_hidden_rows_are_read_with_a_warning():
    book = book_of(Data=WIDE)
    book.active.row_dimensions[3].hidden = True
    with pytest.warns(UserWarning, match="1 hidden or filtered row, read like the others"):
        assert read_market(saved(book)).buyers == ("acme", "zest")


@pytest.mark.parametrize("rows", [WIDE, LONG])
def test_a_goods_sheet_is_pointed_out_and_the_advice_works(rows, cli):
    book_of(Market=rows, Stock=GOODS).save("m.xlsx")
    with pytest.warns(UserWarning, match="sheet 'Stock'.*not read.*--goods m.xlsx"):
        assert read_market("m.xlsx").supply == (1, 1)
    market = read_market("m.xlsx", "m.xlsx")
    assert (market.supply, market.reserves) == ((100, 50), (1, 2))
    assert "not read" not in cli("solve", "m.xlsx", "--goods", "m.xlsx").err


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("acme_x000D_", "acme"),
        ("ac_x000d__x000A_me", "ac\r\nme"),
        ("a_x005F_x000D_", "a_x000D_"),
        ("_xD83D__xDE00_", "😀"),
        ("box_x12_", "box_x12_"),
    ],
)
def test_escaped_characters_in_a_workbook_name_are_decoded(written, name):
    assert read_market(saved(book_of(Data=WIDE), ("acme", written))).buyers[0] == name


def test_a_strict_ooxml_workbook_gives_the_same_market():
    usual = r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    changes = (usual, r"purl.oclc.org/ooxml/\1"), ("<workbook ", '<workbook conformance="strict" ')
    assert read_market(saved(book_of(Data=WIDE), *changes)) == read_market(merged(WIDE))


def test_a_merged_cell_in_a_where_column_is_refused():
    rows = [[*row, text] for row, text in zip(LONG, ["status", "Enabled", None, "Paused"])]
    with pytest.raises(InputError, match="cells F2:F3: 'Enabled' is merged"):
        read_market(merged(rows, "F2:F3"), where="status=Enabled")


def test_a_sheet_called_goods_is_pointed_out_whatever_its_header(cli):
    book_of(Market=WIDE, Goods=[["slot", "stock"], ["news", 5], ["sports", 1]]).save("m.xlsx")
    with pytest.warns(UserWarning, match="sheet 'Goods'.*--goods m.xlsx"):
        read_market("m.xlsx")
    market = read_market("m.xlsx", "m.xlsx", columns={"good": "slot", "supply": "stock"})
    assert market.supply == (1, 5)


def test_a_budgets_sheet_is_pointed_out_and_the_advice_works(cli):
    budgets = [["buyer", "budget", "notes"], ["acme", 5, "new"], ["zest", 7, None]]
    book_of(Bids=[row[:3] for row in LONG], Plan=budgets).save("m.xlsx")
    assert "- file m.xlsx may hold the budgets" in cli("solve", "m.xlsx").err
    with pytest.warns(UserWarning, match="not used: 'notes'"):
        assert read_market("m.xlsx", budgets="m.xlsx").budgets == (5, 7)
    with pytest.warns(UserWarning, match="sheet 'Plan' has budgets.*--budgets m.xlsx"):
        read_market("m.xlsx", default_budget=1)


def test_of_two_sheets_of_bids_the_one_with_budgets_is_read():
    source = saved(book_of(Raw=[row[:3] for row in LONG], Market=WIDE))
    with pytest.warns(UserWarning, match="sheet 'Raw' has bids too"):
        assert read_market(source) == read_market(merged(WIDE))
