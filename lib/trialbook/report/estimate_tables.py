"""The tables in which estimates are shown."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from string import ascii_lowercase

from trialbook.results.estimates import ArmSummary, Estimate

from .blocks import Block, Line, Table, cite, paragraph
from .lookup import exceeding
from .numbers import (
    BLANK,
    count,
    count_and_share,
    interval,
    number,
    p_value,
    places_for,
    probability,
    total,
)
from .phrases import absence, effect_places, p_equals, points, score_places
from .review import details
from .words import Words

Heading = str | tuple[str, str]
Column = tuple[Heading, Callable[[Estimate], str]]


@dataclass
class Notes:
    """A table's lettered notes. Rows that say the same thing share a letter."""

    texts: list[str] = field(default_factory=list)

    def marks(self, texts: Iterable[str]) -> str:
        own = list(dict.fromkeys(texts))
        self.texts += [text for text in own if text not in self.texts]
        letters = [_letter(i) for i in sorted(map(self.texts.index, own))]
        return f" [{','.join(letters)}]" if letters else ""

    def lines(self) -> list[str]:
        return [f"[{_letter(i)}] {text}" for i, text in enumerate(self.texts)]


def _letter(i: int) -> str:
    return ascii_lowercase[i % 26] * (i // 26 + 1)


def _bayesian(row: Estimate) -> bool:
    return row.model.estimator == "bayes"


def limits_name(rows: Sequence[Estimate]) -> str:
    return "95% CrI" if all(map(_bayesian, rows)) else "95% CI"


def row_notes(words: Words, row: Estimate, rows: Sequence[Estimate]) -> Iterator[str]:
    yield from map(words.note, row.remarks)
    if _bayesian(row) and not all(map(_bayesian, rows)):
        yield "A Bayesian estimate: the interval is a credible interval, and there is no p-value."
    if row.model.effect_method == "hedges_2007" and row.effect_size is not None:
        yield (
            "The effect size’s interval is that of Hedges (2007). It does not use the model’s standard error, "
            "so it can disagree with the p-value."
        )
    if row.model.transform != "none":
        yield "The difference is on the transformed scale."
    if row.permutation_p is not None:
        yield f"Permutation test: {p_equals(row.permutation_p)}."


def effect_cell(row: Estimate) -> str:
    return (
        absence(row) if row.failure else interval(row.effect_size, row.effect_low, row.effect_high, effect_places(row))
    )


def sizes_cell(row: Estimate) -> str:
    return f"{count(total((row.n_arm, row.n_versus)))} ({count(row.n_arm)}; {count(row.n_versus)})"


def certainty(rows: Sequence[Estimate]) -> Column:
    def above_zero(row: Estimate) -> str:
        return probability(exceeding(row))

    return ("Probability above zero", above_zero) if all(map(_bayesian, rows)) else ("p", lambda row: p_value(row.p))


def arm_names(words: Words, rows: Sequence[Estimate]) -> tuple[str, str]:
    """Headings for the two sides, which must do for every comparison in the table."""
    arms, others = {row.arm for row in rows}, {row.versus for row in rows}
    return (
        words.arm(rows[0].arm) if len(arms) == 1 else "Arm",
        words.arm(rows[0].versus) if len(others) == 1 else "Compared with",
    )


def in_model(words: Words, rows: Sequence[Estimate]) -> Column:
    names = "each arm" if words.several_comparisons else "; ".join(arm_names(words, rows))
    return f"n in model ({names})", sizes_cell


def _sides(name: str, pick: Callable[[Estimate], tuple[int | None, ArmSummary]], binary: bool) -> list[Column]:
    def summary(row: Estimate) -> str:
        n, raw = pick(row)
        if binary:
            return count_and_share(raw.events, n)
        places = places_for(raw.sd, row.raw_versus.sd)
        return f"{number(raw.mean, places)} ({number(raw.sd, places)})" if raw.mean is not None else BLANK

    return [
        ((name, "n (missing)"), lambda row: f"{count(pick(row)[0])} ({count(pick(row)[1].missing)})"),
        ((name, "Count (%)" if binary else "Mean (SD)"), summary),
    ]


def _columns(words: Words, rows: Sequence[Estimate], raw: bool) -> list[Column]:
    binary, ci = rows[0].model.binary, limits_name(rows)
    columns: list[Column] = []
    if raw:
        arm, versus = arm_names(words, rows)
        columns += _sides(arm, lambda row: (row.n_arm, row.raw_arm), binary)
        columns += _sides(versus, lambda row: (row.n_versus, row.raw_versus), binary)
    if not (raw and binary):
        columns.append(in_model(words, rows))
    if binary:
        ratio = "Ratio of odds ratios" if rows[0].kind == "interaction" else "Odds ratio"
        measures: list[Column] = [
            (f"{ratio} ({ci})", lambda row: interval(row.odds_ratio, row.odds_ratio_low, row.odds_ratio_high)),
            (f"Risk ratio ({ci})", lambda row: interval(row.risk_ratio, row.risk_ratio_low, row.risk_ratio_high)),
            (f"Difference, % points ({ci})", _bare_points),
        ]
        shown = [column for column in measures if any(column[1](row) != BLANK for row in rows)]
        return [*columns, *shown, certainty(rows)]
    if not raw:
        columns.append((f"Adjusted difference ({ci})", difference_cell))
    return [*columns, (f"Effect size ({ci})", effect_cell), certainty(rows)]


def difference_cell(row: Estimate) -> str:
    return interval(row.estimate, row.ci_low, row.ci_high, score_places(row))


def points_cell(row: Estimate) -> str:
    """With its unit, for a column that also holds other measures."""
    return absence(row) if row.failure else f"{_bare_points(row)} points"


def _bare_points(row: Estimate) -> str:
    return absence(row) if row.failure else interval(*points(row), places=1)


def tabulated(
    words: Words,
    rows: Sequence[Estimate],
    columns: Sequence[Column],
    name: str,
    caption: str,
    notes: Sequence[str] = (),
    *,
    annotated: bool = True,
) -> Table:
    """A row for each estimate, under its outcome and comparison where those differ."""
    by_outcome = all(row.kind in ("main", "joint") for row in rows) and len({row.kind for row in rows}) == 1
    outcomes, marks = len({row.outcome for row in rows}) > 1, Notes()
    lines = []
    for row in rows:
        group = words.titled(words.variable(row.outcome), row) if outcomes and not by_outcome else words.which(row)
        label = words.variable(row.outcome) if by_outcome else words.analysis(row)
        label += marks.marks(row_notes(words, row, rows)) if annotated else ""
        lines.append(Line(label, [cell(row) for _, cell in columns], group))
    if not (outcomes or by_outcome):
        caption += f": {words.variable(rows[0].outcome)}"
    credible = ["CrI: credible interval."] * any("CrI" in "".join(heading) for heading, _ in columns)
    stub, headings = "Outcome" if by_outcome else "Analysis", [heading for heading, _ in columns]
    return Table(name, caption, stub, headings, lines, [*notes, *credible, *marks.lines()], rows)


def estimate_tables(
    words: Words, rows: Sequence[Estimate], name: str, caption: str, *, raw: bool = False, notes: Sequence[str] = ()
) -> list[Block]:
    """One table for continuous outcomes and one for binary, each followed by the reviewer's details.

    `raw` adds each arm's unadjusted summary, in the shape of the template's table of outcomes.
    """
    blocks: list[Block] = []
    for binary in (False, True):
        if own := [row for row in rows if row.model.binary == binary]:
            said = [*notes]
            if raw:
                said.append(
                    f"{'Counts' if binary else 'Means'} are unadjusted, and are of those analysed; "
                    f"the {'comparisons are' if binary else 'effect size is'} from the model."
                )
            suffix = ("_binary", " (binary outcomes)") if blocks else ("", "")
            blocks.append(tabulated(words, own, _columns(words, own, raw), name + suffix[0], caption + suffix[1], said))
            blocks += [details(words, row) for row in own]
    return blocks


def shown_in(blocks: Sequence[Block], what: str) -> list[Block]:
    """A sentence that points at the first table."""
    tables = [block for block in blocks if isinstance(block, Table)]
    return [paragraph(cite("", tables[0], f" gives {what}."))] if tables else []
