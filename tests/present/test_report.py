import base64
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

from sppe_cert import check
from tests.support import EXAMPLES, ROOT


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.text, self.charts, self.links = set(), "", {}, []
        self.feed(Path("page.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag == "img":
            picture = ElementTree.fromstring(base64.b64decode(attributes["src"].split(",")[1]))
            self.charts[attributes["alt"]] = [text.strip() for text in picture.itertext()]

    def handle_data(self, data):
        self.text += data if self.lasttag not in ("style", "title") else ""


@pytest.fixture
def report(cli):
    def run(path):
        assert cli("report", path, "-o", "page.html").code == 0
        page = Page()
        assert all(link.startswith("data:") for link in page.links) and "script" not in page.tags
        return page

    return run


def test_a_page_leads_with_the_verdict_and_the_digest(report):
    page = report(path := EXAMPLES / "ad-market.cert.json")
    assert re.match(rf"\s*\S+\s+VERIFIED.*\s+.*{check(path).certificate.digest}", page.text)
    assert list(page.charts) == [
        "Spend against budget",
        "Multipliers",
        "Price against top bid",
        "Who wins what",
    ]


def test_all_equilibria_stand_side_by_side(report):
    page = report(EXAMPLES / "three-equilibria.cert.json")
    assert "#3" in page.charts["Multipliers by equilibrium"] and "402/101" in page.text


def test_names_stay_text_and_two_goods_get_the_plane(report, cli):
    names = ["<script>alert(1)</script>", "=1+1", "$\\frac{$", "_under\x00"]
    values = [[9, 4], [3, 8], [7, 7], [2, 3]]
    market = {"buyers": names, "goods": ["<b>", "&"], "budgets": [3, 4, 2, 9], "values": values}
    Path("m.json").write_text(json.dumps(market))
    cli("solve", "m.json", "--all", "-o", "c.json")
    page = report("c.json")
    assert names[0] in page.text and "b" not in page.tags
    assert {"=1+1", "$\\frac{$"} <= set(page.charts["Multipliers"])
    assert "top bid on <b>" in page.charts["The λ-plane"]


@pytest.mark.parametrize(
    "market",
    [
        {"budgets": [0], "values": [[0, 0]]},
        {"budgets": ["1e900", "inf"], "values": [["1e900", "1e-900"], ["2e900", 1]]},
        {"budgets": ["inf"] * 40, "values": [[1, 0], [0, 1]] * 20},
    ],
)
def test_odd_markets_get_a_page_too(report, cli, market):
    Path("m.json").write_text(json.dumps(market))
    cli("solve", "m.json", "-o", "c.json")
    assert "Who wins what" in report("c.json").charts


def test_a_large_market_gives_a_small_page(report, cli):
    Path("m.csv").write_text(cli("generate", "ads", "--buyers", 20_000, "--goods", 2).out)
    cli("solve", "m.csv", "-o", "c.json")
    assert "of 20,000" in report("c.json").text
    assert Path("page.html").stat().st_size < 400_000


def test_a_sweep_is_checked_against_its_points(report, cli):
    vary = "--vary", "budgets=0:2:5", "--vary", "reserve:news=1:6:2"
    cli("sweep", EXAMPLES / "ad-market.json", *vary, "--all", "--jobs", 1, "-o", "out")
    page = report("out")
    assert "10 certificates" in page.text and "factor on all budgets" in page.charts["Revenue"]
    Path("page.html").unlink()
    Path("out/point-00009.cert.json").write_bytes(Path("out/point-00008.cert.json").read_bytes())
    ran = cli("report", "out", "-o", "page.html")
    assert ran.code == 1 and "about another market" in ran.out and not Path("page.html").exists()


def test_any_folder_of_certificates_gets_a_table(report):
    assert "continuum.cert.json" in report(EXAMPLES).text


def test_a_false_certificate_gets_no_page(cli):
    ran = cli("report", ROOT / "tests/checker/rejected/d.cert.json", "-o", "page.html")
    assert ran.code == 1 and ran.out.startswith("REJECTED") and not Path("page.html").exists()
