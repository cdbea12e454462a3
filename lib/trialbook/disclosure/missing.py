"""Missing data: the amounts, the models of who is missing, and the analyses that stand on those counts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.plan.spec import missing_levels
from trialbook.results.descriptions import Loss, code_as_reason
from trialbook.results.estimates import Estimate
from trialbook.results.missing import (
    Amount,
    ClusterBand,
    Code,
    Decision,
    LeeBounds,
    MissingData,
    MissingnessFit,
    Pattern,
    Term,
    TippingPoint,
)
from trialbook.results.notes import WITHHELD

from .groups import Group
from .ledger import Worth
from .scope import Scope
from .summaries import comparison


def missing_data(scope: Scope, losses: Sequence[Loss], estimates: Sequence[Estimate]) -> MissingData:
    """All but the imputation checks, which are plots."""
    found = scope.results.missing
    patterns = _patterns(scope)
    # Influx and outflux are ratios of the patterns' counts.
    ratios = {} if all(row.count is not None for row in patterns) else dict.fromkeys(("influx", "outflux", "fico"))
    key = ("main", scope.plan.primary)
    fitted = {(row.arm, row.versus) for row in estimates if (row.kind, row.outcome) == key and not row.failure}
    return found.changed(
        amounts=tuple(_amounts(scope)),
        codes=tuple(_codes(scope, losses)),
        cluster_bands=tuple(_cluster_bands(scope)),
        patterns=patterns,
        flux=tuple(row.changed(**ratios) for row in found.flux),
        comparison=tuple(comparison(scope)),
        models=tuple(_model(scope, row) for row in found.models),
        decision=found.decision and _decision(scope, found.decision),
        tipping_points=tuple(_tipping(scope, row, (row.arm, row.versus) in fitted) for row in found.tipping_points),
        lee_bounds=tuple(_lee(scope, row, (row.arm, row.versus) in fitted) for row in found.lee_bounds),
    )


def _split(scope: Scope, group: Group, present: Group, n: int | None, absent: int | None) -> tuple[int | None, ...]:
    """A count and how many of them are missing, with the rest protected too."""
    if n is not None and absent is not None:
        scope.ledger.unshown(present, n - absent)
    return scope.ledger.count(group, n), scope.ledger.count(group.less(present), absent)


def _amounts(scope: Scope) -> Iterator[Amount]:
    rows = [row for row in scope.results.missing.amounts if row.by not in scope.identifiers]
    for row in rows:
        group = scope.randomised(row.arm)
        if row.by:
            scope.ledger.only(group, row.by, (own.group or "" for own in rows if own.by == row.by))
            group = group.being(row.by, row.group or "")
            if scope.names_a_school(row.by, row.group):
                scope.ledger.count(group, row.n, secret=True)
                scope.ledger.count(group.less(scope.analysed()), row.missing, secret=True)
        present = group.having(row.variable) if row.variable else group.also(scope.analysed().traits)
        n, missing = _split(scope, group, present, row.n, row.missing)
        yield row.changed(n=n, missing=missing)


def _codes(scope: Scope, losses: Sequence[Loss]) -> Iterator[Code]:
    rows, ledger = scope.results.missing.codes, scope.ledger
    totals = {(row.variable, row.arm): row.missing or 0 for row in scope.results.missing.amounts}
    reasons = {(row.arm, row.reason, row.pupils) for row in losses if row.after == "randomised"}
    shown: dict[Code, int | None] = {}
    for variable, arm in dict.fromkeys((row.variable, row.arm) for row in rows):
        own = [row for row in rows if (row.variable, row.arm) == (variable, arm)]
        if variable == scope.main.outcome:  # the flow splits the same pupils by reason, and has the first claim
            shown |= {row: row.count if (arm, code_as_reason(row.code), row.count) in reasons else None for row in own}
            continue
        whole = scope.randomised(arm).lacking(variable)
        parts = [whole.part(f"code in {variable}", row.code) for row in own]
        shown |= {row: ledger.listed(part, row.count) for row, part in zip(own, parts, strict=True)}
        blank, rest = whole.part(f"no code in {variable}"), totals[variable, arm] - sum(row.count or 0 for row in own)
        ledger.listed(blank, rest, Worth.UNSHOWN)
        ledger.adds_up(whole, [*parts, blank])
    return (row.changed(count=shown[row]) for row in rows)


def _cluster_bands(scope: Scope) -> Iterator[ClusterBand]:
    """The flow gives their total, and the last band, which is the schools that had nobody analysed."""
    rows = scope.results.missing.cluster_bands
    for arm in dict.fromkeys(row.arm for row in rows):
        own = [row for row in rows if row.arm == arm]
        total = sum(row.clusters or 0 for row in own)
        if not scope.enough(total - (own[-1].clusters or 0)):
            yield from (row.changed(clusters=None) for row in own)
            continue
        whole = scope.in_arm(Group("bands"), arm)
        parts = [whole.part("band", row.band) for row in own]
        scope.ledger.count(whole, total, Worth.KNOWN)
        scope.ledger.count(parts[-1], own[-1].clusters, Worth.KNOWN)
        scope.ledger.adds_up(whole, parts)
        shown = [scope.ledger.count(part, row.clusters) for row, part in zip(own, parts, strict=True)]
        yield from (row.changed(clusters=count) for row, count in zip(own, shown, strict=True))


def _patterns(scope: Scope) -> tuple[Pattern, ...]:
    found, whole = scope.results.missing, scope.randomised()
    variables = [row.variable for row in found.flux]
    parts = {row: whole.part("pattern", row.missing) for row in found.patterns}
    if parts:
        present = {row: whole.having(*(name for name in variables if name not in row.missing)) for row in parts}
        scope.ledger.patterns(
            whole, whole.having(*variables).traits, {parts[row]: group.traits for row, group in present.items()}
        )
        # Named by what they have, the complete cases can be seen to hold the analysed sample.
        scope.ledger.unshown(whole.having(*variables), next((row.count for row in parts if not row.missing), 0))
        scope.ledger.unshown(
            scope.analysed(), sum(scope.stage("analysed", arm).pupils or 0 for arm in scope.results.arms)
        )
    shown = [row.changed(count=scope.ledger.listed(part, row.count)) for row, part in parts.items()]
    # They came in order of size, which would bound the withheld ones.
    return tuple(sorted(shown, key=lambda row: (-(row.count or 0), len(row.missing), row.missing)))


def _decision(scope: Scope, row: Decision) -> Decision:
    plan, main = scope.plan.missing, scope.main
    assert plan
    group = scope.passing(scope.randomised(), plan.denominator, main.where)
    if plan.impute == "covariates":
        group = group.having(main.outcome)
    n, missing = _split(scope, group, group.having(*main.columns), row.n, row.missing)
    return row.changed(n=n, missing=missing)


def _model(scope: Scope, row: MissingnessFit) -> MissingnessFit:
    main = scope.main
    group = scope.passing(scope.randomised(), main.where).having(*row.candidates, *missing_levels(scope.plan))
    absent = group if row.of else group.lacking(*main.required)
    for column in row.of:
        absent = absent.lacking(column)
    n, events = scope.ledger.count(group, row.n), scope.ledger.count(absent, row.events)
    shown = row.changed(n=n, events=events)
    total, gone = row.n or 0, row.events or 0
    if row.failure and events == 0:
        return shown
    if not all(map(scope.enough, (gone, total - gone, total - len(row.terms) - 1))):
        return MissingnessFit(name=row.name, of=row.of, n=n, events=events, cause=WITHHELD())
    if None in (n, events):  # the AIC and BIC of the model with no predictor give both
        shown = shown.changed(subsets=tuple(own.changed(aic=None, bic=None) for own in row.subsets))
    return shown.changed(terms=tuple(dict.fromkeys(_terms(scope, row))))


def _terms(scope: Scope, row: MissingnessFit) -> Iterator[Term]:
    """A category's odds ratio is shown where it and the category it is compared with are known to be common."""
    nothing = dict.fromkeys(("odds_ratio", "ci_low", "ci_high", "p"))
    variables = {term.variable for term in row.terms}
    arm = scope.plan.design.arm
    # With so few factors and nothing else, the odds ratios and their errors give the table of counts.
    saturated = len(variables) <= 2 and all(name == arm or ("pupils", name) in scope.categories for name in variables)
    sizes: dict[tuple[str, str | None], int] = {}
    for own in scope.results.missing.comparison:
        key = (own.variable, own.category)
        if own.category is not None and not scope.names_a_school(*key):
            sizes[key] = min(sizes.get(key, own.count or 0), own.count or 0)
    for term in row.terms:
        listed = scope.categories.get(("pupils", term.variable))
        if term.variable == arm:
            lost = [own.missing for own in scope.results.missing.amounts if own.arm and own.variable is None]
            common = all(map(scope.enough, lost))
        elif term.category is None:
            common = True
        elif term.variable in scope.identifiers or not listed:
            yield term.changed(category=None, **nothing)
            continue
        else:
            compared = {own.category for own in row.terms if own.variable == term.variable}
            first = next((name for name in listed if name not in compared and (term.variable, name) in sizes), None)
            common = all(scope.enough(sizes.get((term.variable, name))) for name in (term.category, first))
        yield term if common and not saturated else term.changed(**nothing)


def _response(scope: Scope, arm: str) -> tuple[int, int] | None:
    """An arm's pupils who pass `where` and those of them with the outcome, if both counts may be shown."""
    main = next(
        row for row in scope.results.estimates if row.kind == "main" and arm in (row.arm, row.versus)
    )  # the primary outcome's come first
    n, raw = (main.n_arm, main.raw_arm) if arm == main.arm else (main.n_versus, main.raw_versus)
    eligible = (n or 0) + (raw.missing or 0)
    absent = sum(own.count or 0 for own in main.exclusions if (own.arm, own.column) == (arm, main.outcome))
    group = scope.passing(scope.randomised(arm), scope.main.where)
    shown = [scope.ledger.count(group, eligible), scope.ledger.count(group.having(main.outcome), eligible - absent)]
    return None if None in shown else (eligible, eligible - absent)


def _tipping(scope: Scope, row: TippingPoint, fitted: bool) -> TippingPoint:
    """The estimate moves by the shift times the share of the arm that is missing."""
    allowed = _response(scope, row.arm) is not None and fitted
    return row if allowed else TippingPoint(arm=row.arm, versus=row.versus, cause=WITHHELD())


def _lee(scope: Scope, row: LeeBounds, fitted: bool) -> LeeBounds:
    """A trimmed mean, beside the whole mean, gives the mean of the highest or lowest few."""
    counts = {arm: _response(scope, arm) for arm in (row.arm, row.versus)}
    _, tested = counts.get(row.trimmed_arm or "") or (0, 0)
    trimmed = (row.trimmed_share or 0) * tested
    # The bounds on a binary outcome give its events among all those tested, who need not be those analysed.
    tabular = ("pupils", scope.main.outcome) in scope.categories and any(
        own and own[1] != scope.stage("analysed", arm).pupils for arm, own in counts.items()
    )
    allowed = fitted and all(counts.values()) and not tabular and not scope.ledger.small(round(trimmed, 6))
    return row if allowed else LeeBounds(arm=row.arm, versus=row.versus)
