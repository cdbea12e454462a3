"""Missing data: how much is missing, under which codes and in which patterns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.results.descriptions import Loss
from trialbook.results.estimates import Estimate
from trialbook.results.missing import Amount, ClusterBand, Code, Decision, Flux, MissingData, Pattern

from .building import Values, values_of
from .estimates import fitted_main_estimates
from .groups import Group
from .imputation_checks import protect_imputation_checks
from .ledger import Worth
from .missingness_models import protect_model
from .plots import Plots
from .scope import Scope
from .stress_tests import protect_lee_bounds, protect_tipping_point
from .summaries import protect_comparison


def protect_missing_data(
    scope: Scope, shown_losses: Sequence[Loss], shown_estimates: Sequence[Estimate], plots: Plots
) -> MissingData:
    missing = scope.results.missing
    fitted = fitted_main_estimates(shown_estimates)
    fitted_arms = {(arm, versus) for outcome, arm, versus in fitted if outcome == scope.plan.primary}
    patterns = _protect_patterns(scope)
    return scope.build(
        missing,
        notes=missing.notes,
        patterns=patterns,
        flux=tuple(_protect_flux(scope, patterns)),
        amounts=tuple(_protect_amounts(scope)),
        codes=_protect_codes(scope, shown_losses),
        cluster_bands=tuple(_protect_cluster_bands(scope)),
        comparison=tuple(protect_comparison(scope)),
        models=[protect_model(scope, row) for row in missing.models],
        decision=_protect_decision(scope),
        tipping_points=[protect_tipping_point(scope, row, fitted_arms) for row in missing.tipping_points],
        lee_bounds=[protect_lee_bounds(scope, row, fitted_arms) for row in missing.lee_bounds],
        checks=tuple(protect_imputation_checks(scope, plots)),
    )


def _count_missing(scope: Scope, row: Amount | Decision, everyone: Group, present: Group) -> Values:
    """A row's `n` and `missing`. Those who are `present` are in no table, but are protected too."""
    if row.n is not None and row.missing is not None:
        scope.ledger.record_unshown(present, row.n - row.missing)
    return {
        "n": scope.ledger.count(everyone, row.n),
        "missing": scope.ledger.count(everyone.less(present), row.missing),
    }


def _protect_amounts(scope: Scope) -> Iterator[Amount]:
    rows = [row for row in scope.results.missing.amounts if row.by not in scope.identifiers]
    for row in rows:
        group = scope.randomised(row.arm)
        if row.by:
            levels = [other.group for other in rows if other.by == row.by]
            scope.ledger.record_levels(group, row.by, filter(None, levels))
            group = group.lacking(row.by) if row.group is None else group.being(row.by, row.group)
        present = group.having(row.variable) if row.variable else group.also(scope.analysed().traits)
        yield scope.build(row, group=row.group, **_count_missing(scope, row, group, present))


def _protect_codes(scope: Scope, shown_losses: Sequence[Loss]) -> list[Code]:
    rows = scope.results.missing.codes
    in_flow = {(loss.arm, loss.code, loss.pupils) for loss in shown_losses if loss.after == "randomised"}
    counts: dict[Code, int | None] = {}
    for variable, arm in dict.fromkeys((row.variable, row.arm) for row in rows):
        codes = [row for row in rows if row.variable == variable and row.arm == arm]
        if variable == scope.main.outcome:
            # The flow splits the same pupils by reason, and has the first claim. Only what it shows is repeated.
            counts |= {row: row.count for row in codes if (arm, row.code, row.count) in in_flow}
        else:
            counts |= _count_codes(scope, variable, arm, codes)
    return [scope.build(row, count=counts.get(row)) for row in rows]


def _count_codes(scope: Scope, variable: str, arm: str, codes: Sequence[Code]) -> dict[Code, int | None]:
    """Those who lack a variable are those with each code, and those with a plain blank."""
    lacking = scope.randomised(arm).lacking(variable)
    parts = {row: lacking.coded(variable, row.code) for row in codes}
    counts = {row: scope.ledger.count_listed(part, row.count) for row, part in parts.items()}

    totals = {(row.variable, row.arm): row.missing or 0 for row in scope.results.missing.amounts}
    blanks = lacking.part(f"no code in {variable}")
    scope.ledger.count_listed(blanks, totals[variable, arm] - sum(row.count or 0 for row in codes), Worth.UNSHOWN)
    scope.ledger.record_sum(lacking, [*parts.values(), blanks])
    return counts


def _protect_cluster_bands(scope: Scope) -> Iterator[ClusterBand]:
    """The flow gives their total, and the last band, which is the schools that had nobody analysed."""
    rows = scope.results.missing.cluster_bands
    for arm in dict.fromkeys(row.arm for row in rows):
        bands = [row for row in rows if row.arm == arm]
        total = sum(row.clusters or 0 for row in bands)
        analysed = total - (bands[-1].clusters or 0)
        if not scope.enough(analysed):
            yield from map(scope.build, bands)
            continue
        schools = scope.in_arm(Group("bands" if scope.is_first else f"bands of {scope.plan.primary}"), arm)
        parts = [schools.part("band", row.band) for row in bands]
        scope.ledger.record_known(schools, total)
        scope.ledger.record_known(parts[-1], bands[-1].clusters)
        scope.ledger.record_sum(schools, parts)
        for row, part in zip(bands, parts, strict=True):
            yield scope.build(row, clusters=scope.ledger.count(part, row.clusters))


def _protect_patterns(scope: Scope) -> list[Pattern]:
    rows = scope.results.missing.patterns
    if not rows or not scope.is_first:  # the ledger can relate only one set of patterns to the other counts
        return []
    ledger, everyone = scope.ledger, scope.randomised()
    variables = [row.variable for row in scope.results.missing.flux]
    complete_cases = everyone.having(*variables)
    parts = {row: everyone.part("pattern", row.missing) for row in rows}
    traits_by_part, people = {}, {}
    for row, part in parts.items():
        present = [variable for variable in variables if variable not in row.missing]
        people[row] = everyone.having(*present)
        traits_by_part[part] = people[row].traits
        for variable in row.missing:
            people[row] = people[row].lacking(variable)
    ledger.record_patterns(everyone, complete_cases.traits, traits_by_part)

    # Named by what they have, the complete cases can be seen to hold the analysed sample.
    ledger.record_unshown(complete_cases, next((row.count for row in rows if not row.missing), 0))
    ledger.record_unshown(scope.analysed(), sum(scope.stage("analysed", arm).pupils or 0 for arm in scope.results.arms))

    shown = [scope.build(row, count=ledger.count_listed(parts[row], row.count, who=people[row])) for row in rows]
    # They came in order of size, which would bound the withheld ones.
    return sorted(shown, key=lambda row: (-(row.count or 0), len(row.missing), row.missing))


def _protect_flux(scope: Scope, shown_patterns: Sequence[Pattern]) -> Iterator[Flux]:
    """Influx and outflux are ratios of the patterns' counts."""
    every_count_is_shown = scope.is_first and all(row.count is not None for row in shown_patterns)
    for row in scope.results.missing.flux:
        if every_count_is_shown:
            yield scope.build(row, **values_of(row, "influx outflux fico"))
        else:
            yield scope.build(row)


def _protect_decision(scope: Scope) -> Decision | None:
    row, procedure, main = scope.results.missing.decision, scope.plan.missing, scope.main
    if row is None or procedure is None:
        return None
    group = scope.passing(scope.retained(), procedure.denominator)
    if procedure.impute == "covariates":
        group = group.having(main.outcome)
    absent = row.not_in_file or 0
    in_file = row.changed(n=(row.n or 0) - absent, missing=(row.missing or 0) - absent)
    shown = _count_missing(scope, in_file, group, group.having(*main.columns))
    shown = {name: scope.with_absent(count, absent, None) for name, count in shown.items()}
    return scope.build(row, not_in_file=scope.with_absent(0, absent, None) or None, **shown)
