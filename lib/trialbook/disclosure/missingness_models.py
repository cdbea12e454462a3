"""The logistic models of who is missing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from trialbook.plan.spec import missing_levels
from trialbook.results import notes
from trialbook.results.missing import MissingnessFit, Subset, Term

from .building import values_of
from .scope import Scope
from .summaries import included_or_excluded

_ODDS_RATIO = "odds_ratio ci_low ci_high p"


def protect_model(scope: Scope, row: MissingnessFit) -> MissingnessFit:
    main = scope.main
    sample = scope.retained().having(*row.candidates, *missing_levels(scope.plan))
    # The event is to lack every column in `of` or, if there is none, any that the primary analysis needs.
    missing = sample if row.of else sample.lacking(*main.required)
    for column in row.of:
        missing = missing.lacking(column)
    n = scope.ledger.count(sample, row.n)
    events = scope.ledger.count(missing, row.events)

    failed_for_want_of_events = row.cause is not None and events == 0
    is_safe = _has_enough_cases(scope, row) and not scope.census.is_a_school_or_two(missing)
    if not failed_for_want_of_events and not is_safe:
        return scope.build(row, n=n, events=events, cause=notes.WITHHELD())
    return scope.build(
        row,
        n=n,
        events=events,
        **values_of(row, "cause remarks candidates random predictors clustering_p"),
        terms=_without_repeats(scope, _protect_terms(scope, row)),
        subsets=tuple(_protect_subsets(scope, row, counts_are_shown=None not in (n, events))),
    )


def _without_repeats(scope: Scope, terms: Iterable[Term]) -> tuple[Term, ...]:
    """Terms that lose their names become one."""
    return tuple(dict.fromkeys(term for term in terms if not scope.builder.is_left_out(term)))


def _has_enough_cases(scope: Scope, row: MissingnessFit) -> bool:
    n, events = row.n or 0, row.events or 0
    degrees_of_freedom = n - len(row.terms) - 1
    return scope.enough(events) and scope.enough(n - events) and scope.enough(degrees_of_freedom)


def _protect_subsets(scope: Scope, row: MissingnessFit, counts_are_shown: bool) -> Iterator[Subset]:
    """The AIC and BIC of the model with no predictor give both n and the events."""
    for subset in row.subsets:
        if counts_are_shown:
            yield scope.build(subset, **values_of(subset, "cause aic bic"))
        else:
            yield scope.build(subset, cause=subset.cause)


def _protect_terms(scope: Scope, row: MissingnessFit) -> Iterator[Term]:
    gives_the_table = _is_saturated(scope, row)
    sizes = _smaller_counts(scope)
    for term in row.terms:
        if term.variable == scope.plan.design.arm:
            is_common = _every_arm_lost_enough(scope)
        elif term.category is None:  # a slope
            is_common = True
        elif term.variable in scope.identifiers or not scope.categories.is_categorical("pupils", term.variable):
            yield scope.build(term)  # nothing says how rare the category is, so it is not even named
            continue
        else:
            compared = (term.category, _reference_category(scope, row, term.variable, sizes))
            is_common = all(scope.enough(sizes.get((term.variable, category))) for category in compared)

        if is_common and not gives_the_table:
            yield scope.build(term, category=term.category, **values_of(term, _ODDS_RATIO))
        else:
            yield scope.build(term, category=term.category)


def _is_saturated(scope: Scope, row: MissingnessFit) -> bool:
    """With one or two factors and nothing else, the odds ratios and their errors give the table of counts."""
    variables = {term.variable for term in row.terms}
    others = variables - {scope.plan.design.arm}
    return len(variables) <= 2 and all(scope.categories.is_categorical("pupils", variable) for variable in others)


def _every_arm_lost_enough(scope: Scope) -> bool:
    amounts = scope.results.missing.amounts
    return all(scope.enough(amount.missing) for amount in amounts if amount.arm and amount.variable is None)


def _smaller_counts(scope: Scope) -> dict[tuple[str, str | None], int]:
    """For each column and category, the smaller of its counts among the pupils included and those excluded."""
    sizes: dict[tuple[str, str | None], int] = {}
    for summary in scope.results.missing.comparison:
        if summary.category is None:
            continue
        key, count = (summary.variable, summary.category), summary.count or 0
        if scope.census.is_a_school_or_two(included_or_excluded(scope, summary.sample).being(*key)):
            count = 0  # however many they are, they are too few to describe
        sizes[key] = min(count, sizes.get(key, count))
    return sizes


def _reference_category(
    scope: Scope, row: MissingnessFit, variable: str, sizes: dict[tuple[str, str | None], int]
) -> str | None:
    """The category that the others are compared with: the first that is counted and has no term."""
    with_terms = {term.category for term in row.terms if term.variable == variable}
    for category in scope.categories.listed["pupils", variable]:
        if category not in with_terms and (variable, category) in sizes:
            return category
    return None
