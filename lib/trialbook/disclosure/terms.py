"""A model's other coefficients."""

from __future__ import annotations

from trialbook.results.estimates import Coefficient, Estimate

from .building import values_of
from .scope import Scope

FEWEST_SCHOOLS = 2.5  # more than two, by a measure that is not a whole number


def protect_terms(scope: Scope, row: Estimate) -> list[Coefficient]:
    """Those of a main analysis that are safe. The others are not even named.

    The same coefficient in two analyses could be set against itself, so no other analysis shows any.
    """
    if row.kind != "main":
        return []
    return [
        scope.build(term, category=term.category, **values_of(term, "estimate se df ci_low ci_high p"))
        for term in row.terms
        if _is_safe(scope, row, term)
    ]


def slope_is_safe(scope: Scope, row: Estimate) -> bool:
    """Whether an association may be shown."""
    slopes = (term for term in row.terms if (term.role, term.variable) == ("covariate", row.slope_on))
    return any(_is_safe(scope, row, term) for term in slopes)


def _rests_on_enough(scope: Scope, term: Coefficient) -> bool:
    describes_a_school = term.rests_on_clusters is not None and term.rests_on_clusters < FEWEST_SCHOOLS
    return scope.enough(round(term.rests_on_rows or 0, 6)) and not describes_a_school


def _is_safe(scope: Scope, row: Estimate, term: Coefficient) -> bool:
    if term.role == "arm":
        return term.arm == row.arm  # it is the estimate itself
    # The intercept is the mean of whoever is in the first category of everything.
    if term.variable is None or term.variable in scope.identifiers or not _rests_on_enough(scope, term):
        return False
    if term.is_slope:
        return True
    # A gap between two groups gives a table of counts where the outcome has few values, and the group of those who
    # lack a covariate may be one whose size is withheld.
    has_few_values = scope.categories.is_categorical(row.sample.table, row.outcome)
    counts_those_missing = "gap" in (term.role, term.of)
    return row.model.outcome_type == "continuous" and not has_few_values and not counts_those_missing
