"""Minimum detectable effect sizes at randomisation and at analysis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from trialbook.analysis.model.arrays import Arrays
from trialbook.analysis.model.sample import main_ledger
from trialbook.analysis.model.unrecorded import unrecorded
from trialbook.analysis.participants.variance import empty_arrays, pearson
from trialbook.analysis.randomisation import randomisation_of
from trialbook.analysis.study import Pair, Study, complete
from trialbook.errors import InputError, some
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.notes import Note
from trialbook.results.ratings import Mdes
from trialbook.stats.groups import group_means
from trialbook.stats.mixed import fit_mixed
from trialbook.stats.types import Bools, FitError, Floats

from .planned import SIZES, Inputs, carried_over, given, mdes_row, stated_for_subgroup, usual_method
from .precision import Precision, precision_of

# What the analysis stage keeps of the assumptions: the data cannot replace these.
_UNOBSERVABLE = ("method", "alpha", "tests", "power", "sides", "cluster_covariates", "effect_variance", "noncentral")
# Stating one of these asks for a formula at that stage, in place of the main model's own error.
_ASKS_FOR_A_FORMULA = {
    "randomisation": ("method", "effect_variance", "icc", "icc_class", "r", "r_class", "r_cluster", "attrition"),
    "analysis": ("method", "effect_variance"),
}
FORMULA_IS_OUT_BY = 0.15  # as a share of the model's MDES
_KIND_OF_INPUT = {"icc": "icc", "icc_class": "icc", "classes": "icc", "r": "r", "r_class": "r", "r_cluster": "r"}


def _sizes(study: Study, pupils: pd.DataFrame, pair: Pair, with_unlisted: bool = False) -> Inputs:
    """The two arms' pupils and clusters. `with_unlisted` adds those who were randomised and have no row."""
    design = study.plan.design
    by_arm = [pupils.loc[study.in_arm(pupils, arm)] for arm in pair]
    absent = [unrecorded(study, arm).not_in_file if with_unlisted else 0 for arm in pair]
    if not design.clustering:
        return {"pupils": tuple(len(rows) + more for rows, more in zip(by_arm, absent, strict=True))}
    (cluster,) = design.clustering
    sizes: list[Floats] = [np.asarray(rows.groupby(cluster, observed=True).size(), dtype=float) for rows in by_arm]
    between_clusters = randomisation_of(study, pair).between_clusters
    if with_unlisted:
        sizes = [unrecorded(study, arm).with_sizes(listed) for arm, listed in zip(pair, sizes, strict=True)]
    inputs: Inputs = {"pupils": tuple(float(in_arm.sum()) for in_arm in sizes)}
    if not between_clusters:
        sites = pupils.loc[study.in_pair(pupils, pair), cluster].nunique()
        return inputs | {"clusters": (sites, sites)}
    inputs["clusters"] = tuple(map(len, sizes))
    both = np.concatenate(sizes)
    if len(both) > 1:
        inputs["cv"] = float(both.std(ddof=1) / both.mean())
    return inputs


def _observed(study: Study, pupils: pd.DataFrame, pair: Pair, method: str | None) -> Inputs:
    """The pre-test correlation, and the ICCs from the empty model."""
    main, design = study.main, study.plan.design
    baselines = [name for name in main.baseline if not study.is_categorical(name)][:1]
    levels = design.clustering
    if method == "bloom" and main.random[:1] == design.clustering:
        levels = main.random[:2]
    pupils = pupils.loc[complete(pupils, main.outcome, *levels, *baselines)]
    inputs: Inputs = {"r": 0.0}
    if baselines:
        pre = pupils[baselines[0]].to_numpy(dtype=float)
        inputs["r"] = pearson(pupils[main.outcome].to_numpy(dtype=float), pre) or 0.0
    if not levels:
        return inputs
    arrays = empty_arrays(pupils, main.outcome, levels)
    empty = fit_mixed(arrays.y, arrays.x, arrays.levels)
    variances = np.array([*empty.variances, empty.residual])
    inputs |= dict(zip(("icc", "icc_class"), variances[:-1] / variances.sum(), strict=False))
    if len(levels) == 2:
        inputs["classes"] = (arrays.levels.nested[1].max() + 1) / (arrays.levels.nested[0].max() + 1)
    within_sites = usual_method(design, randomisation_of(study, pair)) == "multisite"
    if inputs["r"] and (method == "bloom" or within_sites):
        inputs |= _correlations_by_level(arrays, pre, variances)
    return inputs


def _correlations_by_level(empty: Arrays, pre: Floats, before: Floats) -> Inputs:
    """Each level's r is the root of the share of its variance that the baseline explains, as Bloom's method has it."""
    cluster = empty.levels.nested[0]
    means = group_means(pre, cluster)[cluster]
    columns = [column for column in (pre - means, means) if np.ptp(column) > 1e-9 * np.ptp(pre)]
    adjusted = fit_mixed(empty.y, np.column_stack([empty.x, *columns]), empty.levels)
    after = np.array([*adjusted.variances, adjusted.residual])
    left = np.divide(after, before, out=np.ones_like(before), where=before > 0)
    *between, within = np.sqrt(np.clip(1 - left, 0, 0.999))
    return {"r": within} | dict(zip(("r_cluster", "r_class"), between, strict=False))


def singled_out(study: Study) -> str | None:
    """The level of the subgroup that has its own columns, if there is one and it is plain which."""
    name, wanted = study.plan.power_subgroup, study.plan.power.group
    if name is None or study.plan.descriptive_only:
        return None
    column = study.plan.subgroups[name].column
    if column not in study.data.tables[study.main.table]:
        return None
    values = study.categories(study.rows(study.main.table, study.main.population), column).categories
    labels = study.data.value_labels.get(column, {})
    group = study.plan.power.singled_out({value: labels.get(value, value) for value in values})
    if wanted and group is None:
        fix = f"choose from: {some(values)}."
        raise InputError(study.origin.problem(("power", "group"), f"'{column}' has no value '{wanted}'.", fix))
    return group


def unclear_subgroup(study: Study) -> list[Note]:
    name = study.plan.power_subgroup
    if name is None or study.plan.descriptive_only or singled_out(study):
        return []
    return [notes.UNCLEAR_SUBGROUP(subgroup=name)]


def _subgroup_rows(study: Study, name: str) -> Bools:
    subgroup = study.plan.subgroups[name]
    in_level = np.asarray(study.categories(study.randomised, subgroup.column) == singled_out(study))
    return in_level & study.passing(subgroup.where)


def _stated_at_randomisation(study: Study, pair: Pair, subgroup: str | None) -> Inputs:
    stage = study.plan.power.randomisation
    stated = given(stage)
    if subgroup:
        stated = stated_for_subgroup(study.plan) | given(stage.subgroup if stage else None)
    if pair != study.data.comparisons[0]:  # the counts that the plan states are the first comparison's
        stated = {name: value for name, value in stated.items() if name not in SIZES}
    return stated


def _estimate_for(study: Study, estimates: Sequence[Estimate], pair: Pair, subgroup: str | None) -> Estimate | None:
    wanted = ("subgroup", subgroup, singled_out(study)) if subgroup else ("main", None, None)
    of_the_primary = (row for row in estimates if (row.outcome, row.arm, row.versus) == (study.plan.primary, *pair))
    return next((row for row in of_the_primary if (row.kind, row.name, row.group) == wanted), None)


def _goes_by_the_model(study: Study, stage: str, in_the_plan: Inputs) -> bool:
    plan = study.plan
    if plan.power.from_model is not None:
        return plan.power.from_model
    return plan.mdes_from_model and not _asks_for_a_formula(stage, in_the_plan)


def _asks_for_a_formula(stage: str, in_the_plan: Inputs) -> bool:
    return any(name in in_the_plan for name in _ASKS_FOR_A_FORMULA[stage])


def _error_at(precision: Precision, analysed: Inputs, inputs: Inputs) -> tuple[float, float]:
    """The model's standard error and df, were the trial of the size in `inputs`."""
    clusters = (analysed["clusters"], inputs["clusters"]) if "clusters" in analysed else None
    supposed = precision.with_more((analysed["pupils"], inputs["pupils"]), clusters)
    return supposed.se, supposed.df


def _stages(study: Study, estimates: Sequence[Estimate], pair: Pair, subgroup: str | None) -> Iterator[Mdes]:
    plan, pupils = study.plan, study.randomised
    in_group = _subgroup_rows(study, subgroup) if subgroup else np.ones(len(pupils), dtype=bool)
    ledger = main_ledger(study)
    analysed = pupils.loc[in_group & ledger.analysed[ledger.eligible] & study.in_pair(pupils, pair)]
    assumed, stated = carried_over(plan, subgroup=bool(subgroup)), _stated_at_randomisation(study, pair, subgroup)
    in_the_plan, sizes_analysed = assumed | stated, _sizes(study, analysed, pair)
    try:
        observed = _observed(study, analysed, pair, in_the_plan.get("method"))
    except FitError:
        observed = {}
    estimate = _estimate_for(study, estimates, pair, subgroup)
    precision = precision_of(study, estimate) if estimate else None

    def row(stage: str, inputs: Inputs, from_data: Inputs) -> Mdes:
        comparisons = len(study.data.comparisons)
        inputs = {"method": usual_method(plan.design, randomisation_of(study, pair))} | inputs
        keys: Inputs = {"stage": stage, "group": subgroup or "overall", "observed": tuple(from_data)}
        by_model = None
        if precision:
            by_model = mdes_row(plan, inputs, comparisons, _error_at(precision, sizes_analysed, inputs), **keys)
            if _goes_by_the_model(study, stage, in_the_plan):
                return by_model
        made = mdes_row(plan, inputs, comparisons, **keys)
        needs_the_data = stage == "analysis" or "icc" not in inputs
        if needs_the_data and not observed:
            return made.changed(mdes=None, curve=(), design_effect=None, cause=notes.NO_ICC())
        is_ours_to_judge = not _asks_for_a_formula(stage, in_the_plan)
        if is_ours_to_judge and by_model and by_model.mdes and made.mdes:
            made = made.noted(*_if_far_apart(made.mdes, by_model.mdes))
        return made

    # An evaluator who has assumed the ICC or r has taken charge of that kind of input.
    not_assumed = {name: value for name, value in observed.items() if _KIND_OF_INPUT[name] not in in_the_plan}
    sizes = _sizes(study, pupils.loc[in_group], pair, with_unlisted=not subgroup)
    from_data = {name: value for name, value in (not_assumed | sizes).items() if name not in stated}
    yield row("randomisation", assumed | from_data | stated, from_data)
    if not plan.descriptive_only:
        kept = {name: value for name, value in in_the_plan.items() if name in _UNOBSERVABLE}
        if kept.get("method") == "simulation":
            del kept["method"]
        from_data = observed | sizes_analysed
        yield row("analysis", kept | from_data, from_data)


def _if_far_apart(by_formula: float, by_model: float) -> Iterator[Note]:
    if abs(by_formula - by_model) > FORMULA_IS_OUT_BY * by_model:
        yield notes.MDES_UNLIKE_THE_MODEL(direction="larger" if by_model > by_formula else "smaller")


def achieved_power(study: Study, estimates: Sequence[Estimate]) -> Iterator[Mdes]:
    """For the first headline comparison. A descriptive run has no `estimates`."""
    subgroup = study.plan.power_subgroup if singled_out(study) else None
    for name in dict.fromkeys((None, subgroup)):
        yield from _stages(study, estimates, study.data.comparisons[0], name)


def mdes_at_randomisation(
    study: Study, estimates: Sequence[Estimate], pair: Pair, subgroup: str | None
) -> float | None:
    return next(_stages(study, estimates, pair, subgroup)).mdes
