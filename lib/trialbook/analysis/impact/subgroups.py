"""The main analysis within each level of a column, and with an interaction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trialbook import context
from trialbook.analysis.model.arrays import Term
from trialbook.analysis.model.estimate import estimate_effect, unfitted_estimate, with_failure, with_result
from trialbook.analysis.model.express import seed_of
from trialbook.analysis.model.failure import NoResult
from trialbook.analysis.model.matrix import make_arrays
from trialbook.analysis.model.measure import measure
from trialbook.analysis.model.placebo import with_placebo
from trialbook.analysis.model.reallocate import Fitted, varies_within_units
from trialbook.analysis.model.sample import Sample, define_sample, take_sample
from trialbook.analysis.study import Pair, Study
from trialbook.plan.spec import Spec, subgroup_layers
from trialbook.plan.variants import interaction_model
from trialbook.progress import counted
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.stats.types import FitError

from .choice import choose_model
from .levels import level_effects, with_joint_test
from .main import noted_if_not_causal


def subgroup_analyses(study: Study) -> Iterator[Estimate]:
    for name, subgroup in study.plan.subgroups.items():
        context.progress(f"subgroup {name}")
        layers = subgroup_layers(study.plan, subgroup)
        for outcome in study.plan.outcomes_of(subgroup):
            for pair in study.pairs:
                spec, _ = choose_model(study, outcome, pair, layers)
                for row in _levels_and_interactions(study, spec, pair, name, subgroup.column):
                    yield noted_if_not_causal(row, layers)


def _levels_and_interactions(study: Study, spec: Spec, pair: Pair, name: str, column: str) -> Iterator[Estimate]:
    definition = define_sample(study, spec, pair)
    everyone = take_sample(study, spec, pair, definition.requiring(column))
    if not study.is_categorical(column) and everyone.frame[column].nunique() > 2:
        yield from _interactions(study, spec, everyone, name, column, [])
        return
    groups = [str(group) for group in study.categories(everyone.frame, column).remove_unused_categories().categories]
    for group in counted(groups, f"levels of {name}", len(groups)):
        of_level = definition.within(column, group)
        yield estimate_effect(study, spec, take_sample(study, spec, pair, of_level), "subgroup", name, group)[0]
    if len(groups) < 2:
        row = unfitted_estimate(study, spec, everyone, "interaction", name).changed(moderator=column)
        yield with_failure(row, NoResult(notes.ONE_LEVEL(column=column)))
        return
    # Two numbers are two groups, however they are coded.
    as_groups = replace(study, data=replace(study.data, categorical=study.data.categorical | {column}))
    yield from _interactions(as_groups, spec, everyone, name, column, groups)


def _interactions(
    study: Study, spec: Spec, sample: Sample, name: str, column: str, groups: Sequence[str]
) -> list[Estimate]:
    """From one model: how the effect differs in each level from that in the first, or per unit of a number.

    A number has no `groups`. Where there are groups, each one's own effect in that model follows.
    """
    layers = subgroup_layers(study.plan, study.plan.subgroups[name])
    spec = interaction_model(study.plan, spec, layers, within_clusters=varies_within_units(study, sample, column))
    unfitted = unfitted_estimate(study, spec, sample, "interaction", name).changed(moderator=column)
    later: Sequence[str | None] = groups[1:] if groups else [None]
    rows = {Term("interaction", column, group, sample.pair[0]): unfitted.changed(group=group) for group in later}
    lacks_an_arm = NoResult(notes.LEVEL_LACKS_AN_ARM(column=column))
    try:
        arrays = make_arrays(study, spec, sample, moderator=column)
        usable = [term for term in rows if term not in arrays.confounded]
        if not usable:
            raise lacks_an_arm
        seed = seed_of(study, next(iter(rows.values())))
        measurements = measure(spec, arrays, seed, [arrays.terms.index(term) for term in usable])
        # A mixed fit holds a copy of the design matrix, which would be in the way of the refits that follow.
        measurements = [replace(each, fit=replace(each.fit, mixed=None)) for each in measurements]
        fitted, model = {}, Fitted(spec, sample, arrays, column)
        for term, each in zip(usable, measurements, strict=True):
            fitted[term] = with_placebo(study, with_result(study, rows[term], each), model, each.fit.beta, each.column)
    except FitError as error:
        failed = [with_failure(row, error) for row in rows.values()]
        return [*failed, *level_effects(study, unfitted, sample, groups, error)]
    interactions = [fitted.get(term) or with_failure(row, lacks_an_arm) for term, row in rows.items()]
    return [
        *with_joint_test(interactions, measurements),
        *level_effects(study, unfitted, sample, groups, measurements[0]),
    ]
