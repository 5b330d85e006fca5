"""A small study whose results are known by hand, and helpers for reading a study's folder."""

import csv
import html
import re
from pathlib import Path

LOG = """auction,place,advertiser,day,bid,budget,paid
a,feed,acme,mon,10,100,4
a,feed,zest,mon,4,100,0
b,search,acme,mon,2,100,0
b,search,zest,mon,6,100,2
c,feed,acme,tue,8,100,3
c,feed,zest,tue,3,100,0
"""
"""No budget binds. acme wins a and c at 4 and 3, and zest wins b at 2, as the log says."""
MARKET = """[market]
file = "log.csv"
[market.columns]
good = "auction"
buyer = "advertiser+day"
value = "bid"
cost = "paid"
good_group = "place"
buyer_group = "advertiser"
"""


def write_study(scenarios, auction="", log=LOG, market=MARKET, folder="."):
    """Write log.csv and s.toml. `scenarios` maps each name to its lines of TOML."""
    entries = (f"[[scenario]]\nname = '{name}'\n{keys}\n" for name, keys in scenarios.items())
    Path(folder, "log.csv").write_text(log, encoding="utf-8")
    path = Path(folder, "s.toml")
    path.write_text(f"{market}[auction]\n{auction}\n{''.join(entries)}", encoding="utf-8")
    return path


def rows(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def memo_text(folder):
    body = Path(folder, "memo.html").read_text(encoding="utf-8").partition("</style>")[2]
    return html.unescape(" ".join(re.sub("<[^>]*>", " ", body).split()))
