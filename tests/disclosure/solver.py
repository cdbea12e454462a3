"""A reader of published results, who shares no code with disclosure control.

The unknowns are how many pupils there are of each kind, a kind being one combination of every column of
`small_trials`. So this reader has every relation that there is between the counts, however indirect. It solves for
counts with an integer programme, and for totals with linear algebra.
"""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import linalg, optimize

NONE = "none"
TESTED = ["0", "1"]  # the fates of those with a post-test: failed or passed
WITH_THE_POST_TEST = ("post", "passed", "absences")
NEVER_BLANK = {"school", "tutor", "weight", "arm"}


@dataclass
class Fact:
    name: str
    kinds: np.ndarray  # which kinds of pupil it counts
    value: float | None  # None where withheld
    least: int = 0
    column: str | None = None  # if their mean of it is published too
    mean: float | None = None


class Reader:
    def __init__(self, frame, params):
        """The data are only to check the reader's answers, and to know which groups are small or in few schools."""
        self.frame, self.params, self.design = frame, params, params["design"]
        own = self._describe_pupils()
        levels = {name: sorted(set(own[name])) for name in own}
        levels["fate"] = sorted({*levels["fate"], *TESTED, "school", NONE})
        levels |= {name: sorted({*levels[name], NONE}) for name in ("pre", "ethnicity", "fsm") if name in own}
        # Those who are only counted in the params are one more kind in each arm, with nothing known of them.
        absent = [(arm, *[NONE] * (len(levels) - 1)) for arm in levels["arm"]]
        kinds = pd.DataFrame([*product(*levels.values()), *absent], columns=list(levels))
        self.everyone = np.arange(len(kinds)) < len(kinds) - len(absent)
        self.kind_of = pd.MultiIndex.from_frame(kinds[self.everyone]).get_indexer(pd.MultiIndex.from_frame(own))
        self.truth = np.bincount(self.kind_of, minlength=len(kinds))
        self.column = {name: kinds[name].to_numpy() for name in levels} | {"passed": kinds["fate"].to_numpy()}
        self.absent = np.zeros(len(kinds), dtype=bool)
        for arm, stated in params["flow"].get("randomised", {}).items():
            kind = ~self.everyone & (self.column["arm"] == arm)
            self.truth[kind] = stated["pupils"] - (frame["arm"] == arm).sum()
            self.absent |= kind
        self.school = pd.factorize(frame["school"])[0]
        self.has_schools = "cluster" in self.design
        self.top_fsm = f"{frame['fsm'].max():g}"

    def _describe_pupils(self):
        frame = self.frame
        cut = float(self.params["derive"]["passed"].split()[-1])
        self.frame = frame.assign(passed=(frame["post"] >= cut).astype(float).where(frame["post"].notna()))
        emptied = frame.groupby("school")["post"].transform("count").eq(0) & (self.design["type"] == "cluster")
        fate = np.where(emptied, "school", frame["why"].replace("", NONE))
        where = self.params["model"].get("where", "")
        own = {
            "arm": frame["arm"],
            "fate": np.where(frame["post"].isna(), fate, np.where(frame["post"] >= cut, "1", "0")),
            "pre": np.where(
                frame["pre"].isna(), NONE, np.where(frame.eval(where) if "pre" in where else True, "1", "0")
            ),
            "fsm": frame["fsm"].map({0: "0", 1: "1"}).fillna(NONE),
            "older": np.where(frame["age"] > 4, "1", "0"),
        }
        own |= {name: frame[name].fillna(NONE) for name in ("ethnicity", "place") if name in frame}
        own |= {name: np.where(frame[name].isna(), NONE, "some") for name in ("second", "hours") if name in frame}
        if "absences" in frame:
            own["any absence"] = np.where(frame["absences"] > 0, "1", "0")
        return pd.DataFrame(own)

    # Groups, as the kinds of pupil in them.

    def has(self, *columns):
        found = self.everyone
        for name in set(columns) - NEVER_BLANK:
            if name in WITH_THE_POST_TEST:
                found = found & np.isin(self.column["fate"], TESTED)
            else:
                found = found & (self.column[name] != NONE)
        return found

    def having(self, column, value):
        return self.everyone if value is None else self.everyone & (self.column[column] == value)

    def in_arms(self, *arms):
        """With those who are not in the file."""
        if arms == (None,):
            return self.everyone | self.absent
        members = [member for arm in arms for member in self.design.get("pooled", {}).get(arm, [arm])]
        return (self.everyone | self.absent) & np.isin(self.column["arm"], members)

    def where(self, condition):
        if condition == "place != 'Isles'":
            return self.everyone & ~self.having("place", "Isles")
        if condition and condition.startswith("pre <"):
            return self.having("pre", "1")
        tests = {None: ("arm", None), "age > 4": ("older", "1"), "fsm == 1": ("fsm", "1")}
        return self.having(*tests[condition])

    def retained(self, condition, needed):
        """A pupil who lacks a covariate is missing, and not excluded, even if the condition is on that covariate."""
        column = (condition or "").partition(" ")[0]
        return self.where(condition) | (self.everyone & ~self.has(*{column} & set(needed)))

    # What is published.

    def facts(self, results):
        self._turn_to("post")
        found = [fact for part in (self._estimates, self._beside, self._own_tables) for fact in part(results)]
        for outcome in results.plan.primaries:
            self._turn_to(outcome)
            parts = (self._flow, self._ledger, self._losses, self._summaries, self._power, self._missing)
            found += [fact for part in parts for fact in part(results.about(outcome))]
        return found

    def _turn_to(self, outcome):
        model = self.params["model"]
        self.outcome = outcome
        self.needed = [outcome] if self.params["descriptive_only"] else [outcome, "pre", *model.get("covariates", [])]
        self.passing = self.where(model.get("where"))
        self.eligible = self.retained(model.get("where"), self.needed)
        self.analysed = self.passing & self.has(*self.needed)

    def _flow(self, results):
        stages = {"after_1": self.has("pre"), "post_tested": self.has(self.outcome), "analysed": self.analysed}
        for row in results.flow:
            kinds = stages.get(row.stage, True) & self.in_arms(row.arm)
            yield Fact(f"flow {row.stage} {row.arm}", kinds, row.pupils)
            if row.size_mean:
                yield Fact("mean size", kinds, row.size_mean * row.clusters)
        for arm, stated in self.params["flow"].get("randomised", {}).items():
            yield Fact(f"stated {arm}", self.in_arms(arm), stated["pupils"])
        yield Fact("rows", self.everyone, results.provenance.inputs[0].rows)
        for step in results.data_log:
            if step.action == "derived":
                yield Fact("derived", self.has("passed"), step.count)

    def _ledger(self, results):
        for row in results.ledger:
            if row.outcome == self.outcome:
                groups = {"randomised": True, "analysed": self.analysed, "not_in_file": self.absent}
                if not self.params["descriptive_only"]:
                    groups["excluded"] = self.everyone & ~self.eligible
                    groups["missing"] = (self.eligible & ~self.analysed) | self.absent
                for field, kinds in groups.items():
                    yield Fact(f"ledger {field} {row.arm}", kinds & self.in_arms(row.arm), getattr(row, field))

    def _losses(self, results):
        for arm in results.arms:
            own, rows = self.having("arm", arm), [row for row in results.losses if row.arm == arm]
            untested = [row for row in rows if row.after == "randomised" and row.in_file]
            if self.outcome == "post":
                yield from self._reasons(arm, untested)
            else:  # nobody has a reason for lacking it
                yield from (Fact(f"lost {arm}", own & ~self.has(self.outcome), row.pupils, 1) for row in untested)
            for row in rows:
                if not row.in_file:
                    yield Fact(f"not in file {arm}", self.absent & self.in_arms(arm), row.pupils, least=1)
            counts = {row.column: row.pupils for row in rows if row.after == "post_tested"}
            tested = own & self.has(self.outcome)
            yield from self._chain(f"unanalysed {arm}", tested, self.eligible, self.needed, counts)

    def _reasons(self, arm, untested):
        fates = dict.fromkeys(sorted(set(self.column["fate"]) - set(TESTED)))
        fates |= {"school" if row.whole_clusters else row.reason or NONE: row for row in untested}
        pooled = fates.pop("Other or withheld reasons", None)
        unlisted = [fate for fate, row in fates.items() if row is None and fate != "school"]
        groups = [([fate], row) for fate, row in fates.items() if fate not in unlisted] + [(unlisted, pooled)]
        for names, row in groups:
            kinds = self.having("arm", arm) & np.isin(self.column["fate"], names)
            yield Fact(f"lost {arm} {names}", kinds, row.pupils if row else 0, least=bool(row))

    def _chain(self, name, left, eligible, columns, counts):
        for column, passing in [(None, eligible), *((column, self.has(column)) for column in dict.fromkeys(columns))]:
            yield Fact(f"{name} {column}", left & ~passing, counts.get(column, 0), least=column in counts)
            left = left & passing

    def _described(self, row):
        """The pupils in a row of one of the tables under `describe`."""
        table = self.params["describe"][row.sample]
        kinds = self.where(table.get("where")) & self.in_arms(row.arm)
        return kinds & self.having(table["by"], row.group or NONE) if "by" in table else kinds

    def _summaries(self, results):
        samples = {"analysed": self.analysed, "included": self.analysed, "excluded": self.everyone & ~self.analysed}
        samples |= {"outcomes": self.passing, "randomised": self.everyone}
        for row in (*results.balance, *results.descriptives, *results.outcome_summaries, *results.missing.comparison):
            if row.table != "pupils" or row.sample == "tutors":  # a test sees that none of that is shown
                continue
            kinds = samples[row.sample] & self.in_arms(row.arm) if row.sample in samples else self._described(row)
            name = f"{row.sample} {row.variable} {row.category} {row.group} {row.arm}"
            yield Fact(f"{name} n", kinds & self.has(row.variable), row.n, column=row.variable, mean=row.mean)
            yield Fact(f"{name} missing", kinds & ~self.has(row.variable), row.missing)
            if row.category:
                yield Fact(f"{name} count", kinds & self.having(row.variable, row.category), row.count)
            elif row.variable == "fsm":
                for value, share in (("1", row.mean), ("0", None if row.mean is None else 1 - row.mean)):
                    yield Fact(f"{name} {value}", kinds & self.having("fsm", value), share and share * row.n)

    def _own_tables(self, results):
        """The trials' own function gives the mean of the table's one variable."""
        for cell in results.own_tables:
            (column,) = self.params["describe"][cell.sample]["variables"]
            kinds = self._described(cell) & self.has(column)
            yield Fact(f"own {cell.sample} {cell.group} {cell.arm}", kinds, cell.n, column=column, mean=cell.value)

    def sample_of(self, row):
        """An estimate's pupils before any is left out, those whom the plan keeps, and the columns that they need."""
        spec, among = row.model, self.everyone
        if row.kind == "subgroup":
            among = self.having(row.name, row.group)
        elif row.kind == "association":
            among = self.where(self.params["associations"][row.name].get("where"))
        columns = [row.outcome, *spec.baseline, *spec.covariates]
        retained = self.retained(spec.where, columns)
        if row.kind in ("interaction", "from_interaction"):
            columns.append(row.name)
        return among, retained, [] if row.imputations else columns

    def _estimates(self, results):
        for row in results.estimates:
            spec, name = row.model, f"{row.kind} {row.name} {row.group} {row.outcome} {row.arm}"
            among, retained, columns = self.sample_of(row)
            used = among & retained & self.has(*columns)
            for arm in row.sample.arms:
                counts = {own.column: own.count for own in row.exclusions if own.arm == arm}
                yield from self._chain(f"{name} {arm} excluded", among & self.in_arms(arm), retained, columns, counts)
            for arm, n, raw in ((row.arm, row.n_arm, row.raw_arm), (row.versus, row.n_versus, row.raw_versus)):
                if arm not in row.sample.arms:
                    continue
                own = self.in_arms(arm)
                is_plain = not row.imputations and not spec.weights
                yield Fact(f"{name} {arm} n", used & own, n, column=row.outcome, mean=raw.mean if is_plain else None)
                missing = (among & retained & ~used) | (self.absent & (row.kind not in ("subgroup", "association")))
                yield Fact(f"{name} {arm} missing", missing & own, raw.missing)
                if raw.not_in_file:
                    yield Fact(f"{name} {arm} not in file", self.absent & own, raw.not_in_file)
                if spec.binary:
                    events = raw.mean * n if raw.mean and is_plain else raw.events
                    yield Fact(f"{name} {arm} events", used & own & self.having("passed", "1"), events)
                    yield Fact(f"{name} {arm} others", used & own & self.having("passed", "0"), None)
            used = used & self.in_arms(*row.sample.arms)
            if spec.inference == "hc1" and spec.estimator == "ols" and row.df and not row.imputations:
                yield Fact(f"{name} df", used, row.df + row.coefficients)
            if spec.estimator == "own" and row.df and row.kind == "sensitivity":
                yield Fact(f"{name} df", used, row.df + 2)
            if spec.estimator == "ols" and row.aic and row.bic:  # BIC - AIC = k (ln n - 2)
                yield Fact(f"{name} BIC", used, np.exp((row.bic - row.aic) / (row.coefficients + 1) + 2))
            for own in results.quantiles:
                is_its_own = (own.outcome, own.arm, own.versus) == (row.outcome, row.arm, row.versus)
                if row.kind == "main" and is_its_own and own.level == "residual":
                    yield Fact(f"{name} QQ", used, own.n)

    def _beside(self, results):
        adjusters = ["pre", *self.params["model"].get("covariates", [])]

        def rows_for(outcome):
            if self.params.get("format") != 2:
                return self.everyone
            return self.passing & self.has(outcome, *([] if self.params["descriptive_only"] else adjusters))

        for row in results.iccs:
            kinds = rows_for("post" if row.variable == "pre" else row.variable) & self.has(row.variable)
            if row.model.startswith("adjusted"):
                kinds = self.passing & self.has(row.variable, *adjusters)
            yield Fact(f"ICC {row.variable} {row.model}", kinds, row.n)
        for row in results.correlations:
            yield Fact(f"correlation {row.outcome}", rows_for(row.outcome) & self.has(row.outcome, row.baseline), row.n)
        for row in results.histograms:
            kinds = self.passing & self.has(row.variable) & self.in_arms(row.arm)
            yield Fact(f"histogram {row.variable} {row.arm}", kinds, row.n)
            yield Fact("bars", kinds, None if None in row.counts else sum(row.counts), sum(filter(None, row.counts)))

    def _power(self, results):
        first = results.comparisons[0]
        for row in results.mdes:
            kinds = self.analysed if row.stage == "analysis" else self.in_arms(None)
            if row.group != "overall":
                kinds = kinds & self.having("fsm", self.top_fsm)
            for arm, n in zip((first.arm, first.versus), row.pupils, strict=True):
                yield Fact(f"MDES {row.stage} {row.group} {arm}", kinds & self.in_arms(arm), n)
            if row.cluster_size and row.method == "design_effect":
                both = self.in_arms(first.arm, first.versus)
                yield Fact("MDES size", kinds & both, row.cluster_size * sum(row.clusters))
        for row in results.ratings:
            if row.attrition is not None and row.outcome == self.outcome:
                # A fraction at full precision all but gives its two terms.
                both = self.in_arms(row.arm, row.versus)
                if row.group:
                    both = both & self.having("fsm", row.group)
                yield Fact("attrition of", both, self.truth[both].sum())
                yield Fact("attrition", both & ~self.analysed, row.attrition * self.truth[both].sum())

    def _missing(self, results):
        found = results.missing
        for row in found.amounts:
            kinds = self.everyone & self.in_arms(row.arm)
            if row.by:
                kinds = kinds & self.having(row.by, row.group or NONE)
            name = f"amount {row.variable} {row.arm} {row.group}"
            yield Fact(f"{name} n", kinds, row.n)
            yield Fact(name, kinds & ~(self.has(row.variable) if row.variable else self.analysed), row.missing)
        counts = {row.missing: row.count for row in found.patterns}
        for size in range(len(self.needed) + 1 if counts else 0):
            for lacking in combinations(self.needed, size):
                kinds = self.everyone & np.all([self.has(name) != (name in lacking) for name in self.needed], axis=0)
                yield Fact(f"pattern {lacking}", kinds, counts.get(lacking, 0), least=lacking in counts)
        for row in found.models:
            kinds = self.eligible & self.has(*{"pre", "fsm"} - set(row.of))
            yield Fact(f"model of {row.of} n", kinds, row.n)
            yield Fact(f"model of {row.of} events", kinds & ~self.has(*row.of), row.events)
        if found.decision:
            yield Fact("decision n", self.eligible | self.absent, found.decision.n)
            yield Fact("decision", (self.eligible & ~self.has(*self.needed)) | self.absent, found.decision.missing)
        for row in found.checks:
            if row.observed:
                yield Fact(f"observed {row.variable}", self.eligible & self.has(row.variable), sum(row.observed))
                yield Fact(f"imputed {row.variable}", self.eligible & ~self.has(row.variable), sum(row.imputed))

    # What must not be found.

    def schools_in(self, kinds):
        return len(np.unique(self.school[kinds[self.kind_of]]))

    def is_a_school_or_two(self, kinds):
        return self.has_schools and not (kinds & self.absent).any() and self.schools_in(kinds) in (1, 2)

    def groups_and_gaps(self, facts):
        """Every group that is counted, and every gap between one and another that lies within it, unless empty."""
        groups = {fact.kinds.tobytes(): fact for fact in facts if fact.kinds.any()}
        names, kinds = [fact.name for fact in groups.values()], np.array([fact.kinds for fact in groups.values()])
        sizes, marks = kinds @ self.truth, kinds.astype(float)
        found = {own.tobytes(): (name, own) for name, own, n in zip(names, kinds, sizes, strict=True) if n}
        for i, j in np.argwhere((marks @ marks.T == marks.sum(axis=1)[:, None]) & (sizes[None, :] > sizes[:, None])):
            gap = kinds[j] & ~kinds[i]
            found.setdefault(gap.tobytes(), (f"{names[j]} LESS {names[i]}", gap))
        return list(found.values())

    # Solving.

    def solved(self, facts, groups):
        """The names of the groups that have the same size in every set of data that agrees with the facts."""
        limits = {}
        for fact in facts:
            low, high = limits.get(fact.kinds.tobytes(), (fact.kinds, 0, np.inf))[1:]
            if fact.value is not None:
                low = high = round(fact.value)
            limits[fact.kinds.tobytes()] = (fact.kinds, max(low, fact.least), high)
        rows, low, high = (np.array(own, dtype=float) for own in zip(*limits.values(), strict=True))
        # Kinds that nothing tells apart are one unknown.
        _, distinct = np.unique(np.vstack([rows, *(kinds for _, kinds in groups)]), axis=1, return_index=True)
        agrees, found = optimize.LinearConstraint(rows[:, distinct], low, high), []
        left = [(name, kinds[distinct].astype(float), self.truth[kinds].sum()) for name, kinds in groups]
        while left:
            name, kinds, size = left[0]
            for bounds in ((size + 1, np.inf), (0, size - 1)):
                differs = optimize.LinearConstraint(kinds, *bounds)
                other = optimize.milp(np.zeros(len(kinds)), constraints=[agrees, differs], integrality=1)
                if other.success:
                    left = [own for own in left if abs(own[1] @ other.x - own[2]) < 0.5]
                    break
                assert other.status == 2, other.message  # infeasible
            else:
                found.append(name)
                left = left[1:]
        return found

    def isolated_totals(self, facts, groups, threshold):
        """The totals of a column, over a few pupils or one or two schools, that follow from its published means."""
        found = []
        for column in sorted({fact.column for fact in facts if fact.mean is not None}):
            cells = np.array([fact.kinds for fact in facts if fact.column == column and fact.mean is not None])
            # Only those with any absence add to a total of absences.
            adding = self.has(column) & self.having("any absence", "1") if column == "absences" else self.has(column)
            basis = linalg.orth((cells & adding).T.astype(float))
            for name, kinds in groups:
                kinds = kinds & adding
                size = self.truth[kinds].sum()
                is_secret = 0 < size < threshold or self.is_a_school_or_two(kinds)
                if is_secret and np.allclose(basis @ (basis.T @ kinds), kinds):
                    found.append(f"{column} of {name}")
            if self.has_schools:
                found += [f"{column} in schools {pair}" for pair in self._isolated_schools(cells, threshold)]
        return found

    def _isolated_schools(self, cells, threshold):
        """Try every pair: some combination of the cells is confined to it if the other schools give a lower rank."""
        basis = linalg.orth(cells[:, self.kind_of].T.astype(float))
        shares = [basis[self.school == school].T @ basis[self.school == school] for school in np.unique(self.school)]
        for pair in combinations(range(len(shares)), 2):
            left, combined = np.linalg.eigh(np.eye(basis.shape[1]) - shares[pair[0]] - shares[pair[1]])
            pupils = np.abs(basis @ combined[:, left < 1e-9]).sum(axis=1) > 1e-6
            if pupils.sum() >= threshold:  # fewer are a small group, which the reader knows of only as a gap
                yield pair
