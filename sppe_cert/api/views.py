"""A verified certificate in a notebook: what it proves, and its largest buyers."""

import heapq

from sppe_cert.api.checking import summary
from sppe_cert.api.results import Certificate, contents
from sppe_cert.core.rationals import between, rounded
from sppe_cert.support import notebook
from sppe_cert.support.text import counted


def certificate_view(certificate: Certificate, shortfall: str | None = None) -> str:
    """HTML. `shortfall` says why less is proved than was asked for."""
    verified = contents(certificate)
    entry, market, count = verified.equilibria[0], verified.market, len(verified.equilibria)
    picked = list(range(len(market.buyers)))
    if is_cut := len(picked) > notebook.MOST_ROWS:
        picked = heapq.nlargest(notebook.MOST_ROWS, picked, entry.spend.__getitem__)
    headers = ["Buyer", "Multiplier", "Spend", "Budget"]
    headers += ["Multiplier in every equilibrium"] if verified.ranges else []
    rows = []
    for i in picked:
        budget = "unlimited" if (limit := market.budgets[i]) is None else rounded(limit)
        ranges = [between(*verified.ranges.multipliers[i])] if verified.ranges else []
        numbers = rounded(entry.multipliers[i]), rounded(entry.spend[i]), budget
        rows.append([market.buyers[i], *numbers, *ranges])
    which = "this equilibrium" if count == 1 else f"this, the first of {count:,} listed equilibria"
    lines = [
        f"In {which}, revenue is {rounded(entry.revenue)} and welfare is "
        f"{rounded(entry.objective('welfare'))}, with {counted(entry.paced_count, 'buyer')} paced.",
        f"Shown: the {len(rows)} buyers that spend the most." if is_cut else "",
        f"Less is proved than was asked for: {shortfall}." if shortfall else "",
    ]
    return notebook.view(f"VERIFIED: {summary(certificate)}", lines, headers, rows)
