"""The arms at baseline, as randomised and as analysed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from trialbook.analysis.model.estimate import estimate_effect
from trialbook.analysis.model.sample import define_sample, main_ledger, take_sample
from trialbook.analysis.model.unrecorded import clusters_of, clusters_randomised
from trialbook.analysis.randomisation import allocation_of, randomisation_of
from trialbook.analysis.study import Pair, Study, group_codes
from trialbook.plan.spec import Spec, specify
from trialbook.progress import counted
from trialbook.results.descriptions import ChanceImbalance, Imbalance, Summary
from trialbook.stats.groups import first_rows
from trialbook.stats.types import Codes, Floats

from .describe import described_as_categories, summarise

MOST_STRATA_SHOWN = 8


def cluster_level(study: Study, column: str) -> bool:
    """Declared so, or never differing within a cluster where clusters were randomised."""
    cluster = study.plan.design.cluster
    if column in study.data.cluster_level:
        return True
    if not (study.plan.design.as_stated.between_clusters and cluster):
        return False
    if column == cluster:
        return True
    known = study.randomised.loc[study.randomised[column].notna(), [cluster, column]]
    if known.empty:
        return False
    count = group_codes(known, cluster).max() + 1
    return bool(count < len(known) and group_codes(known, cluster, column).max() + 1 == count)


def balance_variables(study: Study) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The clusters' and the pupils': those asked for, with the strata and the primary baseline."""
    asked, design = study.plan.balance, study.plan.design
    strata = [name for name in design.strata if study.randomised[name].nunique() <= MOST_STRATA_SHOWN]
    added = [name for name in (*strata, *study.main.baseline) if name not in asked.clusters + asked.pupils]
    of_clusters = [name for name in added if cluster_level(study, name)]
    of_pupils = [name for name in (*asked.pupils, *added) if name not in (*of_clusters, *asked.clusters)]
    return tuple(dict.fromkeys((*of_clusters, *asked.clusters))), tuple(dict.fromkeys(of_pupils))


def balance(study: Study) -> Iterator[Summary]:
    of_clusters, of_pupils = balance_variables(study)
    ledger = main_ledger(study)
    for sample, pupils in (("randomised", ledger.rows(ledger.eligible)), ("analysed", ledger.rows(ledger.analysed))):
        for arm in study.data.arms:
            in_arm = pupils.loc[study.in_arm(pupils, arm)]
            for variable in of_clusters:
                yield from _summarise_clusters(study, in_arm, variable, sample, arm)
            for variable in of_pupils:
                yield from summarise(study, "pupils", in_arm, variable, sample=sample, arm=arm)


def _summarise_clusters(study: Study, pupils: pd.DataFrame, variable: str, sample: str, arm: str) -> Iterator[Summary]:
    if variable in study.data.tables["clusters"]:
        clusters = clusters_randomised(study, arm) if sample == "randomised" else clusters_of(study, pupils)
        yield from summarise(study, "clusters", clusters, variable, sample=sample, arm=arm)
        return
    # It is held in the pupil file alone. Take one row for each cluster, with the value if any has it.
    one_each = pupils.sort_values(variable, kind="stable").drop_duplicates(study.plan.design.cluster)
    for row in summarise(study, "pupils", one_each, variable, sample=sample, arm=arm):
        yield row.changed(table="clusters")


def imbalance(study: Study) -> Iterator[Imbalance]:
    """Each pre-test as the outcome of a model with no covariates, so that its interval allows for clustering."""
    plan, shown = study.plan, balance_variables(study)[1]
    pretests = dict.fromkeys(name for outcome in plan.outcomes for name in specify(plan, outcome).baseline)
    for variable in pretests:
        if variable in shown and not described_as_categories(study, variable):
            for sample in ("randomised", "analysed"):
                yield from (_imbalance(study, variable, sample, pair) for pair in study.data.comparisons)


def _imbalance(study: Study, variable: str, sample: str, pair: Pair) -> Imbalance:
    main, levels = study.main, randomisation_of(study, pair).unit or study.plan.design.clustering
    if levels:
        linear = {"estimator": "mixed", "inference": "satterthwaite", "effect_sd": "empty_model"}
    else:
        linear = {"estimator": "ols", "inference": "hc1", "effect_sd": "pooled"}
    spec = Spec(
        **linear,
        outcome=variable,
        table="pupils",
        random=levels,
        fit=main.fit,
        population=main.population,
    )
    definition = define_sample(study, spec, pair)
    if sample == "analysed":
        definition = main_ledger(study).definition.changed(arms=definition.arms).requiring(*definition.required)
    row, _ = estimate_effect(study, spec, take_sample(study, spec, pair, definition), "main")
    return Imbalance(
        sample=sample,
        variable=variable,
        arm=pair[0],
        versus=pair[1],
        effect_size=row.effect_size,
        effect_low=row.effect_low,
        effect_high=row.effect_high,
    )


def _as_numbers(study: Study, pupils: pd.DataFrame, variable: str) -> Iterator[tuple[str | None, Floats]]:
    if not described_as_categories(study, variable):
        yield None, pupils[variable].to_numpy(dtype=float)
        return
    values = study.categories(pupils, variable)
    for i, category in enumerate(values.categories):
        if i or len(values.categories) != 2:  # the first of two says the same as the second
            yield str(category), np.where(values.codes < 0, np.nan, values.codes == i)


def chance_imbalance(study: Study, pair: Pair) -> Iterator[ChanceImbalance]:
    """Allocate the same units again within their strata, and see how far apart the arms fall by chance."""
    pupils = study.randomised.loc[study.in_pair(study.randomised, pair)]
    randomisation = randomisation_of(study, pair)
    randomised = allocation_of(randomisation, pupils)
    units = randomised.units
    arm = study.in_arm(pupils, pair[0]).astype(np.intp)
    of_clusters, of_pupils = balance_variables(study)
    names, sums, counts = [], [], []
    for variable in (name for name in of_clusters + of_pupils if name in pupils):
        counts_clusters = variable in of_clusters and randomisation.between_clusters  # each once, whatever its size
        for category, values in _as_numbers(study, pupils, variable):
            total, count = np.bincount(units, np.nan_to_num(values)), np.bincount(units, ~np.isnan(values))
            names.append((variable, category))
            sums.append(total / np.maximum(count, 1) if counts_clusters else total)
            counts.append(np.minimum(count, 1) if counts_clusters else count)
    if not names:
        return
    totals, sizes = np.array(sums), np.array(counts)

    def gap(allocation: Codes) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            means = [totals @ side / (sizes @ side) for side in (allocation, 1 - allocation)]
        return np.asarray(means[0] - means[1], dtype=float)

    stream = randomised.again(arm, np.random.default_rng(study.seed("imbalance", *pair)))
    times = study.plan.balance.simulate
    draws = np.array([gap(allocation) for allocation in counted(islice(stream, times), "re-randomisations", times)])
    observed = gap(arm[first_rows(units)])
    for (variable, category), seen, chance in zip(names, observed, draws.T, strict=True):
        chance = chance[np.isfinite(chance)]
        if np.isfinite(seen) and len(chance):
            low, high = np.quantile(chance, [0.025, 0.975])
            as_large = np.mean(np.abs(chance) >= abs(seen) * (1 - 1e-9))
            yield ChanceImbalance(
                variable=variable,
                category=category,
                arm=pair[0],
                versus=pair[1],
                observed=seen,
                low=low,
                high=high,
                as_large=as_large,
            )
