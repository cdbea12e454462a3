"""Additional and sensitivity analyses."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report.blocks import Block, Line, Table, paragraph, slug
from trialbook.report.estimate_tables import estimate_tables
from trialbook.report.lookup import asked_for, checks, estimates, is_headline, under_their_mains
from trialbook.report.numbers import number
from trialbook.report.words import Words, spelt_out
from trialbook.results.estimates import Estimate

from .agreement import agreement


def additional(words: Words, names: Sequence[str] = ()) -> list[Block]:
    wanted = asked_for(names, list(words.plan.analyses), "analyses")
    rows = [row for row in estimates(words.results, "sensitivity") if row.name in wanted]
    if not rows:
        return []
    name = "_".join(["additional", *map(slug, names)])
    # The body has one table of checks, so those of the missing data are here too.
    ordered = under_their_mains(words.results, rows if names else checks(words.results))
    tables = estimate_tables(words, ordered, name, "Additional and sensitivity analyses")
    sentences = list(agreement(words, [row for row in rows if is_headline(words.results, row)]))
    return [*map(paragraph, sentences), *tables, *_choices(words, rows, name)]


def _choices(words: Words, rows: Sequence[Estimate], name: str) -> list[Block]:
    lines = []
    for row in rows:
        named = words.titled(f"{words.analysis(row)}: {words.variable(row.outcome)}", row)
        for option in row.candidates:
            verdict = "Chosen" if option.chosen else words.note(option.cause)
            label = spelt_out(option.name or "as it stands")
            lines.append(Line(label, [number(option.aic, 1), number(option.bic, 1), verdict], named))
    notes = [
        "The models are fitted by maximum likelihood to the same sample, and the one with the lowest BIC is chosen."
    ]
    source = [row for row in rows if row.candidates]
    table = Table(f"{name}_choice", "Choice between models", "Model", ["AIC", "BIC", "Result"], lines, notes, source)
    return [table] if lines else []
