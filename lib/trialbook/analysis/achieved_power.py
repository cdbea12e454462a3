"""Minimum detectable effect sizes at randomisation and at analysis, and the rating that follows from them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialbook.errors import InputError, some
from trialbook.results.ratings import Mdes, SecurityRating
from trialbook.stats.groups import group_means
from trialbook.stats.mixed import fit_mixed
from trialbook.stats.types import Bools, FitError

from .flow import unlisted
from .power import SIZES, Inputs, carried_over, given, mdes_row, stated_for_subgroup
from .ratings import padlocks
from .study import Pair, Study, complete, group_codes
from .variance import empty_arrays, pearson

# What the analysis stage keeps of the assumptions: the data cannot replace these.
_UNOBSERVABLE = ("method", "alpha", "tests", "power", "sides", "cluster_covariates", "effect_variance", "noncentral")


def _sizes(study: Study, pupils: pd.DataFrame, pair: Pair, with_unlisted: bool = False) -> Inputs:
    cluster, guess = study.plan.design.cluster, study.plan.flow.estimated_pupils
    arms = [pupils.loc[study.in_arm(pupils, arm)] for arm in pair]
    if cluster is None or study.plan.design.type == "individual":
        return {"pupils": tuple(map(len, arms))}
    sizes = [rows.groupby(cluster, observed=True).size().to_numpy(dtype=float) for rows in arms]
    if with_unlisted and guess and study.cluster_trial:
        sizes = [np.append(own, unlisted(study, arm)[guess].dropna()) for own, arm in zip(sizes, pair, strict=True)]
    inputs: Inputs = {"pupils": tuple(float(own.sum()) for own in sizes), "clusters": tuple(map(len, sizes))}
    if not study.cluster_trial:
        return inputs | {"clusters": (pupils.loc[study.in_pair(pupils, pair), cluster].nunique(),) * 2}
    both = np.concatenate(sizes)
    return inputs | ({"cv": float(both.std(ddof=1) / both.mean())} if len(both) > 1 else {})


def _observed(study: Study, pupils: pd.DataFrame, method: str | None) -> Inputs:
    """ICCs from the empty model. Bloom's method takes each level's r from the variance that the baseline explains."""
    main, design = study.main, study.plan.design
    baseline = next((name for name in main.baseline if not study.is_categorical(name)), None)
    by_level = method == "bloom" or design.type == "multisite"
    levels = main.random[:2] if method == "bloom" and main.random[:1] == design.clustering else design.clustering
    pupils = pupils.loc[complete(pupils, main.outcome, *levels, *([baseline] if baseline else []))]
    pre = pupils[baseline].to_numpy(dtype=float) if baseline else None
    inputs: Inputs = {
        "r": (pearson(pupils[main.outcome].to_numpy(dtype=float), pre) if pre is not None else 0.0) or 0.0
    }
    if not levels:
        return inputs
    arrays = empty_arrays(pupils, main.outcome, levels)
    empty = fit_mixed(arrays.y, arrays.x, arrays.levels)
    before = np.array([*empty.variances, empty.residual])
    inputs |= dict(zip(("icc", "icc_class"), before[:-1] / before.sum(), strict=False))
    if len(levels) == 2:
        inputs["classes"] = (arrays.levels.nested[1].max() + 1) / (arrays.levels.nested[0].max() + 1)
    if by_level and pre is not None and inputs["r"]:
        groups = group_codes(pupils, levels[0])
        means = group_means(pre, groups)[groups]
        columns = [column for column in (pre - means, means) if np.ptp(column) > 1e-9 * np.ptp(pre)]
        adjusted = fit_mixed(arrays.y, np.column_stack([arrays.x, *columns]), arrays.levels)
        after = np.array([*adjusted.variances, adjusted.residual])
        explained = np.sqrt(np.clip(1 - after / np.where(before > 0, before, np.inf), 0, 0.999) * (before > 0))
        inputs |= {"r": explained[-1]} | dict(zip(("r_cluster", "r_class"), explained[:-1], strict=False))
    return inputs


def singled_out(study: Study) -> str | None:
    """The level of the subgroup that has its own columns, if there is one and it is plain which."""
    name, wanted = study.plan.power_subgroup, study.plan.power.group
    if name is None or study.plan.descriptive_only:
        return None
    column = study.plan.subgroups[name].column
    values, labels = study.categories(study.randomised, column).categories, study.data.value_labels.get(column, {})
    group = study.plan.power.singled_out({value: labels.get(value, value) for value in values})
    if wanted and group is None:
        fix = f"choose from: {some(values)}."
        raise InputError(study.origin.problem(("power", "group"), f"'{column}' has no value '{wanted}'.", fix))
    return group


def unclear_subgroup(study: Study) -> list[str]:
    name = study.plan.power_subgroup
    if name is None or study.plan.descriptive_only or singled_out(study):
        return []
    return [f"It is not plain which level of the subgroup '{name}' the summary should single out: set power.group."]


def _subgroup_rows(study: Study, name: str) -> Bools:
    about = study.plan.subgroups[name]
    return np.asarray(study.categories(study.randomised, about.column) == singled_out(study)) & study.passing(
        about.where
    )


def _stages(study: Study, pair: Pair, subgroup: str | None) -> Iterator[Mdes]:
    plan, stated = study.plan, study.plan.power.randomisation
    own = _subgroup_rows(study, subgroup) if subgroup else np.ones(len(study.randomised), dtype=bool)
    assumed = carried_over(plan, subgroup=bool(subgroup))
    changes = stated_for_subgroup(plan) | given(stated.subgroup if stated else None) if subgroup else given(stated)
    if pair != study.data.comparisons[0]:  # the counts that the plan states are the first comparison's
        changes = {name: value for name, value in changes.items() if name not in SIZES}
    analysed = study.randomised.loc[own & study.analysed & study.in_pair(study.randomised, pair)]
    method = (assumed | changes).get("method")
    try:
        observed = _observed(study, analysed, method)
    except FitError:
        observed = None

    def row(stage: str, inputs: Inputs, from_data: Inputs) -> Mdes:
        made = mdes_row(
            plan,
            inputs,
            len(study.data.comparisons),
            stage=stage,
            group=subgroup or "overall",
            observed=tuple(from_data),
        )
        if observed is None and (stage == "analysis" or "icc" not in inputs):
            return made.changed(mdes=None, curve=(), design_effect=None, failure="The ICC could not be estimated.")
        return made

    # An evaluator who has assumed the ICC or r has taken charge of that kind of input.
    known = assumed | changes
    filled = {
        name: value
        for name, value in (observed or {}).items()
        if ("icc" if name.startswith(("icc", "classes")) else "r") not in known
    }
    sizes = _sizes(study, study.randomised.loc[own], pair, with_unlisted=not subgroup)
    from_data = {name: value for name, value in (filled | sizes).items() if name not in changes}
    yield row("randomisation", assumed | from_data | changes, from_data)
    if not plan.descriptive_only:
        kept = {name: value for name, value in known.items() if name in _UNOBSERVABLE}
        if method == "simulation":
            del kept["method"]
        from_data = (observed or {}) | _sizes(study, analysed, pair)
        yield row("analysis", kept | from_data, from_data)


def achieved_power(study: Study) -> list[Mdes]:
    """For the first headline comparison."""
    subgroup = study.plan.power_subgroup if singled_out(study) else None
    return [row for name in dict.fromkeys((None, subgroup)) for row in _stages(study, study.data.comparisons[0], name)]


def security(study: Study, pair: Pair) -> SecurityRating:
    """The padlocks that design, power and attrition allow. Threats are applied later, by `ratings.rated`."""
    mdes, bands = next(_stages(study, pair, None)).mdes, study.plan.bands
    own = study.in_pair(study.randomised, pair)
    # Pupils estimated for clusters that listed none count towards the MDES, so they count as lost too.
    randomised = sum(_sizes(study, study.randomised, pair, with_unlisted=True)["pupils"])
    attrition = 1 - float(study.analysed[own].sum()) / randomised
    return SecurityRating(
        arm=pair[0],
        versus=pair[1],
        mdes=mdes,
        attrition=attrition,
        deduction_reason="",
        mdes_padlocks=padlocks(mdes, bands.mdes),
        attrition_padlocks=padlocks(attrition, bands.attrition),
    )
