"""From a sample to its design matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import assert_never

import numpy as np
import pandas as pd
from scipy import special

from trialbook.analysis.randomisation import delivery_groups, randomisation_of
from trialbook.analysis.study import Study, group_codes
from trialbook.limits import MAX_MODEL_CELLS
from trialbook.plan.analyses import Transform
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.groups import group_means
from trialbook.stats.types import Codes, Floats, Levels

from .absorption import column_to_absorb
from .aliasing import without_aliased
from .amounts import exposure_of, weights_of
from .arrays import Arrays, Role, Term
from .failure import NoResult, SampleError
from .fit import absorbs_its_blocks
from .own import with_function
from .products import is_too_fine, with_centred_products
from .sample import Sample

Column = tuple[Term, Floats]


def columns_of(study: Study, frame: pd.DataFrame, name: str, role: Role = "covariate") -> list[Column]:
    """A variable's columns: itself, or a dummy for each category present but the first. Gaps are NaN."""
    if not study.is_categorical(name):
        return [(Term(role, name), frame[name].to_numpy(dtype=float))]
    values = study.categories(frame, name).remove_unused_categories()
    if len(values.categories) * len(frame) > MAX_MODEL_CELLS:
        raise SampleError(notes.TOO_MANY_CATEGORIES(column=name))
    gaps = np.where(values.codes < 0, np.nan, 0.0)
    after_the_first = enumerate(values.categories[1:], 1)
    return [(Term(role, name, str(category)), gaps + (values.codes == code)) for code, category in after_the_first]


def levels_of(frame: pd.DataFrame, random: tuple[str, ...], crossed: tuple[str, ...] = ()) -> Levels:
    nested = tuple(group_codes(frame, *random[: i + 1]) for i in range(len(random)))
    return Levels(nested, tuple(group_codes(frame, column) for column in crossed))


def make_arrays(
    study: Study, spec: Spec, sample: Sample, moderator: str | None = None, *, compares_arms: bool = True
) -> Arrays:
    """Intercept, arms, moderator, adjusters, then interactions: R's order, so the same aliased columns go."""
    absorbed = column_to_absorb(study, spec, sample.frame, moderator)
    arrays = _arrays(study, spec, sample, moderator, spec.conditional or absorbed, compares_arms=compares_arms)
    if absorbed and not absorbs_its_blocks(spec, arrays):
        return _arrays(study, spec, sample, moderator, None, compares_arms=compares_arms)
    return arrays


def _arrays(
    study: Study, spec: Spec, sample: Sample, moderator: str | None, block_column: str | None, *, compares_arms: bool
) -> Arrays:
    frame, design = sample.frame, study.plan.design
    arms = _arms_present(study, sample) if compares_arms else sample.definition.arms[::-1]
    arm = np.argmax([study.in_arm(frame, name) for name in arms], axis=0)
    cluster = group_codes(frame, design.cluster) if design.cluster else None

    of_arms = [(Term("arm", design.arm, arm=name), (arm == i).astype(float)) for i, name in enumerate(arms[1:], 1)]
    of_moderator = columns_of(study, frame, moderator) if moderator else []
    columns = [(Term("intercept"), np.ones(len(frame))), *of_arms, *of_moderator]
    columns += _adjusters(study, spec, frame, cluster, leaving_out=(moderator, block_column))
    for level, in_level in of_moderator:
        for which, in_arm in of_arms:
            columns.append((Term("interaction", level.variable, level.category, which.arm), in_arm * in_level))

    y = transformed(frame[spec.outcome].to_numpy(dtype=float), spec.transform)
    if np.ptp(y) == 0:
        raise NoResult(notes.CONSTANT_OUTCOME(column=spec.outcome))
    every_column = Arrays(
        y=y,
        x=np.column_stack([values for _, values in columns]),
        terms=tuple(term for term, _ in columns),
        levels=levels_of(frame, spec.random, spec.crossed),
        arm=arm,
        arms=arms,
        cluster=cluster,
        weights=weights_of(spec, frame),
        exposure=exposure_of(spec, frame),
        blocks=group_codes(frame, block_column) if block_column else None,
        block_column=block_column or "",
        unreported=frozenset(filter(None, (design.cluster, *design.strata, *spec.levels))),
    )
    del columns  # a second copy of x
    of_levels = tuple(_check_order_of_levels(spec, frame, every_column.levels, design.cluster))
    arrays = _with_randomisation(study, spec, sample, every_column)
    if spec.site_shares:
        arrays = _with_every_share(arrays)
    arrays = without_aliased(arrays, ids={design.cluster, *spec.levels})
    if compares_arms and not moderator:
        _require_arm_apart(arrays, of_arms[0][0])
    if spec.interact:
        categorical = [name for name in spec.adjusters if study.is_categorical(name) and name != moderator]
        too_fine = [name for name in categorical if is_too_fine(spec, arrays, group_codes(frame, name))]
        arrays = with_centred_products(arrays, moderator, too_fine)
    if len(y) <= arrays.coefficient_count:
        raise SampleError(notes.TOO_FEW_ROWS())
    if spec.declaration.own:  # what would be dropped from our design matrix says nothing of its model
        return replace(with_function(study, spec, sample, arrays), notes=())
    # A variable with one category has no column at all.
    has_columns = {term.variable for term in every_column.terms} | {block_column, spec.within_sites}
    constant = [notes.CONSTANT_COLUMN(column=name) for name in spec.adjusters if name not in has_columns]
    return replace(arrays, notes=(*constant, *of_levels, *arrays.notes))


def _check_order_of_levels(spec: Spec, frame: pd.DataFrame, levels: Levels, cluster: str | None) -> Iterator[Note]:
    """Each level is split by those before it, so one that is listed after a finer level is lost."""
    for outer, name, codes, above in zip(spec.random, spec.random[1:], levels.nested[1:], levels.nested, strict=False):
        is_split = codes.max() > group_codes(frame, name).max()
        if is_split and name == cluster:
            raise SampleError(notes.CLUSTER_IS_SPLIT(column=name, outer=outer))
        if is_split and codes.max() == above.max():
            yield notes.LEVEL_ADDS_NOTHING(column=name, outer=outer)


def _with_randomisation(study: Study, spec: Spec, sample: Sample, arrays: Arrays) -> Arrays:
    """The groups that the errors, the bootstrap and the cautions go by."""
    frame, randomisation = sample.frame, randomisation_of(study, sample.pair)
    groups: dict[str, Codes] = {}
    if randomisation.unit and spec.table != "clusters" and all(name in frame for name in randomisation.unit):
        groups["units"] = group_codes(frame, *randomisation.unit)
    if randomisation.paired and randomisation.small_blocks in spec.adjusters:
        groups["pairs"] = group_codes(frame, str(randomisation.small_blocks))
    if spec.delivery:
        delivery = groups["delivery"] = delivery_groups(study, frame, spec.delivery)
        one_for_each_pupil = delivery.max() + np.cumsum(delivery < 0)
        groups["error_clusters"] = np.where(delivery < 0, one_for_each_pupil, delivery)
    if spec.error_clusters:
        groups["error_clusters"] = group_codes(frame, *spec.error_clusters)
    return replace(arrays, compares_clusters=randomisation.between_clusters, **groups)  # type: ignore[arg-type]


def with_site_shares(arrays: Arrays) -> Arrays:
    return without_aliased(_with_every_share(arrays), ids=set())


def _with_every_share(arrays: Arrays) -> Arrays:
    """Add each site's mean of each arm's columns. Their own coefficients then compare within sites (Mundlak, 1978)."""
    assert arrays.cluster is not None
    shares = {}
    for term, values in zip(arrays.terms, arrays.x.T, strict=True):
        if term.role in ("arm", "interaction") and np.ptp(means := group_means(values, arrays.cluster)) > 1e-12:
            shares[replace(term, role="share")] = means[arrays.cluster]
    return replace(arrays, x=np.column_stack([arrays.x, *shares.values()]), terms=(*arrays.terms, *shares))


def _arms_present(study: Study, sample: Sample) -> tuple[str, ...]:
    """The arm compared against, the arm compared, and then any others that have rows."""
    for arm in sample.pair:
        if not study.in_arm(sample.frame, arm).any():
            lacking = tuple(out.column for out in sample.exclusions if out.arm == arm and out.column)
            if lacking:
                raise SampleError(notes.EMPTY_ARM_LACKING(arm=arm, columns=lacking))
            raise SampleError(notes.EMPTY_ARM(arm=arm))
    others = [arm for arm in study.arms_beside(sample.pair) if arm not in sample.pair]
    return (sample.pair[1], sample.pair[0], *(arm for arm in others if study.in_arm(sample.frame, arm).any()))


def _require_arm_apart(arrays: Arrays, arm: Term) -> None:
    if arm not in arrays.confounded:
        return
    covariates = (term.variable for term in sorted(arrays.confounded, key=repr) if term.role == "covariate")
    if culprits := tuple(dict.fromkeys(covariates)):
        raise SampleError(notes.ARM_CONFOUNDED(columns=culprits))
    raise SampleError(notes.ARM_ALIASED())


def _adjusters(
    study: Study, spec: Spec, frame: pd.DataFrame, cluster: Codes | None, leaving_out: tuple[str | None, ...]
) -> Iterator[Column]:
    for name in spec.adjusters:
        if name in leaving_out:
            continue
        yield from ((term, np.nan_to_num(values)) for term, values in columns_of(study, frame, name))
        gap = frame[name].isna().to_numpy()
        if gap.any():  # only under null imputation
            yield Term("gap", name), gap.astype(float)
    if cluster is not None:
        for name in spec.cluster_means:
            for term, values in columns_of(study, frame, name, "cluster_mean"):
                yield term, _known_means(values, cluster)[cluster]


def _known_means(values: Floats, cluster: Codes) -> Floats:
    """Null imputation leaves gaps, which must not count as zeros. A cluster with no value gets the overall mean."""
    known = ~np.isnan(values)
    counts, totals = np.bincount(cluster, known), np.bincount(cluster, np.nan_to_num(values))
    return np.where(counts > 0, totals / np.maximum(counts, 1), totals.sum() / max(counts.sum(), 1))


def transformed(y: Floats, transform: Transform) -> Floats:
    match transform:
        case "none":
            return y
        case "rank_normal":  # Blom's scores, with ties averaged
            return np.asarray(special.ndtri((pd.Series(y).rank().to_numpy() - 0.375) / (len(y) + 0.25)))
        case "log" | "log1p" | "sqrt" | "square":
            with np.errstate(all="ignore"):
                result: Floats = getattr(np, transform)(y)
            reorders_scores = transform == "square" and y.min() < 0
            if reorders_scores or not np.isfinite(result).all():
                raise NoResult(notes.CANNOT_TRANSFORM(transform=transform))
            return result
        case _:
            assert_never(transform)
