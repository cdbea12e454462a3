"""A reader with an integer programme, who shares no code with disclosure control.

The unknowns are how many pupils there are of each kind, a kind being one combination of every column of
`small_trials`. So this reader has every relation that there is between the counts, however indirect.
"""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import optimize

from disclosure.small_trials import ETHNICITIES, REASONS

NONE = "none"


@dataclass
class Fact:
    name: str
    kinds: np.ndarray  # which kinds of pupil it counts
    value: float | None  # None where withheld
    least: int = 0


class Reader:
    def __init__(self, frame, params):
        """The data are only to check the reader's answers, and to know which groups are small."""
        cut = float(params["derive"]["passed"].split()[-1])
        emptied = frame.groupby("school")["post"].transform("count").eq(0) & (params["design"]["type"] == "cluster")
        fate = np.where(emptied, "school", frame["why"].replace("", NONE))
        own = pd.DataFrame(
            {
                "arm": frame["arm"],
                "fate": np.where(frame["post"].isna(), fate, np.where(frame["post"] >= cut, "1", "0")),
                "pre": np.where(frame["pre"].isna(), NONE, "some"),
                "ethnicity": frame["ethnicity"].fillna(NONE),
                "fsm": frame["fsm"].map({0: "0", 1: "1"}).fillna(NONE),
                "older": frame["age"] > 4,
            }
        )
        levels = {
            "arm": sorted(set(frame["arm"])),
            "fate": ["0", "1", "school", NONE, *REASONS],
            "pre": [NONE, "some"],
            "ethnicity": [NONE, *sorted(set(ETHNICITIES) & set(frame["ethnicity"]))],
            "fsm": [NONE, "0", "1"],
            "older": [False, True],
        }
        kinds = pd.MultiIndex.from_tuples(product(*levels.values()), names=list(levels))
        self.truth = own.value_counts().reindex(kinds, fill_value=0).to_numpy()
        self.column = {name: kinds.get_level_values(name).to_numpy() for name in levels}
        self.column["passed"] = self.column["fate"]
        self.everyone = np.ones(len(kinds), dtype=bool)
        self.params, self.levels = params, levels
        self.top_fsm = f"{frame['fsm'].max():g}"

    def has(self, *columns):
        found = self.everyone
        for name in set(columns) - {"school"}:
            found = found & (
                np.isin(self.column["fate"], ["0", "1"]) if name in ("post", "passed") else self.column[name] != NONE
            )
        return found

    def having(self, column, value):
        if value is None:
            return self.everyone
        return self.column[column] == value

    def where(self, condition):
        return {None: self.everyone, "age > 4": self.column["older"], "fsm == 1": self.column["fsm"] == "1"}[condition]

    def facts(self, results):
        model = self.params["model"]
        needed = ["post"] if self.params["descriptive_only"] else ["post", "pre", *model.get("covariates", [])]
        self.eligible, self.needed = self.where(model.get("where")), needed
        self.analysed = self.eligible & self.has(*needed)
        parts = (self._flow, self._losses, self._summaries, self._estimates, self._beside, self._missing)
        return [fact for part in parts for fact in part(results)]

    def _flow(self, results):
        stages = {"after_1": self.has("pre"), "post_tested": self.has("post"), "analysed": self.analysed}
        for row in results.flow:
            kinds = stages.get(row.stage, self.everyone) & self.having("arm", row.arm)
            yield Fact(f"flow {row.stage} {row.arm}", kinds, row.pupils)
            if row.size_mean:
                yield Fact("mean size", kinds, row.size_mean * row.clusters)
        for row in results.ledger:
            places = {"randomised": self.everyone, "analysed": self.analysed, "excluded": ~self.eligible}
            for place, kinds in (places | {"missing": self.eligible & ~self.analysed}).items():
                yield Fact(f"ledger {place} {row.arm}", kinds & self.having("arm", row.arm), getattr(row, place))
        yield Fact("rows", self.everyone, results.provenance.inputs[0].rows)
        for step in results.data_log:
            if step.action == "derived":
                yield Fact("derived", self.has("passed"), step.count)

    def _losses(self, results):
        for arm in results.arms:
            own, rows = self.having("arm", arm), [row for row in results.losses if row.arm == arm]
            fates = {"school": None} | dict.fromkeys([NONE, *REASONS])
            untested = [row for row in rows if row.after == "randomised"]
            fates |= {"school" if row.whole_clusters else row.reason or NONE: row for row in untested}
            pooled = fates.pop("Other or withheld reasons", None)
            unlisted = [fate for fate, row in fates.items() if row is None and fate != "school"]
            groups = [([fate], row) for fate, row in fates.items() if fate not in unlisted] + [(unlisted, pooled)]
            for names, row in groups:
                kinds = own & np.isin(self.column["fate"], names)
                yield Fact(f"lost {arm} {names}", kinds, row.pupils if row else 0, least=bool(row))
            counts = {row.column: row.pupils for row in rows if row.after == "post_tested"}
            yield from self._chain(f"unanalysed {arm}", own & self.has("post"), self.eligible, self.needed, counts)

    def _chain(self, name, left, eligible, columns, counts):
        for column, passing in [(None, eligible), *((column, self.has(column)) for column in dict.fromkeys(columns))]:
            yield Fact(f"{name} {column}", left & ~passing, counts.get(column, 0), least=column in counts)
            left = left & passing

    def _summaries(self, results):
        samples = {"analysed": self.analysed, "included": self.analysed, "excluded": ~self.analysed}
        samples["outcomes"] = self.eligible
        for row in (*results.balance, *results.descriptives, *results.outcome_summaries, *results.missing.comparison):
            kinds = samples.get(row.sample, self.everyone) & self.having("arm", row.arm)
            if row.sample == "crossed":
                kinds = kinds & self.having("fsm", row.group or NONE)
            name = f"{row.sample} {row.variable} {row.category} {row.group} {row.arm}"
            yield Fact(f"{name} n", kinds & self.has(row.variable), row.n)
            yield Fact(f"{name} missing", kinds & ~self.has(row.variable), row.missing)
            if row.category:
                yield Fact(f"{name} count", kinds & self.having(row.variable, row.category), row.count)
            elif row.variable == "fsm":
                for value, share in (("1", row.mean), ("0", None if row.mean is None else 1 - row.mean)):
                    yield Fact(f"{name} {value}", kinds & self.having("fsm", value), share and share * row.n)

    def _estimates(self, results):
        for row in results.estimates:
            spec, name = row.model, f"{row.kind} {row.name} {row.group} {row.outcome} {row.arm}"
            among = self.having(row.name, row.group) if row.kind == "subgroup" else self.everyone
            columns = [
                row.outcome,
                *spec.baseline,
                *spec.covariates,
                *[row.name] * (row.kind in ("interaction", "from_interaction")),
            ]
            columns = [] if row.imputations else columns
            retained = self.where(spec.where)
            if spec.where == "fsm == 1" and "fsm" in columns:  # without it they are missing, not excluded
                retained = retained | ~self.has("fsm")
            eligible = among & retained
            used = eligible & self.has(*columns)
            arms = results.arms if spec.arms == "together" else (row.arm, row.versus)
            for arm in arms:
                counts = {own.column: own.count for own in row.exclusions if own.arm == arm}
                start = among & self.having("arm", arm)
                yield from self._chain(f"{name} {arm} excluded", start, retained, columns, counts)
            for arm, n, raw in ((row.arm, row.n_arm, row.raw_arm), (row.versus, row.n_versus, row.raw_versus)):
                own = self.having("arm", arm)
                yield Fact(f"{name} {arm} n", used & own, n)
                yield Fact(f"{name} {arm} missing", eligible & ~used & own, raw.missing)
                if spec.binary:
                    events = raw.events if raw.mean is None else raw.mean * n
                    yield Fact(f"{name} {arm} events", used & own & self.having("passed", "1"), events)
                    yield Fact(f"{name} {arm} others", used & own & self.having("passed", "0"), None)
            used = used & np.isin(self.column["arm"], arms)
            if spec.inference == "hc1" and row.df and not row.imputations:
                yield Fact(f"{name} df", used, row.df + row.coefficients)
            if spec.estimator == "ols" and row.aic and row.bic:  # BIC - AIC = k (ln n - 2)
                yield Fact(f"{name} BIC", used, np.exp((row.bic - row.aic) / (row.coefficients + 1) + 2))
            for own in results.quantiles:
                if row.kind == "main" and (own.outcome, own.arm, own.level) == (row.outcome, row.arm, "residual"):
                    yield Fact(f"{name} QQ", used, own.n)

    def _beside(self, results):
        covariates = self.params["model"].get("covariates", [])
        for row in results.iccs:
            adjusted = self.eligible & self.has("pre", *covariates) if row.model == "adjusted" else self.everyone
            yield Fact(f"ICC {row.variable} {row.model}", adjusted & self.has(row.variable), row.n)
        for row in results.correlations:
            yield Fact(f"correlation {row.outcome}", self.has(row.outcome, row.baseline), row.n)
        for row in results.histograms:
            kinds = self.eligible & self.has(row.variable) & self.having("arm", row.arm)
            yield Fact(f"histogram {row.variable} {row.arm}", kinds, row.n)
            yield Fact("bars", kinds, None if None in row.counts else sum(row.counts), sum(filter(None, row.counts)))
        first = results.comparisons[0]
        for row in results.mdes:
            kinds = self.analysed if row.stage == "analysis" else self.everyone
            kinds = kinds & self.having("fsm", None if row.group == "overall" else self.top_fsm)
            for arm, n in zip((first.arm, first.versus), row.pupils, strict=True):
                yield Fact(f"MDES {row.stage} {row.group} {arm}", kinds & self.having("arm", arm), n)
            if row.cluster_size and row.method == "design_effect":
                both = np.isin(self.column["arm"], (first.arm, first.versus))
                yield Fact("MDES size", kinds & both, row.cluster_size * sum(row.clusters))
        for row in results.security:
            if row.attrition is not None:  # a fraction at full precision all but gives its two terms
                both = np.isin(self.column["arm"], (row.arm, row.versus))
                yield Fact("attrition of", both, self.truth[both].sum())
                yield Fact("attrition", both & ~self.analysed, row.attrition * self.truth[both].sum())

    def _missing(self, results):
        found = results.missing
        for row in found.amounts:
            kinds = self.having("arm", row.arm) & self.having(row.by, row.group or (row.by and NONE))
            name = f"amount {row.variable} {row.arm} {row.group}"
            yield Fact(f"{name} n", kinds, row.n)
            yield Fact(name, kinds & ~(self.has(row.variable) if row.variable else self.analysed), row.missing)
        counts = {row.missing: row.count for row in found.patterns}
        for size in range(len(self.needed) + 1 if counts else 0):
            for lacking in combinations(self.needed, size):
                kinds = np.all([self.has(name) != (name in lacking) for name in self.needed], axis=0)
                yield Fact(f"pattern {lacking}", kinds, counts.get(lacking, 0), least=lacking in counts)
        for row in found.models:
            kinds = self.eligible & self.has(*{"pre", "fsm"} - set(row.of))
            yield Fact(f"model of {row.of} n", kinds, row.n)
            yield Fact(f"model of {row.of} events", kinds & ~self.has(*row.of), row.events)
        if found.decision:
            yield Fact("decision n", self.eligible, found.decision.n)
            yield Fact("decision", self.eligible & ~self.has(*self.needed), found.decision.missing)
        for row in found.checks:
            if row.observed:
                yield Fact(f"observed {row.variable}", self.eligible & self.has(row.variable), sum(row.observed))
                yield Fact(f"imputed {row.variable}", self.eligible & ~self.has(row.variable), sum(row.imputed))

    def small_groups(self, facts, threshold):
        """Every count that is small, and every small gap between a count and one that lies within it."""
        groups = {fact.kinds.tobytes(): fact for fact in facts if fact.kinds.any()}
        names, kinds = [fact.name for fact in groups.values()], np.array([fact.kinds for fact in groups.values()])
        sizes, marks = kinds @ self.truth, kinds.astype(float)
        found = {
            own.tobytes(): (name, own) for name, own, n in zip(names, kinds, sizes, strict=True) if 0 < n < threshold
        }
        gaps = sizes[None, :] - sizes[:, None]
        for i, j in np.argwhere((marks @ marks.T == marks.sum(axis=1)[:, None]) & (gaps > 0) & (gaps < threshold)):
            gap = kinds[j] & ~kinds[i]
            found.setdefault(gap.tobytes(), (f"{names[j]} LESS {names[i]}", gap))
        return list(found.values())

    def solved(self, facts, groups):
        """The names of the groups that have the same size in every set of data that agrees with the facts."""
        limits = {}
        for fact in facts:
            low, high = limits.get(fact.kinds.tobytes(), (fact.kinds, 0, np.inf))[1:]
            if fact.value is not None:
                low = high = round(fact.value)
            limits[fact.kinds.tobytes()] = (fact.kinds, max(low, fact.least), high)
        rows, low, high = (np.array(own, dtype=float) for own in zip(*limits.values(), strict=True))
        agrees, found = optimize.LinearConstraint(rows, low, high), []
        while groups:
            (name, kinds), size = groups[0], self.truth[groups[0][1]].sum()
            for bounds in ((size + 1, np.inf), (0, size - 1)):
                differs = optimize.LinearConstraint(kinds.astype(float), *bounds)
                other = optimize.milp(np.zeros(len(kinds)), constraints=[agrees, differs], integrality=1)
                if other.success:
                    groups = [own for own in groups if abs((other.x - self.truth)[own[1]].sum()) < 0.5]
                    break
                assert other.status == 2, other.message  # infeasible
            else:
                found.append(name)
                groups = groups[1:]
        return found
