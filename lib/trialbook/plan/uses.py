"""Every column and expression that a plan uses, so that the data can be checked before anything is fitted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from .schema import Plan
from .spec import KeyPath, planned

Role = Literal[
    "category",  # categorical whatever it holds
    "group",  # names groups, so may mix numbers and text; stays numeric if it is all numbers
    "number",  # numeric; yes/no counts as 1/0
    "binary",  # 0 or 1, yes or no
    "any",  # continuous or categorical
    "condition",  # not a column but an expression that selects rows
]


@dataclass(frozen=True)
class Use:
    text: str  # the column's name, or the expression
    role: Role
    key: KeyPath  # where the params file says so
    table: str = "pupils"


def _each(texts: Iterable[str | None] | None, role: Role, key: KeyPath, table: str = "pupils") -> Iterator[Use]:
    return (Use(text, role, key, table) for text in texts or () if text)


def uses(plan: Plan) -> tuple[Use, ...]:
    """What the analyses read. The inputs of `derive` and the keys of joins are the data layer's own business."""
    return tuple(dict.fromkeys((*_in_models(plan), *_in_missing(plan), *_in_tables(plan))))


def _in_models(plan: Plan) -> Iterator[Use]:
    design = plan.design
    tables = [outcome.table for outcome in plan.outcomes.values()] + [entry.table for entry in plan.describe.values()]
    for table in dict.fromkeys(("pupils", *tables)):
        yield Use(design.arm, "category", ("design", "arm"), table)
        yield from _each([design.cluster], "category", ("design", "cluster"), table)
    yield from _each(design.cluster_parts, "group", ("design", "cluster"))
    yield from _each(design.strata, "category", ("design", "strata"))
    yield from _each(design.delivery_within, "group", ("design", "delivery_within"))
    for name in ("within", "delivery"):
        yield from _each([getattr(design, name)], "category", ("design", name))
    for model in planned(plan):
        spec = model.spec
        yield Use(spec.outcome, "binary" if spec.binary else "number", ("outcomes", spec.outcome), spec.table)
        yield from _each([spec.exposure], "number", ("outcomes", spec.outcome, "exposure"), spec.table)
        yield from _each([spec.population], "condition", model.origin("population"), spec.table)
        if plan.descriptive_only:
            yield from _each(spec.baseline, "any", model.origin("baseline"), spec.table)
            yield from _each([spec.where], "condition", model.origin("where"), spec.table)
            continue
        added = {
            column: (*path, "add_covariates") for path, keys in model.layers for column in keys.add_covariates or ()
        }
        for column in spec.covariates:
            yield Use(column, "any", added.get(column, model.origin("covariates")), spec.table)
        for name in ("baseline", "cluster_means"):
            yield from _each(getattr(spec, name), "any", model.origin(name), spec.table)
        yield from _each([spec.weights], "number", model.origin("weights"), spec.table)
        for name in ("random", "crossed", "error_clusters"):
            yield from _each(getattr(spec, name), "group", model.origin(name), spec.table)
        yield from _each([spec.where], "condition", model.origin("where"), spec.table)
    if plan.descriptive_only:
        return
    for name, subgroup in plan.subgroups.items():
        for outcome in plan.outcomes_of(subgroup):
            yield Use(subgroup.column, "any", ("subgroups", name, "column"), plan.outcomes[outcome].table)
    for name, association in plan.associations.items():
        for outcome in plan.outcomes_of(association):
            table = plan.outcomes[outcome].table
            yield Use(association.column, "number", ("associations", name, "column"), table)
            yield from _each([association.where], "condition", ("associations", name, "where"), table)
    for name, compliance in plan.compliance.items():
        for outcome in plan.outcomes_of(compliance):
            table = plan.outcomes[outcome].table
            yield Use(compliance.column, "number", ("compliance", name, "column"), table)
            yield from _each(compliance.first_stage, "any", ("compliance", name, "first_stage"), table)
            yield from _each([compliance.where], "condition", ("compliance", name, "where"), table)


def _in_missing(plan: Plan) -> Iterator[Use]:
    missing, table = plan.missing, plan.outcomes[plan.primary].table
    if missing is None or plan.descriptive_only:
        return
    for name in ("by", "predictors", "auxiliary"):
        yield from _each(getattr(missing, name), "any", ("missing", name), table)
    yield from _each(missing.random, "group", ("missing", "random"), table)
    yield from _each([missing.denominator], "condition", ("missing", "denominator"), table)
    for name, model in missing.models.items():
        yield from _each(model.of + (model.predictors or ()), "any", ("missing", "models", name), table)


def _in_tables(plan: Plan) -> Iterator[Use]:
    flow = plan.flow
    for i, early in enumerate(flow.before):
        yield from _each([early.where], "condition", ("flow", "before", i, "where"))
        yield from _each([early.reason], "category", ("flow", "before", i, "reason"))
    for i, late in enumerate(flow.after):
        yield Use(late.where, "condition", ("flow", "after", i, "where"))
    yield from _each([flow.received], "condition", ("flow", "received"))
    yield from _each([flow.reason], "category", ("flow", "reason"))
    yield from _each([flow.cluster_reason], "category", ("flow", "cluster_reason"), "clusters")
    yield from _each([flow.estimated_pupils], "number", ("flow", "estimated_pupils"), "clusters")
    yield from _each(plan.balance.pupils, "any", ("balance", "pupils"))
    yield from _each(plan.balance.clusters, "any", ("balance", "clusters"), "clusters")
    for name, description in plan.describe.items():
        table = description.table
        yield from _each(description.variables, "any", ("describe", name, "variables"), table)
        yield from _each([description.by], "group", ("describe", name, "by"), table)
        yield from _each([description.where], "condition", ("describe", name, "where"), table)
        yield from _each([description.population], "condition", ("describe", name, "population"), table)
