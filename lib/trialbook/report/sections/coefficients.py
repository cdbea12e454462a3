"""Every coefficient of the primary models."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.estimate_tables import CREDIBLE, all_bayesian, limits_name
from trialbook.report.lookup import headlines
from trialbook.report.model_text import as_fitted
from trialbook.report.numbers import limits, number, p_value, places_for
from trialbook.report.scales import scale_of
from trialbook.report.words import Words, capital
from trialbook.results.estimates import Coefficient, Estimate


def coefficients(words: Words) -> list[Block]:
    rows = [row for row in headlines(words.results) if row.terms]
    if not rows:
        return []
    has_p = not all_bayesian(rows)
    lines = []
    for row in rows:
        for term in row.terms:
            places = places_for(term.se)
            cells = [
                number(term.estimate, places),
                number(term.se, places),
                limits(term.ci_low, term.ci_high, places, 0),
            ]
            if has_p:
                cells.append(p_value(term.p))
            lines.append(Line(capital(_label(words, term)), cells, words.titled(words.variable(row.outcome), row)))

    columns = ["Coefficient", "Standard error", limits_name(rows), "p"]
    units = (f"For {words.phrase(row.outcome)}, the coefficients are {_units(row)}." for row in rows)
    notes, terms = list(dict.fromkeys(units)), [term for row in rows for term in row.terms]
    if any(term.category is not None and term.role != "arm" for term in terms):
        notes.append("Each category is compared with the first category of its variable.")
    if any(term.role not in ("intercept", "arm") for term in terms):
        notes.append("Only the arm was randomised, so the other coefficients describe associations.")
    if any(len(row.terms) < (row.coefficients or 0) for row in rows):
        notes.append(_not_shown(words, rows))
    if not has_p:
        columns = ["Posterior mean", "Posterior SD", limits_name(rows)]
        notes.append(CREDIBLE)
    table = Table("coefficients", "Coefficients of the primary analysis", "Term", columns, lines, notes, rows)
    return [paragraph(cite("", table, " gives the coefficients of the primary analysis.")), table]


def _units(row: Estimate) -> str:
    if scale_of(row).standardised and row.model.transform != "none":
        return "on the transformed scale"
    return scale_of(row).coefficients


def _not_shown(words: Words, rows: Sequence[Estimate]) -> str:
    """Names what is in these models but has no row in the table."""
    terms, specs = [term for row in rows for term in row.terms], [as_fitted(row) for row in rows]
    shown = {term.variable for term in terms}
    omitted = []
    if not any(term.role == "intercept" for term in terms):
        omitted.append("the intercept")
    if absent := dict.fromkeys(name for spec in specs for name in spec.adjusters if name not in shown):
        omitted.append(f"the coefficients for {words.phrases(absent)}")
    if not omitted and not words.results.disclosure and all(spec.within_sites in spec.levels for spec in specs):
        omitted.append(f"a term that keeps the comparison within {words.clusters}")
    sentence = f"The table omits {' and '.join(omitted) or 'some coefficients'}."
    if words.results.disclosure:
        sentence += " Any coefficient withheld under disclosure control is also omitted."
    return sentence


def _label(words: Words, term: Coefficient) -> str:
    if term.variable is None:
        return "Intercept"
    variable, arm = words.variable(term.variable), words.arm(term.arm or "")
    if term.category is not None:
        variable += f": {words.category(term.variable, term.category)}"
    match term.role:
        case "arm":
            return f"Arm: {arm}"
        case "cluster_mean":
            return f"{words.cluster} mean of {variable}"
        case "gap":
            return f"{variable} is missing"
        case "centred":
            return f"{arm} × {_label(words, term.changed(role=term.of))}, centred"
        case _:
            return variable
