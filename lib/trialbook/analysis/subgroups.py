"""The main analysis within each level of a column, and with an interaction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trialbook import context
from trialbook.plan.spec import Spec, subgroup_layers
from trialbook.results.estimates import Estimate
from trialbook.stats.types import FitError

from .arrays import Term, make_arrays
from .choice import chosen
from .estimate import blank, estimate, failed, filled, seed_of
from .impact import qualified
from .measure import measure
from .sample import Sample, take_sample
from .study import Pair, Study


def subgroup_analyses(study: Study) -> Iterator[Estimate]:
    for name, subgroup in study.plan.subgroups.items():
        context.progress(f"subgroup {name}")
        layers = subgroup_layers(study.plan, subgroup)
        for outcome in study.plan.outcomes_of(subgroup):
            for pair in study.pairs:
                spec, _ = chosen(study, outcome, pair, layers)
                yield from (qualified(row, layers) for row in _analyse(study, spec, pair, name, subgroup.column))


def _analyse(study: Study, spec: Spec, pair: Pair, name: str, column: str) -> Iterator[Estimate]:
    everyone = take_sample(study, spec, pair, also=(column,))
    if not study.is_categorical(column) and everyone.frame[column].nunique() > 2:
        yield from _interactions(study, spec, everyone, name, column, [None])
        return
    groups = [str(group) for group in study.categories(everyone.frame, column).remove_unused_categories().categories]
    values = study.categories(study.data.tables[spec.table], column)
    for group in groups:
        sample = take_sample(study, spec, pair, among=np.asarray(values == group))
        yield estimate(study, spec, sample, "subgroup", name, group)[0]
    if len(groups) < 2:
        reason = FitError(f"'{column}' has fewer than two levels in this sample, so there is no interaction")
        yield failed(blank(study, spec, everyone, "interaction", name), reason)
        return
    # Two numbers are two groups, however they are coded.
    as_groups = replace(study, data=replace(study.data, categorical=study.data.categorical | {column}))
    yield from _interactions(as_groups, spec, everyone, name, column, list(groups[1:]))


def _interactions(
    study: Study, spec: Spec, sample: Sample, name: str, column: str, groups: list[str | None]
) -> Iterator[Estimate]:
    """From one model: how the effect differs in each level from that in the first, or per unit of a number."""
    if spec.effect_method == "hedges_2007":  # its variance is for a difference between arms alone
        spec = spec.changed(effect_method="scaled")
    spec = spec.changed(permutations=0)
    rows = {
        Term("interaction", column, group, sample.pair[0]): blank(study, spec, sample, "interaction", name, group)
        for group in groups
    }
    try:
        arrays = make_arrays(study, spec, sample, moderator=column)
        usable = [term for term in rows if term not in arrays.confounded]
        seed = seed_of(study, next(iter(rows.values())))
        measured = measure(spec, arrays, seed, [arrays.terms.index(term) for term in usable]) if usable else []
        done = {term: filled(study, rows[term], found) for term, found in zip(usable, measured, strict=True)}
    except FitError as error:
        yield from (failed(row, error) for row in rows.values())
        return
    absent = FitError(f"this level of '{column}', or the first, lacks one of the arms")
    yield from (done.get(term) or failed(row, absent) for term, row in rows.items())
