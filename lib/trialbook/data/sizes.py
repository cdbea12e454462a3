"""Columns with more categories than a model or a table can take. They are refused before any is built."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.errors import Problem
from trialbook.limits import MAX_CATEGORIES, MAX_LONE_CATEGORIES, MAX_SUBGROUP_LEVELS
from trialbook.plan.load import Params
from trialbook.plan.uses import Use, uses

from .dataset import Dataset

# These keys name groups that are never spread into columns or rows, so there can be any number.
_GROUPINGS = ("cluster", "within", "delivery", "random", "crossed", "error_clusters")


def too_many_categories(params: Params, data: Dataset) -> Iterator[Problem]:
    refused: set[str] = set()
    for use in uses(params.plan):
        if use.text not in refused and _has_categories(use, data) and (fault := _fault(use, data)):
            refused.add(use.text)
            yield params.origin.problem(use.key, *fault)


def _has_categories(use: Use, data: Dataset) -> bool:
    if use.role == "condition" or use.key[-1] in _GROUPINGS or use.text not in data.tables[use.table]:
        return False
    return use.text in data.categorical or use.key[-1] == "by"


def _fault(use: Use, data: Dataset) -> tuple[str, str] | None:
    """What is wrong, and the fix."""
    counts = data.tables[use.table][use.text].value_counts()
    categories, alone = int((counts > 0).sum()), int((counts == 1).sum())
    has = f"'{use.text}' has {categories:,} categories"
    if categories > MAX_LONE_CATEGORIES and alone > counts.sum() / 2:
        message = (
            f"{has}, mostly of one row each, as an id has. The limit for such a column is {MAX_LONE_CATEGORIES:,}."
        )
        return message, f"name another column; or, if it is a score, set variables.{use.text}.type to continuous."
    is_a_subgroup = use.key[0] == "subgroups" and use.key[2:] == ("column",)  # and not a covariate of its model
    if is_a_subgroup and categories > MAX_SUBGROUP_LEVELS:
        return f"{has}, and a subgroup may have at most {MAX_SUBGROUP_LEVELS:,}.", "combine them with `derive`."
    if categories > MAX_CATEGORIES:
        fix = "combine them with `derive`; or, in a model, list the column under `random`."
        return f"{has}, and the limit is {MAX_CATEGORIES:,}.", fix
    return None
