"""The trial's tables, and how a column of one reaches another. No join adds, drops or reorders a row."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from trialbook.errors import Problem, some, suggestion
from trialbook.plan.load import Params
from trialbook.plan.names import fold
from trialbook.plan.spec import KeyPath

from . import keys
from .column import Column, Mask, Rows, collapsed, merged, spread
from .journal import Journal, ReportedError
from .matching import in_codes_of, numbered_differently
from .needs import Needs
from .table import Memo, Table


class Tables:
    """Columns are asked for by folded name.

    A table with `on` hangs from the pupils, or from the clusters if `on` is the cluster alone.
    """

    def __init__(
        self, params: Params, files: Mapping[str, Table], unread: Collection[str], needs: Needs, journal: Journal
    ) -> None:
        plan = params.plan
        self.origin, self.needs, self.journal = params.origin, needs, journal
        self.own, self.unread = dict(files), set(unread)
        self.arm, self.cluster = fold(plan.design.arm), fold(plan.design.cluster or "")
        self.by_cluster = plan.design.randomises_clusters
        further = plan.data.tables if plan.data else {}
        self.on = {name: tuple(map(fold, source.on)) for name, source in further.items() if source.on}
        self.declared = {fold(name) for name, variable in plan.variables.items() if variable.level == "cluster"}
        self.declared |= set(map(fold, plan.balance.clusters))
        self.memo = Memo()
        self.joining: set[str] = set()
        self.listed = "clusters" in files  # else the clusters are those that the pupils name

    def table(self, name: str) -> Table:
        if name == "clusters" and name not in self.own and name not in self.unread:
            self.own[name] = self.memo.get("clusters", self._clusters_of_pupils)
        if name not in self.own:
            raise ReportedError
        return self.own[name]

    def _clusters_of_pupils(self) -> Table:
        ids, pupils = self._named_cluster(), self.table("pupils").raw
        present, first = np.unique(ids.coded()[0], return_index=True)
        first = first[present >= 0]
        raw = replace(pupils, headers=(), columns={}, lines=pupils.lines[first], head=())
        table = Table("clusters", raw, self.needs, self.journal)
        table.derive(self.cluster, lambda: ids.take(first))
        return table

    def parent(self, table: str) -> str | None:
        if table not in self.on:
            return None
        return "clusters" if self.on[table] == (self.cluster,) else "pupils"

    def stands_alone(self, table: str) -> bool:
        return table not in ("pupils", "clusters") and table not in self.on

    def holders(self, table: str, name: str) -> list[str]:
        """Those of a table and the tables hanging from it that have this column. A key is the parent's."""
        family = [table, *(child for child, on in self.on.items() if self.parent(child) == table and name not in on)]
        found = [member for member in family if member in self.own and self.own[member].holds(name)]
        is_key = name == self.cluster or any(name in on for on in self.on.values())
        return found[:1] if is_key else found

    def of_clusters(self, name: str) -> bool:
        """Whether a column belongs to clusters, wherever it is stored."""
        return bool(self.cluster) and (name in self.declared or bool(self.holders("clusters", name)))

    def reaches(self, table: str, name: str) -> bool:
        if table in self.own and self.own[table].holds(name):
            return True
        linked = bool(self.cluster) or not self.stands_alone(table)
        return linked and bool(self.holders("pupils", name) or self.holders("clusters", name))

    def require(self, table: str, written: str, key: KeyPath) -> Column:
        """The column, or a problem at the place in the params that names it."""
        name = fold(written)
        if self.reaches(table, name) and name in self.needs:
            return self.column(table, name)
        if self.unread:  # it may be in the file that could not be read
            raise ReportedError
        raise self.absent(table, written, key)

    def absent(self, table: str, written: str, key: KeyPath) -> ReportedError:
        elsewhere = [other for other, own in self.own.items() if own.holds(fold(written))]
        searched = [own for name, own in self.own.items() if name == table or not self.stands_alone(name)]
        if table not in ("pupils", "clusters") and key[:1] == ("data",):
            searched, elsewhere = [self.own[table]], []
        names = [header for own in searched for header in own.raw.headers if header]
        fix = suggestion(
            written,
            [*names, *(self.needs[name].name for own in searched for name in own.derived)],
            f"the columns are: {some(dict.fromkeys(names), 30)}.",
        )
        if elsewhere and self.stands_alone(elsewhere[0]):
            fix = f"it is in '{elsewhere[0]}': join that with `on`, or derive such as cluster_mean({written})."
        files = " or ".join(dict.fromkeys(own.file for own in searched))
        problem = self.origin.problem(key, f"there is no column '{written}' in {files}.", fix)
        return self.journal.error(problem)

    def column(self, table: str, name: str) -> Column:
        find = {"pupils": self._on_pupils, "clusters": self._on_clusters}.get(table)
        return self.memo.get((table, name), lambda: find(name) if find else self._on_further(table, name))

    def key_column(self, table: str, name: str, key: KeyPath) -> Column:
        """A column that must be in this very table."""
        if not self.table(table).holds(name):
            own = self.table(table)
            fix = suggestion(
                self.needs[name].name, own.raw.headers, f"its columns are: {some(filter(None, own.raw.headers), 30)}."
            )
            message = f"there is no column '{self.needs[name].name}' in {own.file}."
            raise self.journal.error(self.origin.problem(key, message, fix))
        return self.table(table).column(name)

    def _gathered(self, table: str, name: str) -> Column | None:
        """A column from a table and those that hang from it. Where several have it, they must agree."""
        result, holders = None, self.holders(table, name)
        for holder in holders:
            column = self.table(holder).column(name)
            column = column if holder == table else column.take(self.link(holder))
            result = column if result is None else self._agreed(table, name, result, column, (holders[0], holder))
        return result

    def _agreed(self, table: str, name: str, first: Column, second: Column, holders: tuple[str, str]) -> Column:
        rows_confirm = bool((~first.blank & ~second.blank).any())
        column, differ = merged(first, self.recoded_like(first, second, name, holders, rows_confirm))
        if differ.any():
            written = self.needs[name].name
            fix = f"correct one. If they are different things, write {holders[0]}.{written} or {holders[1]}.{written}."
            message = f"it differs between the {holders[0]} and the {holders[1]}"
            if table == "clusters":
                message += f", for {self._clusters_named(differ)}"
            fix = "correct the allocation in one of them." if name == self.arm else fix
            raise self.journal.error(self.table(table).problem(name, differ, f"{message}.", fix))
        filled = int((first.blank & ~second.blank).sum())
        self.journal.note(table, self.needs[name].name, f"filled blanks from the {holders[1]}", filled)
        return column

    def recoded_like(
        self, first: Column, second: Column, name: str, holders: tuple[str, str], rows_confirm: bool = False
    ) -> Column:
        """`second` in the codes of `first`. Every column that meets another file's passes through here."""
        matched, need = in_codes_of(first, second), self.needs[name]
        ours, theirs = (self.table(holder).file for holder in holders)
        if matched.doubt:
            message = f"its value labels differ from those in {ours}, so a code may not mean the same in both."
            fix = (
                "label it alike in both files; or, if each code does mean the same, "
                f"set variables.{need.name}.as_stored to true."
            )
            problem = Problem(message, theirs, None, need.name, fix, f"{matched.doubt}.")
            codes_seem_shared = matched.mostly_agree or rows_confirm
            if not codes_seem_shared or numbered_differently(first.file_labels, second.file_labels):
                raise self.journal.error(problem)
            self.journal.warn(problem)
        if matched.by_label:
            self.journal.note(holders[1], need.name, f"matched to the {holders[0]} by label, and not by code")
        if matched.by_label and first.file_labels and second.file_labels and need.roles & {"arm", "input"}:
            message = f"its codes are numbered differently in {ours}. They were matched by their labels."
            fix = "in the params, give its values by label and not by code."
            self.journal.warn(Problem(message, theirs, None, need.name, fix))
        return matched.column

    def _clusters_named(self, which: Mask) -> str:
        return f"{self.needs[self.cluster].name} {keys.shown([self.column('clusters', self.cluster)], which, 100)}"

    def _named_cluster(self) -> Column:
        """Each pupil's cluster, as the pupil file spells it."""
        name, key = self.cluster, ("design", "cluster")
        return self.memo.get("ids", lambda: self._gathered("pupils", name) or self.key_column("pupils", name, key))

    def _on_pupils(self, name: str) -> Column:
        if name == self.cluster:
            return self.column("clusters", name).take(self.clusters_of("pupils"))
        own = self._gathered("pupils", name)
        # A blank arm in the pupil file alone may mean "never randomised", so it is not filled from classmates.
        if own is not None and not (self.holders("clusters", name) if name == self.arm else self.of_clusters(name)):
            return own
        shared = self.column("clusters", name).take(self.clusters_of("pupils"))
        if own is None:
            return shared
        filled = own.blank & ~shared.blank
        self.journal.note("pupils", self.needs[name].name, "filled blanks from the rest of the cluster", filled.sum())
        reasons = own.take(np.where(filled, -1, np.arange(len(filled)))).reasons
        return replace(merged(shared, own)[0], reasons=reasons)

    def _on_clusters(self, name: str) -> Column:
        if name == self.cluster:
            return self.key_column("clusters", name, ("data", "clusters"))
        own, of_pupils = self._gathered("clusters", name), self._gathered("pupils", name)
        if of_pupils is None:
            assert own is not None
            return own
        link = self.clusters_of("pupils")
        column, varies = collapsed(of_pupils, link, self.table("clusters").rows)
        if varies.any():
            raise self.journal.error(self._varies(name, of_pupils, varies, in_both=own is not None))
        return column if own is None else self._agreed("clusters", name, column, own, ("pupils", "clusters"))

    def _varies(self, name: str, column: Column, varies: Mask, in_both: bool) -> Problem:
        link, codes = self.clusters_of("pupils"), column.coded()[0]
        # The rows to look at are those that differ from most of their cluster.
        rows = np.flatnonzero(spread(varies, link, False) & (codes >= 0))
        cluster_and_value = link[rows] * (codes.max() + 1) + codes[rows]
        pairs, inverse, counts = np.unique(cluster_and_value, return_inverse=True, return_counts=True)
        most = np.zeros(len(varies), dtype=np.intp)
        np.maximum.at(most, pairs // (codes.max() + 1), counts)
        fewer = counts[inverse] < most[link[rows]]
        odd = np.zeros(len(link), dtype=bool)
        odd[rows[fewer | ~np.isin(link[rows], link[rows[fewer]])]] = True
        written, which = self.needs[name].name, self._clusters_named(varies)
        if name == self.arm and self.by_cluster:
            message = f"a cluster is in more than one arm: {which}."
            fix = _why_clusters_hold_two_arms(self.needs[self.cluster].name, varies)
        else:
            message = f"it is used as a characteristic of clusters, but varies within {which}."
            fix = f"correct the data, or derive a summary such as cluster_mean({written})."
            if in_both:
                message = f"the clusters have this column too, but here it varies within {which}."
                fix = f"correct the data. If they are different things, write pupils.{written} or clusters.{written}."
        return self.table("pupils").problem(name, odd, message, fix)

    def _on_further(self, table: str, name: str) -> Column:
        own = self.table(table)
        if name == self.cluster:
            return self.column("clusters", name).take(self.clusters_of(table))
        allocated = name == self.arm and self.by_cluster
        if own.holds(name) and not allocated:
            return self._like_the_pupils(table, name)
        if allocated or self.of_clusters(name) or self.parent(table) != "pupils":
            shared = self.column("clusters", name).take(self.clusters_of(table))
            if not own.holds(name):
                return shared
            return self._agreed(table, name, shared, own.column(name), ("clusters", table))
        return self._from_pupils(table, name, self.column("pupils", name))

    def _like_the_pupils(self, table: str, name: str) -> Column:
        """The results have one set of arms, and one set of labels for each name, whichever table they come from."""
        column, holders = self.table(table).column(name), self.holders("pupils", name)
        if not holders or holders[0] == table:
            return column
        labelled = self.table(holders[0]).file_labels(name)
        if name == self.arm or (column.is_text and numbered_differently(labelled, column.file_labels)):
            return self.recoded_like(self.table(holders[0]).column(name), column, name, (holders[0], table))
        return column

    def _from_pupils(self, table: str, name: str, column: Column) -> Column:
        result, varies = collapsed(column, self.link(table), self.table(table).rows)
        if varies.any():
            message = "it is needed for each row of this table, but varies among a row's pupils."
            raise self.journal.error(self.table(table).problem(name, varies, message, "correct the pupils' values."))
        return result

    def clusters_of(self, table: str) -> Rows:
        """For each row, its cluster's position among the clusters."""
        return self.memo.get(("clusters of", table), lambda: self._clusters_of(table))

    def _clusters_of(self, table: str) -> Rows:
        if table == "clusters":
            return np.arange(self.table(table).rows)
        if table == "pupils":
            ids = self._named_cluster()
        elif self.parent(table) == "pupils" and not self.table(table).holds(self.cluster):
            ids = self._from_pupils(table, self.cluster, self.column("pupils", self.cluster))
        else:
            ids = self.key_column(table, self.cluster, ("data", "tables", table))
        known = self.unique("clusters", (self.cluster,), ("data", "clusters"))
        rows, respelt = keys.match([ids], [self.recoded_like(ids, known[0], self.cluster, (table, "clusters"))])
        if (unknown := (rows < 0) & ~ids.blank).any():
            where = self.table("clusters").file if self.listed else "the pupil file"
            fix = "correct the ids, or " + (f"add them to {where}." if self.listed else "list all in data.clusters.")
            message = f"these clusters are not in {where}: {keys.shown([ids], unknown, 30)}."
            raise self.journal.error(self.table(table).problem(self.cluster, unknown, message, fix))
        written = self.needs[self.cluster].name
        self.journal.note(table, written, "matched ids that differ in leading zeros or letter case", respelt.sum())
        if table == "pupils" and self.listed:
            self.journal.note(table, written, "joined to the clusters", int((rows >= 0).sum()))
            empty = self.table("clusters").rows - len(np.unique(rows[rows >= 0]))
            self.journal.note("clusters", written, "kept clusters that have no pupils", empty)
        return rows

    def unique(self, table: str, names: tuple[str, ...], key: KeyPath, blanks: bool = False) -> list[Column]:
        """Columns that together name each row once."""
        own, columns = self.table(table), [self.key_column(table, name, key) for name in names]
        problems = list(self._key_problems(own, names, columns, blanks))
        for problem in problems:
            self.journal.error(problem)
        if problems:
            raise ReportedError
        return columns

    def _key_problems(
        self, own: Table, names: tuple[str, ...], columns: list[Column], blanks: bool
    ) -> Iterator[Problem]:
        joint = f" (with {some(self.needs[name].name for name in names[1:])})" if names[1:] else ""
        if (twice := keys.repeated(columns)).any():
            message = f"an id{joint} is repeated: {keys.shown(columns, twice)}."
            fix = (
                f"delete any duplicate. If there is a row for each time, set {own.raw.request.key}.long to the column "
                "of times. If different people share an id, list every column that it takes to tell them apart."
            )
            if own.name == "clusters":
                fix = "keep one row for each."
            yield own.problem(names[0], twice, message, fix)
        if not blanks and (blank := keys.blank(columns)).any():
            yield own.problem(names[0], blank, f"the id{joint} is blank.", "fill it in, or delete the row.")

    def link(self, table: str) -> Rows:
        """For each row of its parent, the position of the row of `table` that it joins."""
        key = ("data", "tables", table, "on")
        if table in self.joining:
            message = "its keys come from a table that can only be joined through it."
            raise self.journal.error(self.origin.problem(key, message, "put the keys in the pupil file."))
        self.joining.add(table)
        try:
            return self.memo.get(("link", table), lambda: self._link(table, key))
        finally:
            self.joining.remove(table)

    def _link(self, table: str, key: KeyPath) -> Rows:
        parent, on, own = str(self.parent(table)), self.on[table], self.table(table)
        theirs = self.unique(table, on, key, blanks=True)
        ours = [self.require(parent, self.needs[name].name, key) for name in on]
        pairs = zip(ours, theirs, on, strict=True)
        rows, respelt = keys.match(ours, [self.recoded_like(*pair, (parent, table)) for pair in pairs])
        if not (rows >= 0).any():
            every = np.ones(own.rows, dtype=bool)
            message = f"none of its rows joins the {parent}. Its keys are such as {keys.shown(theirs, every, 3)}."
            fix = f"write them as the {parent} do: {keys.shown(ours, rows < 0, 3)}."
            raise self.journal.error(Problem(message, own.file, None, self.needs[on[0]].name, fix))
        spare = ~np.isin(np.arange(own.rows), rows)
        self.journal.note(parent, None, f"joined to the table '{table}'", int((rows >= 0).sum()))
        self.journal.note(parent, None, f"joined to '{table}' despite leading zeros or letter case", respelt.sum())
        for side, lost, columns, other in ((parent, rows < 0, ours, table), (table, spare, theirs, parent)):
            self.journal.note(side, None, f"found no match in '{other}'", lost.sum())
            if lost.any():
                result = "its columns are missing for them" if side == parent else f"they reach no {parent[:-1]}"
                message = f"some rows have no match in '{other}', so {result}."
                detail = f"{keys.shown(columns, lost)} on {self.table(side).raw.place(lost)}."
                file, fix = self.table(side).file, "check their ids, if they should match."
                self.journal.warn(Problem(message, file, None, self.needs[on[0]].name, fix, detail))
        return rows


def _why_clusters_hold_two_arms(cluster: str, holds_two: Mask) -> str:
    """The ways in which it comes about, the likeliest first. Only the evaluator knows how the trial was randomised."""
    slip = "If those rows are miscoded, give each cluster the arm it was allocated."
    classes = f"If classes or year groups were randomised, or ids repeat, set design.cluster: [{cluster}, COLUMN]."
    multisite = "If pupils were randomised within every cluster, set design.type: multisite."
    two_stage = "If clusters were randomised and then pupils within some, set design.type: two_stage."
    if holds_two.mean() > 0.9:
        causes = [classes, multisite]
    elif holds_two.mean() > 0.15:
        causes = [two_stage, classes, slip]
    else:
        causes = [slip, classes, two_stage]
    fix = " ".join(causes)
    return fix[0].lower() + fix[1:]
