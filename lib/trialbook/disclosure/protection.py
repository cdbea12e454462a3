"""Protecting one run's results, from start to finish."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from trialbook.plan.files import without_folders
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.ledger import Entry
from trialbook.results.model import Account, Protection, Results
from trialbook.results.notes import Note
from trialbook.results.ratings import Mdes, SecurityRating

from . import estimates, fit_statistics, flow, imbalance, missing, power, records, summaries
from .groups import Group, Trait
from .own_tables import protect_own_tables
from .params import refuse_identifiers, stated_pupils
from .plots import Plots
from .scope import Scope
from .wording import rules_in_words


def protect(results: Results) -> Results:
    """Apply the plan's disclosure control, once. Without any, or a second time, the results are unchanged."""
    settings = results.plan.disclosure
    if settings is None or results.disclosure is not None:
        return results
    refuse_identifiers(results.plan)
    if results.registration:
        refuse_identifiers(
            results.registration.registered.model_copy(update={"disclosure": settings}), results.plan.registered
        )
    scope = Scope(results, settings.threshold)

    # The first pass only fills the ledger. In the second, the ledger returns just the counts that may be shown.
    _protect_tables(scope)
    warnings = _settle_ledger(scope)
    # That decides which statistics could be shown. In the third, only those that are safe together are.
    scope.statistics.forget()
    _protect_tables(scope)
    scope.statistics.settle()
    tables = _protect_tables(scope)

    if any(map(scope.small, stated_pupils(results.plan))):
        warnings.append(notes.SMALL_COUNT_IN_PARAMS())
    protection = Protection(threshold=settings.threshold, rules=rules_in_words(settings.threshold))
    protected = scope.build(
        results,
        **tables,
        provenance=records.protect_provenance(scope, tables["flow"]),
        variables=records.protect_variables(scope, tables),
        remarks=(*results.remarks, *warnings),
        disclosure=scope.build(protection),
    )
    plans = [results.plan]
    if results.registration:
        plans.append(results.registration.registered)
    return type(protected).model_validate(without_folders(protected.model_dump(), *plans))


def _protect_tables(scope: Scope) -> dict[str, Any]:
    """Each table of the results, by its field's name. A table that is not here is withheld whole.

    The order in which counts reach the ledger breaks ties between them, so changing it changes what is withheld.
    """
    results = scope.results
    stages = tuple(flow.protect_stages(scope))
    losses = tuple(flow.protect_losses(scope))
    balance = tuple(summaries.protect_balance(scope))
    descriptives = tuple(summaries.protect_descriptives(scope))
    hidden_columns = summaries.hidden_school_columns((*balance, *descriptives))
    shown_estimates = estimates.protect_estimates(scope, hidden_columns)
    mdes = tuple(power.protect_mdes(scope, shown_estimates))
    plots = Plots(scope, shown_estimates)
    tables: dict[str, Any] = {
        "flow": stages,
        "losses": losses,
        "balance": balance,
        "descriptives": descriptives,
        "own_tables": tuple(protect_own_tables(scope, descriptives)),
        "estimates": shown_estimates,
        "mdes": mdes,
        "effect_definitions": tuple(fit_statistics.protect_effect_definitions(scope, shown_estimates)),
        "iccs": tuple(fit_statistics.protect_iccs(scope)),
        "correlations": tuple(fit_statistics.protect_correlations(scope)),
        "ladder": tuple(fit_statistics.protect_ladder(scope)),
        "joint": tuple(fit_statistics.protect_joint(scope, shown_estimates)),
        "imbalance": tuple(imbalance.protect_imbalance(scope, balance)),
        "chance_imbalance": tuple(imbalance.protect_chance_imbalance(scope, balance)),
        "outcome_summaries": tuple(summaries.protect_outcome_summaries(scope)),
        "histograms": tuple(plots.protect_histograms()),
        "quantiles": tuple(plots.protect_quantiles()),
        "predictive_checks": tuple(plots.protect_predictive_checks()),
        "missing": missing.protect_missing_data(scope, losses, shown_estimates, plots),
        # Nothing in these needs a decision.
        "comparisons": tuple(map(scope.build, results.comparisons)),
        "cost": tuple(map(scope.build, results.cost)),
        "data_log": tuple(map(scope.build, results.data_log)),
    }
    return tables | _protect_each_primary(scope, mdes, shown_estimates, plots)


def _protect_each_primary(
    first: Scope, first_mdes: Sequence[Mdes], shown_estimates: Sequence[Estimate], plots: Plots
) -> dict[str, Any]:
    """The ledger and the ratings, and the tables that each further primary outcome has of its own."""
    results = first.results
    accounts = {row.outcome: _protect_account(first, row, shown_estimates, plots) for row in results.further_primaries}
    entries: list[Entry] = []
    ratings: list[SecurityRating] = []
    for outcome in results.plan.primaries:
        scope = first.about(outcome)
        entries += flow.protect_ledger(scope)
        ratings += power.protect_security(scope, accounts[outcome].mdes if outcome in accounts else first_mdes)
    return {
        "ledger": entries,
        "further_primaries": tuple(accounts.values()),
        "security": ratings[: len(results.security)],
        "further_security": ratings[len(results.security) :],
    }


def _protect_account(first: Scope, account: Account, shown_estimates: Sequence[Estimate], plots: Plots) -> Account:
    scope = first.about(account.outcome)
    stages, losses = tuple(flow.protect_stages(scope)), tuple(flow.protect_losses(scope))
    balance = tuple(summaries.protect_balance(scope))
    return scope.build(
        account,
        flow=stages,
        losses=losses,
        balance=balance,
        imbalance=tuple(imbalance.protect_imbalance(scope, balance)),
        mdes=tuple(power.protect_mdes(scope, shown_estimates)),
        missing=missing.protect_missing_data(scope, losses, shown_estimates, plots),
    )


def _settle_ledger(scope: Scope) -> list[Note]:
    """Decide which counts are shown. If that cannot be done safely for a table, none is, and a warning is returned."""
    from .suppression import InconsistentCountsError, to_show  # SciPy is slow to import, and `check` does not need it

    arms = [Trait("is", scope.plan.design.arm, arm) for arm in scope.results.arms]
    shown: list[Group] = []
    warnings = []
    for table, book in scope.ledger.books.items():
        if not book.cells:
            continue
        try:
            shown += to_show(book, arms, scope.threshold, scope.census)
        except InconsistentCountsError:
            warnings.append(notes.COUNTS_UNRECONCILED(table=table))
    scope.ledger.settle(shown)
    return warnings
