"""The shapes of distributions: scores by arm, and a model's residuals."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words, listed
from trialbook.results.descriptions import Histogram
from trialbook.results.estimates import Quantiles

from .bars import Bars, bins_note, narrowest
from .charts import Chart, Curve, Panel, joined, plots
from .colours import GREY, REFERENCE, Pen, lead
from .paging import pages
from .scales import linear, shares
from .wording import WITHHELD, sentences, shown

_MOST_ARMS = 5  # in one chart


def distributions(words: Words, sample: str = "outcomes") -> list[Plot]:
    """Histograms by arm: of the outcomes, or of the variables of the descriptive table named `sample`."""
    by_variable: dict[str, list[Histogram]] = {}
    for row in words.results.histograms:
        if row.sample == sample:
            by_variable.setdefault(row.variable, []).append(row)
    entry = words.plan.describe.get(sample)
    units = words.units(entry.table if entry else "pupils")
    charts = [chart for rows in by_variable.values() for chart in _histograms(words, rows, units)]
    observed = [variable for variable, rows in by_variable.items() if not rows[0].declared]
    ends = "The floor and ceiling are the lowest and highest values"
    note = sentences(
        f"Each histogram covers the {units} in that arm who have a value.",
        f"{ends} observed."
        if len(observed) == len(by_variable)
        else f"{ends} possible" + f", or for {words.variables(observed)} those observed" * bool(observed) + ".",
        "An arm or variable with too few values to show is left out." * bool(words.results.disclosure),
        bins_note(words, (row.edges for rows in by_variable.values() for row in rows)),
    )
    if sample == "outcomes":
        return plots("distributions", "Distribution of scores, by arm", charts, note)
    return plots(f"distributions_{sample}", f"{(entry and entry.label) or sample}: distributions, by arm", charts, note)


def _histograms(words: Words, rows: Sequence[Histogram], units: str) -> list[Chart]:
    label, unit = words.variable(rows[0].variable), narrowest(row.edges for row in rows)
    # A withheld total is never worked out: the shares are then of the bars that are shown.
    partial = any(row.n is None for row in rows)
    totals = [sum(filter(None, row.counts)) if partial else row.n for row in rows]
    bars = {row.arm: Bars.of(row.edges, row.counts, total, unit) for row, total in zip(rows, totals, strict=True)}
    edges = [edge for row in rows for edge in row.edges]
    x = linear(edges, pad=0.01, most=7, whole=unit >= 1) if edges else linear([0, 1]).marked()
    y = shares(max(own.tallest for own in bars.values()), most=3)

    def ends(row: Histogram) -> str:
        floor, ceiling = (shown(numbers.percent(numbers.share_of(n, row.n))) for n in (row.at_floor, row.at_ceiling))
        parts = [_size(row.n), *[f"at floor {floor}", f"at ceiling {ceiling}"] * (row.n != 0)]
        return "; ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)

    def panel(row: Histogram) -> Panel:
        colour = GREY if row.arm == words.results.arms[-1] else lead(words.plan.report.colour)
        return Panel(y, bars[row.arm].filled(colour), words.arm(row.arm), ends(row), withheld=row.n != 0)

    return [
        Chart(
            title=label,
            x=x,
            x_label="Score" if rows[0].sample == "outcomes" else "Value",
            y_label=f"Share of the arm's {units}" + " not withheld" * partial,
            panels=[panel(row) for row in some],
            alt=f"Histograms of {label} for {listed(f'{words.arm(row.arm)} ({ends(row)})' for row in some)}.",
            source=some,
            height=58 if len(some) <= 2 else 44,
        )
        for some in pages(rows, lambda run: len(run) <= _MOST_ARMS)
    ]


def _size(n: int | None) -> str:
    return f"n {WITHHELD}" if n is None else f"n = {numbers.count(n)}"


def qq(words: Words) -> list[Plot]:
    charts = [_quantiles(words, row) for row in words.results.quantiles if row.observed]
    note = (
        "Points near the line are consistent with a normal distribution. They are evenly spaced quantiles, "
        f"standardised to a mean of 0 and an SD of 1, and not individual {words.pupils}."
    ) + " The tails are withheld." * bool(words.results.disclosure)
    columns = 3 if len({row.level for row in words.results.quantiles}) == 3 else 2
    return plots("qq", "Normal quantile plots for the primary analysis", charts, note, columns)


def _quantiles(words: Words, row: Quantiles) -> Chart:
    what = f"{words.level(row.level)} {'residuals' if row.level == 'residual' else 'effects'}"
    title = words.titled(f"{what}, {words.variable(row.outcome)}", row)
    reach = max(map(abs, (*row.expected, *row.observed)))
    scale = linear([-reach, reach])
    points = Curve(joined(row.expected, row.observed), Pen(lead(words.plan.report.colour), 0, marker="o", size=1.8))
    gap = max(abs(a - b) for a, b in zip(row.expected, row.observed, strict=True))
    return Chart(
        title=title,
        x=scale,
        x_label="Normal quantile",
        y_label=f"Observed quantile ({_size(row.n)})",
        panels=[Panel(scale, [Curve([(-reach, -reach), (reach, reach)], REFERENCE), points])],
        alt=f"Normal quantile plot. {title}. The furthest point is {numbers.number(gap)} SDs from the line.",
        source=[row],
        height=135,
    )
