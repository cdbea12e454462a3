"""Checks on the imputations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from trialbook.plan.spec import specify
from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words
from trialbook.results.missing import ImputationCheck

from .bars import Bars, bins_note, narrowest_bin
from .charts import Chart, Curve, Panel, curve_points
from .colours import AMBER, DASHED, TEXT, Pen, lead, tint
from .frames import chart_plots
from .paging import in_runs_of
from .scales import categorical, linear, shares
from .wording import sentences, shown

_MOST_CATEGORIES = 16  # in one chart


def imputation_checks(words: Words) -> list[Plot]:
    return _trace_plots(words) + _distribution_plots(words) + _bivariate_plots(words)


def _trace_plots(words: Words) -> list[Plot]:
    charts = [_trace_chart(words, check) for check in words.results.missing.checks if any(check.trace)]
    note = (
        "Each line is one imputation’s chain. Lines that mingle, with no trend at the end, suggest that the "
        "burn-in was long enough. For a categorical variable, the line shows the mean of its numeric category codes."
    )
    if specify(words.plan, words.plan.primary).transform != "none":
        note += " For the outcome, the lines show transformed values."
    return chart_plots("imputation_traces", "Mean of the imputed values at each iteration", charts, note)


def _trace_chart(words: Words, check: ImputationCheck) -> Chart:
    label = words.variable(check.variable)
    iterations = max(map(len, check.trace))
    marker = "o" if iterations == 1 else ""  # one point makes no line
    curves = []
    for index, chain in enumerate(check.trace):
        shade = tint(lead(words.plan.report.colour), 1 - 0.15 * (index % 5))
        curves.append(Curve(list(enumerate(chain, 1)), Pen(shade, 0.8, marker=marker)))
    means = [mean for chain in check.trace for mean in chain]
    span = numbers.limits(min(means), max(means), numbers.places_for(max(means) - min(means)))
    return Chart(
        title=label,
        x=linear([1, max(2, iterations)], pad=0.02, whole=True),
        x_label="Iteration",
        y_label="Mean of the imputed values",
        panels=[Panel(linear(means, most=5), curves)],
        alt=f"Trace plot for {label}: over {numbers.count(iterations)} iterations the imputed mean ranges from {span}.",
        source=[check],
        height=95,
    )


def _distribution_plots(words: Words) -> list[Plot]:
    checks = words.results.missing.checks
    charts = []
    for check in checks:
        if check.categories:
            charts += _category_charts(words, check)
        elif check.edges:
            charts.append(_histogram_chart(words, check))
    note = sentences(
        "The bars for imputed values are averaged over the imputed data sets, and the bar at each end includes any "
        "values beyond the observed range. Observed and imputed values may differ for good reason, if those with "
        "missing data are unlike the rest.",
        bins_note(words, (check.edges for check in checks)),
    )
    return chart_plots("imputation_distributions", "Observed and imputed values", charts, note)


def _comparable_counts(check: ImputationCheck) -> tuple[list[float | None], list[float | None]]:
    """The observed and the imputed counts, where a bin that is withheld from one is withheld from both.

    Their shares can then be compared, and give no withheld count away. One with nothing to show hides no bin.
    """
    withheld: set[int] = set()
    for counts in (check.observed, check.imputed):
        if any(counts):
            withheld |= {index for index, count in enumerate(counts) if count is None}

    def withhold(counts: Sequence[float | None]) -> list[float | None]:
        return [None if index in withheld else count for index, count in enumerate(counts)]

    return withhold(check.observed), withhold(check.imputed)


def _total_shown(counts: Sequence[float | None]) -> float:
    return sum(count or 0 for count in counts)


def _share_label(check: ImputationCheck) -> str:
    if None in check.observed or None in check.imputed:
        return "Share of the values not withheld"
    return "Share of the values"


def _histogram_chart(words: Words, check: ImputationCheck) -> Chart:
    label = words.variable(check.variable)
    unit = narrowest_bin([check.edges])
    observed_counts, imputed_counts = _comparable_counts(check)
    observed = Bars.of(check.edges, observed_counts, _total_shown(observed_counts), unit)
    imputed = Bars.of(check.edges, imputed_counts, _total_shown(imputed_counts), unit)
    marks = [
        *observed.filled(tint(lead(words.plan.report.colour), 0.35), "Observed"),
        *imputed.outlined(Pen(TEXT, 1.2), "Imputed"),
    ]
    distance = shown(numbers.number(check.ks))
    return Chart(
        title=label,
        x=linear(check.edges, pad=0.01, whole=unit >= 1),
        x_label=f"Value (Kolmogorov–Smirnov distance {distance})",
        y_label=_share_label(check),
        panels=[Panel(shares(max(observed.tallest, imputed.tallest), most=5), marks)],
        alt=f"Histograms of observed and imputed {label}; their Kolmogorov–Smirnov distance is {distance}.",
        source=[check],
        height=105,
    )


@dataclass(frozen=True)
class _Category:
    """Its share of the observed values, and of the imputed."""

    name: str
    observed: float | None
    imputed: float | None

    @property
    def alt(self) -> str:
        return f"{self.name} {shown(numbers.percent(self.observed))} and {shown(numbers.percent(self.imputed))}"


def _categories(words: Words, check: ImputationCheck) -> list[_Category]:
    def shares_of(counts: Sequence[float | None]) -> list[float | None]:
        if not counts:
            return [None for _ in check.categories]
        total = _total_shown(counts)
        return [numbers.share_of(count, total) for count in counts]

    observed, imputed = _comparable_counts(check)
    names = [words.category(check.variable, category) for category in check.categories]
    return [_Category(*parts) for parts in zip(names, shares_of(observed), shares_of(imputed), strict=True)]


def _category_charts(words: Words, check: ImputationCheck) -> list[Chart]:
    label = words.variable(check.variable)
    categories = _categories(words, check)
    greatest = max(max(category.observed or 0, category.imputed or 0) for category in categories)
    observed_pen = Pen(lead(words.plan.report.colour), 0, marker="o")
    imputed_pen = Pen(AMBER, 0, marker="D", hollow=True)
    charts = []
    for run in in_runs_of(_MOST_CATEGORIES, categories):
        marks = [
            *_share_markers([category.observed for category in run], -0.1, observed_pen, "Observed"),
            *_share_markers([category.imputed for category in run], 0.1, imputed_pen, "Imputed"),
        ]
        chart = Chart(
            title=label,
            x=shares(greatest, most=5),
            x_label=_share_label(check),
            y_label="Category",
            panels=[Panel(categorical([category.name for category in run]), marks)],
            alt=f"Observed and imputed shares of {label}: {'; '.join(category.alt for category in run)}.",
            source=[check],
            height=max(105, 14 * len(run)),
        )
        charts.append(chart)
    return charts


def _share_markers(values: Sequence[float | None], offset: float, pen: Pen, label: str) -> list[Curve]:
    """A marker for each category, set a little off its line so that two with the same share are both seen."""
    if all(value is None for value in values):
        return []
    return [Curve(curve_points(values, [index + offset for index in range(len(values))]), pen, label)]


def _bivariate_plots(words: Words) -> list[Plot]:
    checks = words.results.missing.checks
    charts = [_bivariate_chart(words, check, check.against) for check in checks if check.against and check.bin_centres]
    note = (
        f"Each point is the mean for a group of {words.pupils} with similar values on the horizontal axis. Imputed "
        "values should follow much the same relationship as observed ones. No point is drawn for a group that is "
        "empty or withheld."
    )
    return chart_plots("imputation_bivariate", "Observed and imputed values, against another variable", charts, note)


def _bivariate_chart(words: Words, check: ImputationCheck, against: str) -> Chart:
    label, other = words.variable(check.variable), words.variable(against)
    curves = []
    alt = [f"Means of {label} from low to high {other}."]
    every_mean = []
    for name, means, pen in (
        ("Observed", check.observed_means, Pen(lead(words.plan.report.colour), marker="o")),
        ("Imputed", check.imputed_means, Pen(AMBER, dashes=DASHED, marker="D", hollow=True)),
    ):
        if known := [mean for mean in means if mean is not None]:
            curves.append(Curve(curve_points(check.bin_centres, means), pen, name))
            alt.append(f"{name} means run from {numbers.limits(known[0], known[-1], numbers.places_for(*known))}.")
            every_mean += known
    return Chart(
        title=label,
        x=linear(check.bin_centres, pad=0.06),
        x_label=other,
        y_label="Mean",
        panels=[Panel(linear(every_mean, most=5, pad=0.08), curves)],
        alt=sentences(*alt),
        source=[check],
        height=105,
    )
