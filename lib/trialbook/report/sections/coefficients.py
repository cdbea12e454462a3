"""Every coefficient of the primary models."""

from __future__ import annotations

from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.estimate_tables import CREDIBLE, all_bayesian, limits_name
from trialbook.report.lookup import headlines
from trialbook.report.numbers import limits, number, p_value, places_for
from trialbook.report.scales import scale_of
from trialbook.report.words import Words, capital
from trialbook.results.estimates import Coefficient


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
    units = (f"For {words.phrase(row.outcome)}, the coefficients are {scale_of(row).coefficients}." for row in rows)
    notes, terms = list(dict.fromkeys(units)), [term for row in rows for term in row.terms]
    if any(term.category is not None and term.role != "arm" for term in terms):
        notes.append("Each category is compared with the first category of its variable.")
    if any(term.role not in ("intercept", "arm") for term in terms):
        notes.append("Only the arm was randomised, so the other coefficients describe associations.")
    if any(len(row.terms) < (row.coefficients or 0) for row in rows):
        groups = f"strata, {words.clusters}" if words.plan.design.cluster else "strata"
        left_out = f"Coefficients of {groups} and variables with very many categories are not shown"
        if words.results.disclosure:
            left_out += ", nor are those withheld under disclosure control"
        notes.append(f"{left_out}.")
    if not has_p:
        columns = ["Posterior mean", "Posterior SD", limits_name(rows)]
        notes.append(CREDIBLE)
    table = Table("coefficients", "Coefficients of the primary analysis", "Term", columns, lines, notes, rows)
    return [paragraph(cite("", table, " gives the coefficients of the primary analysis.")), table]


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
