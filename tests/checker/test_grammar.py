import codecs
import hashlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert import check
from tests.support import EXAMPLES

STORED = (EXAMPLES / "one-good.cert.json").read_bytes()


@pytest.mark.parametrize(
    "number",
    [
        "4/10",
        "+2/5",
        "02/5",
        "2/05",
        "0.4",
        "4e-1",
        " 2/5",
        "2/5\\n",
        "-0",
        "2/1",
        "0/5",
        "٢/5",
        "2/0",
        pytest.param(f"{2 * 10**30}/{5 * 10**30}", id="long"),
        pytest.param("9" * 1000001, id="limit"),
    ],
)
def test_a_rational_that_is_not_in_canonical_form_is_unreadable(number):
    assert check(STORED.replace(b'"2/5"', f'"{number}"'.encode())).status == "UNREADABLE"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"claim"', b'"claim": "all", "claim"', "repeated"),
        (b'"claim"', b'"note": "", "claim"', "unknown key"),
        (b"sppe-cert/1", b"sppe-cert/3", "the format is"),
        (b'"2/5"', b"0.4", "bare number"),
        (b'"2/5"', b"NaN", "bare number"),
        (b'"2/5"', b"1", "lowest terms"),
        (b'"unpaced": [1]', b'"unpaced": [true]', "integers"),
        (b'"zest"', b'"acme"', "same name"),
        (b'"10"', b'"-10"', "negative"),
        (b'"10"', b'"inf"', "lowest terms"),
        (b"acme", b"\xff", "UTF-8"),
    ],
)
def test_a_malformed_certificate_is_unreadable_and_the_message_says_why(old, new, words):
    assert old in STORED
    verdict = check(STORED.replace(old, new))
    assert verdict.status == "UNREADABLE" and words in verdict.message


def test_a_certificate_with_a_byte_order_mark_and_crlf_verifies():
    assert check(codecs.BOM_UTF8 + STORED.replace(b"\n", b"\r\n"))


def test_the_markets_optional_keys_have_defaults():
    stored = json.loads(STORED)
    stored["market"] = {key: stored["market"][key] for key in ("budgets", "values")}
    assert check(stored).certificate.market.buyers == ("b1", "b2")


def test_the_market_digest_is_computed_as_documented():
    text = json.dumps(json.loads(STORED)["market"], sort_keys=True, separators=(",", ":"))
    assert check(STORED).certificate.digest == hashlib.sha256(text.encode()).hexdigest()


@given(st.integers(0, len(STORED) - 3), st.binary(max_size=20))
def test_a_truncated_certificate_never_verifies(length, tail):
    assert not check(STORED[:length] + tail.replace(b"}", b""))


def test_a_missing_certificate_file_is_reported_as_unreadable(tmp_path):
    assert check(tmp_path / "none.json").status == "UNREADABLE"
