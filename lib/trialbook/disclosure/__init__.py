"""Disclosure control: the results as they may leave a secure environment. docs/secure.md gives the rules."""

from __future__ import annotations

from trialbook.results.model import Protection, Results

from . import estimates, fit_statistics, flow, labels, power, summaries
from .groups import Group, Trait
from .labels import refuse_identifiers
from .missing import missing_data
from .plots import Plots
from .rules import rules
from .scope import Scope
from .tallies import Tally, tallies

__all__ = ["Tally", "protect", "refuse_identifiers", "tallies"]


def protect(results: Results) -> Results:
    """Apply the plan's disclosure control, once. Without any, or a second time, the results are unchanged."""
    settings = results.plan.disclosure
    if settings is None or results.disclosure is not None:
        return results
    refuse_identifiers(results.plan)
    scope = Scope(results, settings.threshold)
    _censored(scope)  # to fill the ledger
    warnings = (*results.warnings, *_settle(scope), *labels.small_counts_stated(scope))
    shown = _censored(scope).changed(warnings=warnings)
    return labels.reworded(scope, shown).changed(
        provenance=results.provenance.changed(inputs=tuple(labels.inputs(scope, shown))),
        disclosure=Protection(threshold=settings.threshold, rules=rules(settings.threshold)),
    )


def _settle(scope: Scope) -> list[str]:
    """Decide which counts are shown. If that cannot be done safely for a table, none of its counts is."""
    from .suppression import InconsistentCountsError, to_show

    arms = [Trait("is", scope.plan.design.arm, arm) for arm in scope.results.arms]
    shown: list[Group] = []
    warnings = []
    for table, book in scope.ledger.books.items():
        try:
            shown += to_show(book, arms, scope.threshold) if book.cells else []
        except InconsistentCountsError:
            warnings.append(
                f"Disclosure control could not reconcile the counts of '{table}' with one another, so it withheld "
                "them all. This is a fault in trialbook: please report it, with the params."
            )
    scope.ledger.settle(shown)
    return warnings


def _censored(scope: Scope) -> Results:
    results = scope.results
    stages, losses = tuple(flow.flow(scope)), tuple(flow.losses(scope))
    balance, descriptives = tuple(summaries.balance(scope)), tuple(summaries.descriptives(scope))
    fitted = estimates.estimates(scope, summaries.hidden_for_clusters((*balance, *descriptives)))
    mdes, plots = tuple(power.mdes(scope, fitted)), Plots(scope, fitted)
    return results.changed(
        flow=stages,
        losses=losses,
        estimates=fitted,
        effect_definitions=tuple(fit_statistics.effect_definitions(scope, fitted)),
        iccs=tuple(fit_statistics.iccs(scope)),
        correlations=tuple(fit_statistics.correlations(scope)),
        ladder=tuple(fit_statistics.ladder(scope)),
        joint=tuple(fit_statistics.joint(scope, fitted)),
        balance=balance,
        imbalance=tuple(summaries.imbalance(scope, balance)),
        chance_imbalance=tuple(summaries.chance_imbalance(scope, balance)),
        outcome_summaries=tuple(summaries.outcome_summaries(scope)),
        descriptives=descriptives,
        histograms=tuple(plots.histograms()),
        quantiles=tuple(plots.quantiles()),
        predictive_checks=tuple(plots.predictive_checks()),
        missing=missing_data(scope, losses, fitted).changed(checks=tuple(plots.imputation_checks())),
        mdes=mdes,
        security=tuple(power.security(scope, mdes)),
        # Its counts are of whole files, and would need relating to every table.
        data_log=tuple(step.changed(count=None) for step in results.data_log),
    )
