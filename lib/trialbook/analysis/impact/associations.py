"""The main model's slope on something that was not randomised, such as dose or fidelity."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import assert_never

import numpy as np

from trialbook import context
from trialbook.analysis.model.arrays import Arrays, Term, blamed
from trialbook.analysis.model.estimate import unfitted_estimate, with_failure, with_record
from trialbook.analysis.model.express import over_sd, seed_of, with_coefficient, with_ratio
from trialbook.analysis.model.failure import NoResult
from trialbook.analysis.model.fit import Fit
from trialbook.analysis.model.matrix import make_arrays
from trialbook.analysis.model.sample import Sample, define_sample, take_sample
from trialbook.analysis.model.second_opinion import on_degrees_of_freedom
from trialbook.analysis.model.terms import fit_with_terms, terms_of
from trialbook.analysis.randomisation import allocation_of, randomisation_of
from trialbook.analysis.study import Study, group_codes
from trialbook.plan.analyses import Association
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.notes import Note
from trialbook.stats.groups import constant_within, first_rows
from trialbook.stats.types import FitError


def association_analyses(study: Study, main: Sequence[Estimate]) -> Iterator[Estimate]:
    """One for each comparison whose arms give it a different sample: within one arm, that is one in all."""
    for name, association in study.plan.associations.items():
        context.progress(f"association {name}")
        # A number whose values have labels is still a number here.
        numeric = replace(study, data=replace(study.data, categorical=study.data.categorical - {association.column}))
        for outcome in study.plan.outcomes_of(association):
            mains = [row for row in main if row.outcome == outcome]
            by_arms: dict[frozenset[str], tuple[Estimate, Sample]] = {}
            for row in mains:
                sample = _sample(study, association, row)
                has_its_own_arms = np.any(study.in_pair(sample.frame, sample.pair))
                if has_its_own_arms:
                    allocated = frozenset(member for arm in sample.definition.arms for member in study.members(arm))
                    by_arms.setdefault(allocated, (row, sample))
            if not by_arms:
                by_arms[frozenset()] = mains[0], _sample(study, association, mains[0])
            for row, sample in by_arms.values():
                yield _association(numeric, _model(row.model, association), sample, name, row)


def _model(main: Spec, association: Association) -> Spec:
    """The main model with the column added, and without what is there for the arm's effect alone."""
    return main.classical().changed(
        covariates=tuple(dict.fromkeys((association.column, *main.covariates))),
        interact=False,
        slope=False,
        arm_variances=False,
        effect_method="scaled",
        draws=None,
        permutations=0,
    )


def _sample(study: Study, association: Association, main: Estimate) -> Sample:
    """An arm in which nobody has the column is no part of it, and is not counted as left out."""
    spec, pair = _model(main.model, association), (main.arm, main.versus)
    definition = define_sample(study, spec, pair).requiring(association.column).changed(eligible=association.where)
    frame = take_sample(study, spec, pair, definition).frame
    present = [arm for arm in definition.arms if study.in_arm(frame, arm).any()]
    return take_sample(study, spec, pair, definition.changed(arms=present or definition.arms))


def _blocks_of_one(study: Study, spec: Spec, sample: Sample) -> str | None:
    """Within one arm a matched pair is a single unit, and a coefficient for each would leave nothing to compare."""
    randomisation = randomisation_of(study, sample.pair)
    blocks = randomisation.small_blocks
    if len(sample.definition.arms) > 1 or blocks not in spec.covariates or sample.frame.empty:
        return None
    units = first_rows(allocation_of(randomisation, sample.frame).units)
    sizes = np.bincount(group_codes(sample.frame, blocks)[units])
    return blocks if np.median(sizes) == 1 else None


def _association(study: Study, spec: Spec, sample: Sample, name: str, main: Estimate) -> Estimate:
    column = study.plan.associations[name].column
    remarks = []
    if pairs := _blocks_of_one(study, spec, sample):
        spec = spec.without(pairs).changed(conditional=None)
        remarks.append(notes.BLOCKS_OF_ONE(column=pairs))
    row = unfitted_estimate(study, spec, sample, "association", name).changed(slope_on=column).noted(*remarks)
    try:
        if sample.frame.empty:
            raise NoResult(notes.NOBODY_HAS_IT(column=column))
        arrays = make_arrays(study, spec, sample, compares_arms=False)
        if Term("covariate", column) in arrays.confounded:
            raise NoResult(notes.NO_SLOPE(column=column))
        arrays = replace(arrays, unreported=arrays.unreported - {column})
        place = arrays.terms.index(Term("covariate", column))
        try:
            model = fit_with_terms(spec, arrays, seed_of(study, row), [place])
        except FitError as error:
            raise blamed(error, arrays) from error
        if place in model.infinite:
            raise NoResult(notes.INFINITE_SLOPE(column=column))
        row = with_coefficient(row, *model.coefficient(place))
    except FitError as error:
        return with_failure(row, error)
    row = with_record(row, arrays, model).changed(terms=terms_of(arrays, model))
    return _on_its_scale(row, main).noted(*_cautions(study, spec, arrays, model, place))


def _on_its_scale(row: Estimate, main: Estimate) -> Estimate:
    """A slope is in the main analysis's SDs, and has no months."""
    if main.sd:
        row = row.changed(**over_sd(row, main.sd))
    match row.scale:
        case "difference" | "risk":
            return row
        case "log" | "ratio":
            return with_ratio(row)
        case "odds":
            odds = with_ratio(row)
            return row.changed(odds_ratio=odds.ratio, odds_ratio_low=odds.ratio_low, odds_ratio_high=odds.ratio_high)
        case _:
            assert_never(row.scale)


def _cautions(study: Study, spec: Spec, arrays: Arrays, model: Fit, column: int) -> Iterator[Note]:
    if arrays.cluster is None or not arrays.rows_share_clusters:
        return
    of_whole_clusters = constant_within(arrays.x[:, column], arrays.cluster)
    allows_for_clusters = spec.clustered_errors or study.plan.design.cluster in spec.levels + spec.adjusters
    if not allows_for_clusters:
        if arrays.compares_clusters or of_whole_clusters:
            yield notes.IGNORES_CLUSTERING()
    elif spec.clustered_errors or of_whole_clusters:
        yield from on_degrees_of_freedom(spec, replace(arrays, units=arrays.cluster), model, column)
