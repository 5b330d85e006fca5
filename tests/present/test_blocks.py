"""The layout of tables on a screen and in a pipe."""

from sppe_cert.present.blocks import Listing, as_text

LISTING = Listing(["Buyer", ">Spend"], [["東京", "1/3"], ["a long name", "1234567"]])
LAID_OUT = ["Buyer           Spend", "─" * 21, "東京              1/3", "a long name   1234567"]


def lines(listing, width, encoding):
    return as_text([listing], width, encoding).splitlines()[1:]


def test_columns_line_up_by_the_width_on_screen():
    assert lines(LISTING, None, "utf-8") == lines(LISTING, 21, "UTF-8") == LAID_OUT


def test_a_narrow_screen_wraps_cells_and_loses_no_text():
    folded = lines(LISTING, 17, "utf-8")
    assert max(map(len, folded)) == 17
    assert sorted(" ".join(folded[2:]).split()) == sorted(" ".join(LAID_OUT[2:]).split())


def test_a_legacy_encoding_gets_an_ascii_line_under_the_header():
    assert lines(Listing(["Good"], [["g"]]), None, "cp1252") == ["Good", "----", "g"]
