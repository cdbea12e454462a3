"""What else a subgroup's interaction model says: the effect in each level, and whether the effects differ at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np

from trialbook.analysis.model.arrays import ARM, Term
from trialbook.analysis.model.estimate import with_failure, with_result
from trialbook.analysis.model.express import seed_of
from trialbook.analysis.model.failure import NoResult, cause_of
from trialbook.analysis.model.fit import NO_DRAWS, fit
from trialbook.analysis.model.measure import Measurement, risks_among
from trialbook.analysis.model.sample import Sample
from trialbook.analysis.study import Study
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate, JointTest
from trialbook.stats.types import FitError, Inference
from trialbook.stats.wald import wald_test


def with_joint_test(rows: list[Estimate], measurements: Sequence[Measurement]) -> list[Estimate]:
    """`rows` are a subgroup's interactions. One alone is its own test, and a Bayesian model has none."""
    if len(measurements) < 2 or rows[0].model.bayesian:
        return rows
    spec, columns = rows[0].model, [each.column for each in measurements]
    try:
        inference = _uncorrelated(spec, measurements[0], columns)
        test = JointTest(**asdict(wald_test(inference, columns, hotelling=spec.inference == "cr2")))
    except FitError as error:
        return [row.noted(notes.NO_JOINT_TEST(cause_of(error))) for row in rows]
    return [row if row.cause else row.changed(joint_test=test) for row in rows]


def _uncorrelated(spec: Spec, fitted: Measurement, columns: list[int]) -> Inference:
    """The same model with these columns turned so that their coefficients are uncorrelated, as the test's df assume."""
    inference = fitted.fit.inference
    assert inference is not None
    if len({inference.df[column] for column in columns}) == 1:
        return inference
    x = fitted.arrays.x.copy()
    x[:, columns] = x[:, columns] @ np.linalg.eigh(inference.covariance[np.ix_(columns, columns)])[1]
    turned = fit(spec, replace(fitted.arrays, x=x), NO_DRAWS, columns)
    assert turned.inference is not None
    return turned.inference


def level_effects(
    study: Study, interaction: Estimate, sample: Sample, groups: Sequence[str], fitted: Measurement | FitError
) -> Iterator[Estimate]:
    """The arm's coefficient in the first level, and that plus the interaction in each other, over the model's one SD.

    `interaction` is a row of that model with no result, and `fitted` is its fit, or why it has none.
    """
    if not groups:
        return
    column, spec = interaction.moderator or "", interaction.model
    if spec.effect_method == "bootstrap":  # it would be run again for each level
        spec = spec.changed(effect_method="scaled", draws=None)
    unfitted = interaction.changed(kind="from_interaction", model=spec, moderator=None, level_of=column)
    rows = {group: unfitted.changed(group=group) for group in groups}
    if isinstance(fitted, FitError):
        yield from (with_failure(row, fitted) for row in rows.values())
        return

    arrays = fitted.arrays
    terms = {groups[0]: arrays.terms[ARM]}
    terms |= {group: Term("interaction", column, group, interaction.arm) for group in groups[1:]}
    estimable = [group for group, term in terms.items() if not {term, arrays.terms[ARM]} & arrays.confounded]
    columns = [arrays.terms.index(terms[group]) for group in estimable]
    results = {}
    try:
        for group, measurement in zip(estimable, _measure_levels(study, unfitted, fitted, columns), strict=True):
            in_level = np.asarray(study.categories(sample.frame, column) == group)
            risks = risks_among(spec, arrays, fitted.fit, in_level)
            results[group] = with_result(study, rows[group], replace(measurement, risks=risks))
    except FitError as error:
        results = {group: with_failure(rows[group], error) for group in estimable}
    lacks_an_arm = NoResult(notes.LEVEL_LACKS_AN_ARM(column=column))
    yield from (results.get(group) or with_failure(row, lacks_an_arm) for group, row in rows.items())


def _measure_levels(study: Study, row: Estimate, fitted: Measurement, columns: Sequence[int]) -> Iterator[Measurement]:
    """The same model with the arm's column kept for the first level alone, so that each effect has a df of its own."""
    if not columns:
        return
    arrays = fitted.arrays
    later = [i for i, term in enumerate(arrays.terms) if term.role == "interaction" and term.arm == row.arm]
    x = arrays.x.copy()
    x[:, ARM] -= x[:, later].sum(axis=1)
    recoded = replace(fitted, arrays=replace(arrays, x=x), log_means=None, terms=())

    if posterior := fitted.fit.posterior:  # its draws need only be added up
        beta = posterior.beta.copy()
        beta[..., later] += beta[..., [ARM]]
        model = replace(fitted.fit, beta=beta.mean(axis=(0, 1)))
        yield from (replace(recoded, fit=model, column=i, draws=beta[..., i].ravel()) for i in columns)
        return
    model = fit(row.model, recoded.arrays, seed_of(study, row), columns)
    for column in columns:
        estimate, se, df = model.coefficient(column)
        yield replace(recoded, fit=model, column=column, estimate=estimate, se=se, df=df)
