"""A plan in the making.

Each column starts out `free`, and a rule either gives it a role or leaves it `unread`. Rules also
narrow the rows. Nothing is ever given back, so a rule may rely on all that earlier ones settled.
"""

from collections.abc import Collection, Iterable
from itertools import compress

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read.detect.formulas import formula_of
from sppe_cert.read.detect.headers import Rank, role_of
from sppe_cert.read.names import Names, names_in
from sppe_cert.read.options import Options
from sppe_cert.read.plan import Doubt, Formula, Plan, Remedy
from sppe_cert.read.table import Table


class Draft:
    """`table` holds the rows of `whole` that still count. The other fields are as in a `Plan`."""

    def __init__(self, table: Table, options: Options) -> None:
        self.whole, self.table, self.options = table, table, options
        self.rows: Array | None = None
        self.roles: dict[str, Formula] = {}
        self.currencies: dict[str, str] = {}
        self.mark = ""
        self.dropped: list[str] = []
        self.notes: list[str] = []
        self.doubts: list[Doubt] = []
        self.ignored = {k for name in options.ignore for k in table.called(name)}
        self.unread = sorted(self.ignored)
        formulas = {role: formula_of(table, role, text) for role, text in options.columns.items()}
        self.named = {
            role: one
            for role, one in formulas.items()
            if isinstance(one, Formula) and self.ignored.isdisjoint(one.columns)
        }
        """The roles that the options give to columns of this table."""
        self.free = {
            k: role_of(header)
            for k, header in enumerate(table.headers)
            if k not in self.ignored and ((header and table.header_row) or table.samples(k))
        }
        """The columns with no use yet, and the role that each one's header suggests."""
        for role, formula in self.named.items():
            self.free |= dict.fromkeys(formula.columns, (role, Rank.OPTION))

    def offers(self, role: str) -> list[int]:
        """The free columns that have the role, the plainest first."""
        if role in self.named and role not in self.roles:
            return self.named[role].columns
        suggested = compress(self.free.items(), self.free.values())
        ranks = {k: found[1] for k, found in suggested if found and found[0] == role}
        return sorted(ranks, key=ranks.__getitem__)

    def rank(self, k: int) -> Rank | None:
        """How plainly a free column names its role."""
        return found[1] if (found := self.free.get(k)) else None

    def unknown(self) -> list[int]:
        """The free columns with a header that names no role."""
        return [k for k, role in self.free.items() if not role and self.table.headers[k]]

    def claim(self, role: str, formula: Formula) -> Formula:
        """Give a role its columns."""
        for k in formula.columns:
            self.free.pop(k, None)
        self.roles[role] = formula
        return formula

    def leave(self, columns: Collection[int]) -> None:
        """Leave free columns unread."""
        self.unread += columns
        for k in columns:
            del self.free[k]

    def pass_over(self, columns: Collection[int]) -> None:
        """Leave free columns unread, and say so."""
        if columns:
            self.note(f"columns not used: {self.table.shown(columns)}")
        self.leave(columns)

    def note(self, words: str) -> None:
        """Tell the user something about this table."""
        self.notes.append(f"{self.table.grid.name}: {words}")

    def drop(self, unwanted: Array, what: str) -> None:
        """Leave out some rows of `table`."""
        rows = np.ones(len(self.whole.rows), bool) if self.rows is None else self.rows.copy()
        rows[rows] = ~unwanted
        self.rows, self.table = rows, self.whole.kept(rows)
        self.dropped.append(what)

    def names(self, role: str) -> Names:
        """The buyers or the goods, once they have their columns."""
        return names_in(self.table, self.roles[role], self.options.ids)

    def naming(self, role: str, *columns: int | Formula) -> Remedy:
        """The option that gives the role to columns, with a blank if there are none."""
        if not columns:
            return Remedy("column", blank=f"{role}={role.upper()}_COLUMN")
        formulas = (one if isinstance(one, Formula) else Formula.of(one) for one in columns)
        return Remedy("column", f"{role}={'+'.join(map(self.table.spelt, formulas))}")

    def ignoring(self, columns: Iterable[int]) -> list[Remedy]:
        """The options that leave columns out."""
        names = dict.fromkeys(map(self.table.option_name, columns))
        return [Remedy("ignore-column", name) for name in names]

    def plan(self, layout: str = "", withdrawn: Collection[str] = ()) -> Plan:
        """The finished plan. The columns that are still free are a wide table's goods."""
        return Plan(
            layout=layout,
            roles=self.roles,
            goods=list(self.free),
            unread=sorted(self.unread),
            rows=self.rows,
            withdrawn=list(withdrawn),
            mark=self.mark,
            currencies=self.currencies,
            dropped=self.dropped,
            notes=self.notes,
            doubts=self.doubts,
        )
