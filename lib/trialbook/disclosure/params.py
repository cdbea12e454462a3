"""The params are published as written, so disclosure control can only refuse them or warn of what they hold."""

from __future__ import annotations

import re
from collections.abc import Iterator

from trialbook.errors import InputError, Problem
from trialbook.plan.schema import Plan
from trialbook.plan.uses import uses

from .conditions import LITERAL


def identifier_columns(plan: Plan) -> set[str]:
    """The columns whose values name a school, a class, a delivery group or a person."""
    columns = {use.text for use in uses(plan) if use.key[-1] in ("random", "crossed", "error_clusters", "delivery")}
    columns -= set(plan.design.strata)
    if plan.data:
        for source in (plan.data.pupils, plan.data.clusters, *plan.data.tables.values()):
            if source and len(source.id) == 1:
                columns.add(source.id[0])
    if plan.design.cluster:
        columns.add(plan.design.cluster)
    columns.update(plan.design.cluster_parts[:1])  # the school, in [school, form]
    return columns


def refuse_identifiers(plan: Plan, file: str | None = None) -> None:
    """Refuse params that name a school or a person. They must leave unchanged for the report to be rebuilt."""
    if plan.disclosure is None:
        return
    expressions = {use.key: use.text for use in uses(plan) if use.role == "condition"}
    expressions |= {("derive", name): derivation.value for name, derivation in plan.derive.items()}
    problems = []
    for column in sorted(identifier_columns(plan)):
        places = [key for key, text in expressions.items() if _quotes_values(text, column)]
        if about := plan.variables.get(column):
            places += [("variables", column, name) for name in ("labels", "phrases") if getattr(about, name)]
        if any(_quotes_values(text, column) for text in plan.report.conditions):
            places.append(("report", "conditions"))
        for place in places:
            message = f"{'.'.join(map(str, place))} names values of '{column}', and the params leave with the results."
            fix = "put a column in the data that marks those rows, and use that instead."
            problems.append(Problem(message, file, fix=fix))
    if problems:
        raise InputError(*problems)


def _quotes_values(expression: str, column: str) -> bool:
    name = rf"(?<![\w.])`?{re.escape(column)}`?(?![\w.])"
    comparison = r"\s*(?:[=!]=|(?:not\s+)?in\b|%in%)\s*"
    patterns = (
        rf"{name}{comparison}(?:c?\(|\[)?\s*(?:{LITERAL})",  # school == 12, school in [12, 13]
        rf"(?:{LITERAL}){comparison}{name}",  # 12 == school
        rf"\(\s*{name}\s*,\s*[{{\[]",  # a function of the column and a list or mapping of its values
    )
    return any(re.search(pattern, expression, re.IGNORECASE) for pattern in patterns)


def stated_pupils(plan: Plan) -> Iterator[int | None]:
    """The counts of pupils that the params give for the stages before randomisation."""
    for stage in plan.flow.before:
        yield stage.pupils
        for exclusion in stage.excluded.values():
            yield exclusion.pupils
