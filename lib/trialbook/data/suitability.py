"""Columns that were read without trouble, but are not what their part in the analysis needs."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from trialbook.errors import Problem, some
from trialbook.plan.names import fold
from trialbook.plan.schema import Plan
from trialbook.plan.spec import planned

from . import ages, names
from .column import Column, Floats, Mask
from .joins import Tables
from .journal import ReportedError
from .missing_codes import SENTINELS
from .needs import Need
from .table import Table
from .text import quoted

_MANY_GRADES, _DOZENS = 12, 20  # categories


@dataclass(frozen=True)
class _Subject:
    """A column, in the table that holds it."""

    table: Table
    need: Need
    column: Column

    def setting(self, key: str, value: str) -> str:
        return f"set variables.{self.need.name}.{key} to {value}"

    def report(self, message: str, fix: str, rows: Mask | None = None, *, stop: bool) -> None:
        """The evidence is the values in `rows`, with their places; or else the column's first few values."""
        codes, values = self.column.coded()
        if rows is None:
            detail = f"It holds {some(map(quoted, values), 6)}."
        else:
            shown = (quoted(values[code]) for code in np.unique(codes[rows]))
            detail = f"{some(shown, 6)} on {self.table.raw.place(rows)}."
        problem = Problem(message, self.table.file, None, self.need.name, fix, detail)
        self.table.journal.error(problem if stop else replace(problem, severity="warning"))


def check_columns(tables: Tables, plan: Plan) -> None:
    specs = [model.spec for model in planned(plan)]
    baselines = _folded(name for spec in specs for name in spec.baseline)
    covariates = _folded(name for spec in specs for name in spec.covariates) - _folded(plan.design.strata)
    compliance = _folded(entry.column for entry in plan.compliance.values())
    counts = _folded(name for name, outcome in plan.outcomes.items() if outcome.type == "count")
    for table in list(tables.own.values()):
        for name in table.used():
            need = tables.needs[name]
            if need.variable.as_stored or need.identifies or table.column(name).is_date:
                continue
            subject = _Subject(table, need, table.column(name))
            if name in baselines | covariates and not plan.descriptive_only:
                with suppress(ReportedError):
                    _check_varies(subject, tables, is_baseline=name in baselines)
                _check_categories(subject, is_baseline=name in baselines)
            if name in compliance:
                _check_take_up(subject)
            if subject.column.is_text or subject.column.blank.all():
                continue
            _check_one_scale(subject)
            if not need.variable.range:
                _check_values(subject, may_be_skewed=name in counts)


def _folded(written: Iterable[str]) -> set[str]:
    return set(map(fold, written))


def _check_varies(subject: _Subject, tables: Tables, is_baseline: bool) -> None:
    """The model would drop it, and then be unadjusted without anyone having decided so."""
    column, name = subject.column, fold(subject.need.name)
    if not tables.stands_alone(subject.table.name):  # several files may each hold a part of it
        column = tables.column("pupils", name)
    if len(column.coded()[1]) == 1 and (~column.blank).sum() > 2:
        role = "a baseline" if is_baseline else "a covariate"
        message = f"it is {role}, but has only one value, so nothing can be adjusted for it."
        fix = "correct the column, or take it out of the model."
        if column.blank.any():
            fix = f"if a blank means no, derive such as `not missing({subject.need.name})`; otherwise {fix}"
        subject.report(message, fix, stop=is_baseline)


def _check_categories(subject: _Subject, is_baseline: bool) -> None:
    """A score that is read as categories takes a coefficient for each; codes read as a score take one slope."""
    need, column = subject.need, subject.column
    if need.categorical or need.numeric:
        return
    values = column.coded()[1]
    are_groups = names.names_groups(need.name)
    as_categories = subject.setting("type", "categorical")
    if not column.is_text:
        if are_groups and len(values) > 2 and all(value.isdecimal() for value in values):
            message = "its name suggests groups, but its codes are numbers and were fitted as one slope."
            fix = f"{as_categories}; or, if they are amounts, to continuous."
            subject.report(message, fix, stop=False)
        return
    if len(values) <= (_MANY_GRADES if is_baseline else _DOZENS) or (are_groups and not is_baseline):
        return
    as_numbers = "derive a number from it with recode()"
    if column.file_labels:
        as_numbers = subject.setting("type", "continuous")
    elif all(re.fullmatch(r"\D*\d\d?\D+\d\d?\D*", value) for value in values):
        as_numbers += f", or for years and months {subject.setting('type', 'years_months')}"
    message = "it is read as a great many categories, each of which takes a coefficient in the model."
    fix = f"if it is a score, {as_numbers}; if they are categories, {as_categories}."
    nearly_one_each = len(values) > 0.6 * (~column.blank).sum()
    subject.report(message, fix, stop=len(values) > _DOZENS and (is_baseline or nearly_one_each))


def _check_take_up(subject: _Subject) -> None:
    """Codes that run the wrong way reverse the effect of taking part."""
    need, values = subject.need, subject.column.coded()[1]
    labels = subject.column.every_label
    if values == ["0", "1"] and _is_negative(labels.get("1", "")) and not _is_negative(labels.get("0", "")):
        message = f"1 counts as taking part, but is labelled {quoted(labels['1'])}."
        fix = f"derive `{need.name} == 0` and use that; or, if 1 is right, {subject.setting('as_stored', 'true')}."
        subject.report(message, fix, stop=True)
    if values == ["1", "2"] and need.variable.type is None:  # nobody has a dose of nothing
        message = "it holds only 1 and 2, which are read as a dose. If they mean yes and no, the sign may be wrong."
        fix = (
            f"say which is which, as in `{need.name}: {{labels: {{1: Yes, 2: No}}}}` under variables; "
            f"or, if it is a dose, {subject.setting('type', 'continuous')}."
        )
        subject.report(message, fix, stop=True)


def _is_negative(label: str) -> bool:
    return bool(re.match(r"(no|not|non\w*|never|did not|didn|dropped|withdr\w+|absent)\b", names.words_of(label)))


def _check_one_scale(subject: _Subject) -> None:
    """A cell typed as 68% is saved as 0.68, and no format is left to say so. Nothing then lies between the scales."""
    values = subject.column.values
    shares, rest = (values > 0) & (values < 1), values[values > 1]
    has_both = len(np.unique(values[shares])) > 2 and len(np.unique(rest)) > 2
    if not has_both or (values < 0).any():
        return
    if rest.min() >= 5 and np.median(rest) > 20 and rest.max() <= 100:
        message = "some values look like shares, and the rest like percentages."
        fix = f"put them all on one scale; or, if they are right, {subject.setting('as_stored', 'true')}."
        subject.report(message, fix, shares, stop=subject.need.analysed)


def _check_values(subject: _Subject, may_be_skewed: bool) -> None:
    need, values = subject.need, subject.column.values
    present = values[~np.isnan(values)]
    about = f"{need.name} {subject.column.title or ''}"
    fix = (
        f"correct them, or list any that are codes under variables.{need.name}.missing; "
        "if they are right, give the column's range."
    )
    amount = names.amount_named(about)
    may_be_centred = 0.2 <= np.mean(present < 0) <= 0.8  # whatever it is called
    if amount and (present < 0).any() and not may_be_centred:
        may_be_handled = "input" in need.roles or not need.analysed  # an expression may deal with them
        is_told_already = may_be_handled and np.isin(present[present < 0], SENTINELS).all()
        if not is_told_already:
            subject.report(f"{amount} cannot be negative.", fix, values < 0, stop=not may_be_handled)
        return
    if not need.analysed:
        return
    if amount == names.PERCENTAGE and 0 < np.mean(present > 100) < 0.2:
        odd, message = values > 100, "some percentages are above 100."
    else:
        odd, message = np.isin(values, _far_apart(present)), "some values lie far from all the rest."
    odd &= ~np.isin(values, SENTINELS)  # those have their own warning
    if odd.any() and not may_be_skewed:
        subject.report(message, fix, odd, stop=False)
    if need.variable.type is None and ages.look_like_years_and_months(present):
        message = "it looks like years and months, such as 8.11, but was read as decimals."
        fix = f"{ages.fix_for(need.name)}; if they are decimals, to continuous."
        subject.report(message, fix, stop=amount == names.AGE or len(np.unique(np.round(present % 1, 2))) >= 10)


def _far_apart(values: Floats) -> Floats:
    """The few values, if any, that a slip of the keys would explain: 340 for 34, or -34."""
    ordered = np.sort(values)
    if len(ordered) < 30 or np.mean(ordered == 0) > 0.5:
        return ordered[:0]
    few = max(3, len(ordered) // 100)
    middle = ordered[few:-few]
    # Ages of 9 and 10 have hardly any spread, yet 12 is no slip.
    spread = max(np.ptp(middle), abs(float(np.median(middle))) / 6)
    below, above = ordered[: few + 1], ordered[-few - 1 :]
    gaps_below = np.diff(below) > 3 * spread
    gaps_below |= (below[:-1] < 0) & (below[1:] >= 0) & (np.diff(below) > spread / 2)
    lowest = below[1:][gaps_below].max(initial=-np.inf)
    highest = above[:-1][np.diff(above) > 3 * spread].min(initial=np.inf)
    return np.asarray(ordered[(ordered < lowest) | (ordered > highest)])
