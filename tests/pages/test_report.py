import base64
import json
import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import sppe_cert
from sppe_cert import InputError, Market, check, generate, solve
from tests.support import EXAMPLES, ROOT

FALSE = ROOT / "tests/checker/rejected/d.cert.json"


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
    def run(*paths):
        assert cli("report", *paths, "-o", "page.html").code == 0
        page = Page()
        assert all(link.startswith("data:") for link in page.links) and "script" not in page.tags
        return page

    return run


def test_a_page_leads_with_the_conclusion_and_what_is_proved(report):
    page = report(path := EXAMPLES / "ad-market.cert.json")
    order = [
        "The seller earns 7,571 ",
        "VERIFIED: what is proved",
        "What is not proved",
        "Revenue by good",
        "Reserves",
        "Who is held back by budget",
        check(path).certificate.digest,
    ]
    assert sorted(order, key=page.text.index) == order and len(page.charts) == 5


def test_a_report_on_two_certificates_compares_them(report, cli):
    paths = EXAMPLES / "three-equilibria.cert.json", EXAMPLES / "one-good.cert.json"
    page = report(*paths)
    assert "revenue falls by 98" in page.text and "gaming (removed)" in page.text
    assert "gaming" in page.charts["Change in revenue"]
    assert cli("report", paths[0], EXAMPLES, "-o", "page.html").code == 2
    shutil.copy(paths[1], "b.json")
    assert cli("report", paths[0], "b.json", "-o", "b.json").code == 2 and check("b.json")


def test_report_in_python_returns_or_writes_the_page_and_refuses_bad_arguments(tmp_path):
    solution = solve(Market([[10], [4]], [2, 100]))
    solution.certificate.save(stored := tmp_path / "stored")
    assert sppe_cert.report(stored, tmp_path / "page.html", title="<Q3>") is None
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert text == sppe_cert.report(solution, title="<Q3>") and "<h1>&lt;Q3&gt;</h1>" in text
    for arguments, words in [
        ((stored, stored), "is an input"),
        ((solution, solution), r"report\(compare"),
        ((solution, tmp_path / "after.json"), r"report\(compare"),
        ((FALSE, tmp_path / "false.html"), "REJECTED"),
        ((solution.certificate.market,), "got Market"),
    ]:
        with pytest.raises(InputError, match=words):
            sppe_cert.report(*arguments)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["page.html", "stored"]


SETTINGS = """text.usetex: True
axes.formatter.use_mathtext: True
font.family: no-such-font
savefig.bbox: tight
svg.image_inline: False
figure.facecolor: black
interactive: True
"""
SESSION = """
import os, sys, sppe_cert
sppe_cert.report(sys.argv[1], "page.html")
import matplotlib
rc = matplotlib.rcParams
assert rc["text.usetex"] and rc["svg.fonttype"] == "path" and "matplotlib.pyplot" not in sys.modules
print(os.environ["MPLBACKEND"], dict.__getitem__(rc, "backend"))
"""


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["inline", "pdf"])
def test_a_report_neither_uses_nor_changes_the_users_matplotlib_settings(backend, tmp_path):
    path = EXAMPLES / "one-good.cert.json"
    (tmp_path / "matplotlibrc").write_text(SETTINGS)
    ran = subprocess.run(
        [sys.executable, "-c", SESSION, path],
        cwd=tmp_path,
        env={**os.environ, "MPLBACKEND": backend},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert ran.returncode == 0 and ran.stdout.startswith(backend), ran.stderr
    assert backend != "pdf" or ran.stdout == "pdf pdf\n"
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == sppe_cert.report(path)


@pytest.mark.slow
def test_long_names_and_many_goods_give_a_small_page():
    market = generate("log", buyers=30, goods=2000)
    buyers, goods, values = zip(*market.bids)
    names = [[f"{k}".ljust(200, "&") for k in column] for column in (buyers, goods)]
    solution = solve(Market.from_bids(*names, values, budgets=50), format=2)
    text = sppe_cert.report(solution)
    assert "Shown: 10 of 2,000" in text and len(text.encode()) < 400_000


@pytest.mark.slow
def test_a_report_on_all_equilibria_shows_them_side_by_side(report):
    page = report(EXAMPLES / "three-equilibria.cert.json")
    assert "#3" in page.charts["Multipliers by equilibrium"] and "3.980" in page.text


@pytest.mark.slow
def test_names_are_escaped_in_the_page_and_in_the_chart_for_two_goods(report, cli):
    names = ["<script>alert(1)</script>", "=1+1", "$\\frac{$", "_under\x00"]
    values = [[9, 4], [3, 8], [7, 7], [2, 3]]
    market = {"buyers": names, "goods": ["<b>", "&"], "budgets": [3, 4, 2, 9], "values": values}
    Path("m.json").write_text(json.dumps(market))
    cli("solve", "m.json", "--all", "-o", "c.json")
    page = report("c.json")
    assert names[0] in page.text and "b" not in page.tags
    assert {"=1+1", "$\\frac{$"} <= set(page.charts["Multipliers"])
    assert "top bid on <b>" in page.charts["The λ-plane"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "market",
    [
        {"budgets": [0], "values": [[0, 0]]},
        {"budgets": ["1e900", "inf"], "values": [["1e900", "1e-900"], ["2e900", 1]]},
        {"budgets": ["inf"] * 40, "values": [[1, 0], [0, 1]] * 20},
    ],
)
def test_degenerate_and_extreme_markets_get_a_page(report, cli, market):
    Path("m.json").write_text(json.dumps(market))
    cli("solve", "m.json", "-o", "c.json")
    assert "Who wins what" in report("c.json").charts
    assert "Change in the totals" in report("c.json", EXAMPLES / "continuum.cert.json").charts


@pytest.mark.slow
def test_a_large_market_gives_a_small_page(report, cli):
    Path("m.csv").write_text(cli("generate", "ads", "--buyers", 20_000, "--goods", 2).out)
    cli("solve", "m.csv", "-o", "c.json")
    assert "of 20,000" in report("c.json").text
    assert Path("page.html").stat().st_size < 400_000


@pytest.mark.slow
def test_a_report_on_a_sweep_checks_each_certificate_against_its_point(report, cli):
    vary = "--vary", "budgets=0:2:5", "--vary", "reserve:news=1:6:2"
    cli("sweep", EXAMPLES / "ad-market.json", *vary, "--all", "--jobs", 1, "-o", "out")
    page = report("out")
    assert "10 certificates" in page.text
    assert "factor on all budgets" in page.charts["Change in the seller's revenue"]
    Path("page.html").unlink()
    Path("out/point-00009.cert.json").write_bytes(Path("out/point-00008.cert.json").read_bytes())
    ran = cli("report", "out", "-o", "page.html")
    assert ran.code == 1 and "about another market" in ran.out and not Path("page.html").exists()


def test_any_folder_of_certificates_gets_a_table(report):
    assert "continuum.cert.json" in report(EXAMPLES).text


def test_a_false_certificate_gets_no_page(cli):
    ran = cli("report", FALSE, "-o", "page.html")
    assert ran.code == 1 and ran.out.startswith("REJECTED") and not Path("page.html").exists()
