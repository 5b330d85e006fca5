"""The mutable state from which a table's `Plan` is built.

Each column starts out unassigned (`free`), until a rule gives it a role or marks it `unread`. Rules
may also drop rows. No decision is ever undone, so each rule can rely on the earlier ones.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read.detect.formulas import NAMED, formula_of
from sppe_cert.read.detect.headers import Rank, role_of
from sppe_cert.read.names import Names, names_in
from sppe_cert.read.options import EXTRA_ROLES, Options
from sppe_cert.read.plan import Doubt, Formula, Plan, Remedy, column_blank
from sppe_cert.read.table import Table

_MOST_JOINED = 12
"""The maximum number of columns that are joined in the stand-in for a name."""


class Draft:
    """The decisions made so far on how to read a table.

    `whole` is the original table, and `table` holds the rows not yet dropped. Most other fields
    become those of the finished `Plan`.
    """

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
        """The roles that --column options assign to columns of this table."""
        self.free = {
            k: role_of(header)
            for k, header in enumerate(table.headers)
            if k not in self.ignored and ((header and table.header_row) or table.samples(k))
        }
        """The columns not yet assigned, each with the role that its header suggests, if any."""
        for role, formula in self.named.items():
            # In a formula such as cost=bid*won, a column keeps the role that it has in the market.
            if not (role in ("target", *EXTRA_ROLES) and formula.text):
                self.free |= dict.fromkeys(formula.columns, (role, Rank.OPTION))

    def offers(self, role: str) -> list[int]:
        """Return the unassigned columns whose headers suggest `role`, the best match first."""
        if role in self.named and role not in self.roles:
            return self.named[role].columns
        suggested = compress(self.free.items(), self.free.values())
        ranks = {k: found[1] for k, found in suggested if found and found[0] == role}
        return sorted(ranks, key=ranks.__getitem__)

    def rank(self, k: int) -> Rank | None:
        """Return how directly column `k`'s header names a role, or None if it names none."""
        return found[1] if (found := self.free.get(k)) else None

    def unknown(self) -> list[int]:
        """Return the unassigned columns that have a header which suggests no role."""
        return [k for k, role in self.free.items() if not role and self.table.headers[k]]

    def claim(self, role: str, formula: Formula) -> Formula:
        """Assign the formula's columns to `role`, and return the formula."""
        for k in formula.columns:
            self.free.pop(k, None)
        self.roles[role] = formula
        return formula

    def leave(self, columns: Collection[int]) -> None:
        """Mark unassigned columns as not to be read."""
        self.unread += columns
        for k in columns:
            del self.free[k]

    def leave_with_note(self, columns: Collection[int]) -> None:
        """Mark unassigned columns as not to be read, and tell the user in a note."""
        if columns:
            self.note(f"columns not used: {self.table.shown(columns)}")
        self.leave(columns)

    def note(self, words: str) -> None:
        """Add a note for the user, prefixed with the table's name."""
        self.notes.append(f"{self.table.grid.name}: {words}")

    def drop(self, unwanted: Array, what: str) -> None:
        """Drop the rows where `unwanted` is true. `what` describes them in the summary."""
        rows = np.ones(len(self.whole.rows), bool) if self.rows is None else self.rows.copy()
        rows[rows] = ~unwanted
        self.rows, self.table = rows, self.whole.kept(rows)
        self.dropped.append(what)

    def names(self, role: str) -> Names:
        """Return each row's buyer or good name. The role must already be assigned."""
        return names_in(self.table, self.roles[role], self.options.ids)

    def naming(self, role: str, k: int) -> Remedy:
        """Return the --column option to suggest when only column `k` can have `role`."""
        return Remedy("column", f"{role}={self.table.option_name(k)}")

    def asking(self, role: str, columns: Sequence[int] = ()) -> Remedy:
        """Return a --column option to suggest for `role`, with a placeholder for the header.

        A trial value from the candidate `columns` lets reading go on to find further questions. For
        a buyer or good it joins the candidates, so that bids look repeated only if they would under
        any answer.
        """
        chosen = columns[: _MOST_JOINED if role in NAMED else 1]
        return column_blank(role, "+".join(filter(None, map(self.table.option_name, chosen))))

    def ignoring(self, columns: Iterable[int], *, is_forced: bool) -> list[Remedy]:
        """Return an --ignore-column option to suggest for each column.

        It shows a placeholder in place of the header, unless `is_forced` says that there is no
        choice.
        """
        names = dict.fromkeys(map(self.table.option_name, columns))
        return [Remedy("ignore-column", name, "" if is_forced else "COLUMN") for name in names]

    def plan(self, layout: str = "", withdrawn: Collection[str] = ()) -> Plan:
        """Return the finished decisions on how to read the table.

        If it has a column for each good, those are the columns that are still unassigned.
        """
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
