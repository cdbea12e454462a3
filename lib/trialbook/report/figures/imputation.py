"""Checks on the imputations, and the tipping point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words
from trialbook.results.missing import ImputationCheck, TippingPoint

from .bars import Bars, bins_note, narrowest
from .charts import Area, Chart, Curve, Mark, Panel, across, joined, plots, upright
from .colours import AMBER, DASHED, DOTTED, TEXT, Pen, lead, tint
from .paging import pages
from .scales import linear, named, shares
from .wording import sentences, shown

_MOST_CATEGORIES = 16  # in one chart


def imputation_checks(words: Words) -> list[Plot]:
    checks, colour = words.results.missing.checks, lead(words.plan.report.colour)
    compared = [
        chart
        for check in checks
        for chart in (_categories(words, check, colour) if check.categories else _histograms(words, check, colour))
    ]
    return [
        *plots(
            "imputation_traces",
            "Mean of the imputed values at each iteration",
            [_trace(words, check, colour) for check in checks if any(check.trace)],
            "Each line is one imputation's chain. Lines that mingle, with no trend at the end, suggest that the "
            "burn-in was long enough. A categorical variable's line is the mean of its codes.",
        ),
        *plots(
            "imputation_distributions",
            "Observed and imputed values",
            compared,
            sentences(
                "Imputed shares are averages over the imputations; values beyond the observed range are in the end "
                "bins. The two can rightly differ where those with gaps differ from the rest.",
                bins_note(words, (check.edges for check in checks)),
            ),
        ),
        *plots(
            "imputation_bivariate",
            "Observed and imputed values, against another variable",
            [
                _bivariate(words, check, check.against, colour)
                for check in checks
                if check.against and check.bin_centres
            ],
            f"Each point is the mean for a group of {words.pupils} with similar values on the horizontal axis. Imputed "
            "values should follow much the same relationship as observed ones. A group that is empty or withheld has "
            "no point.",
        ),
    ]


def _trace(words: Words, check: ImputationCheck, colour: str) -> Chart:
    label, values = words.variable(check.variable), [value for chain in check.trace for value in chain]
    longest = max(map(len, check.trace))
    curves = [
        Curve(list(enumerate(chain, 1)), Pen(tint(colour, 1 - 0.15 * (i % 5)), 0.8, marker="o" * (longest == 1)))
        for i, chain in enumerate(check.trace)
    ]
    span = numbers.limits(min(values), max(values), numbers.places_for(max(values) - min(values)))
    return Chart(
        title=label,
        x=linear([1, max(2, longest)], pad=0.02, whole=True),
        x_label="Iteration",
        y_label="Mean of the imputed values",
        panels=[Panel(linear(values, most=5), curves)],
        alt=f"Trace plot for {label}: over {numbers.count(longest)} iterations the imputed mean ranges from {span}.",
        source=[check],
        height=95,
    )


def _comparable(check: ImputationCheck) -> list[tuple[Sequence[float | None], float]]:
    """The observed and the imputed counts, each with its total.

    Both cover only the bins shown in both, so that their shares can be compared and give no withheld count away.
    """
    sides = (check.observed, check.imputed)
    hidden = {i for own in sides if any(own) for i, count in enumerate(own) if count is None}
    kept = [[None if i in hidden else count for i, count in enumerate(own)] for own in sides]
    return [(own, sum(count or 0 for count in own)) for own in kept]


def _share_label(check: ImputationCheck) -> str:
    return "Share of the values" + " not withheld" * (None in (*check.observed, *check.imputed))


def _histograms(words: Words, check: ImputationCheck, colour: str) -> Iterator[Chart]:
    if not check.edges:
        return
    label, unit = words.variable(check.variable), narrowest([check.edges])
    observed, imputed = (Bars.of(check.edges, own, total, unit) for own, total in _comparable(check))
    marks = [*observed.filled(tint(colour, 0.35), "Observed"), *imputed.outlined(Pen(TEXT, 1.2), "Imputed")]
    distance = shown(numbers.number(check.ks))
    yield Chart(
        title=label,
        x=linear(check.edges, pad=0.01, whole=unit >= 1),
        x_label=f"Value (Kolmogorov–Smirnov distance {distance})",
        y_label=_share_label(check),
        panels=[Panel(shares(max(observed.tallest, imputed.tallest), most=5), marks)],
        alt=f"Histograms of observed and imputed {label}; their Kolmogorov–Smirnov distance is {distance}.",
        source=[check],
        height=105,
    )


def _categories(words: Words, check: ImputationCheck, colour: str) -> Iterator[Chart]:
    label = words.variable(check.variable)
    observed, imputed = (
        [numbers.share_of(count, total) for count in own] or [None] * len(check.categories)
        for own, total in _comparable(check)
    )
    rows = list(zip((words.category(check.variable, c) for c in check.categories), observed, imputed, strict=True))
    for some in pages(rows, lambda run: len(run) <= _MOST_CATEGORIES):
        names, seen, drawn = zip(*some, strict=True)
        marks = [
            Curve(joined(values, [i + offset for i in range(len(some))]), pen, key)
            for values, offset, pen, key in (
                (seen, -0.1, Pen(colour, 0, marker="o"), "Observed"),
                (drawn, 0.1, Pen(AMBER, 0, marker="D", hollow=True), "Imputed"),
            )
            if any(value is not None for value in values)
        ]
        pairs = (f"{name} {shown(numbers.percent(a))} and {shown(numbers.percent(b))}" for name, a, b in some)
        yield Chart(
            title=label,
            x=shares(max(share or 0 for share in (*observed, *imputed)), most=5),
            x_label=_share_label(check),
            y_label="Category",
            panels=[Panel(named(names), marks)],
            alt=f"Observed and imputed shares of {label}: {'; '.join(pairs)}.",
            source=[check],
            height=max(105, 14 * len(some)),
        )


def _bivariate(words: Words, check: ImputationCheck, against: str, colour: str) -> Chart:
    label, other = words.variable(check.variable), words.variable(against)
    marks, ranges, values = [], [], []
    for means, pen, key in (
        (check.observed_means, Pen(colour, marker="o"), "Observed"),
        (check.imputed_means, Pen(AMBER, dashes=DASHED, marker="D", hollow=True), "Imputed"),
    ):
        if known := [mean for mean in means if mean is not None]:
            marks.append(Curve(joined(check.bin_centres, means), pen, key))
            ranges.append(f"{key} means run from {numbers.limits(known[0], known[-1], numbers.places_for(*known))}.")
            values += known
    return Chart(
        title=label,
        x=linear(check.bin_centres, pad=0.06),
        x_label=other,
        y_label="Mean",
        panels=[Panel(linear(values, most=5, pad=0.08), marks)],
        alt=sentences(f"Means of {label} from low to high {other}.", *ranges),
        source=[check],
        height=105,
    )


def tipping_point(words: Words) -> list[Plot]:
    charts = [chart for row in words.results.missing.tipping_points for chart in _tipping(words, row)]
    note = (
        "A shift of 0 assumes that outcomes are missing at random. The further from 0 the marked shifts are, the more "
        f"the missing {words.pupils} would have to differ from similar {words.pupils} to change the conclusion."
    )
    caption = "Tipping point: the effect size if the missing outcomes were higher or lower than imputed"
    return plots("tipping_point", caption, charts, note)


def _tipping(words: Words, row: TippingPoint) -> Iterator[Chart]:
    shifts = [
        (shift.delta, shift.effect_size, shift.effect_low, shift.effect_high)
        for shift in row.shifts
        if shift.effect_size is not None and shift.effect_low is not None and shift.effect_high is not None
    ]
    if row.failure or not shifts:
        return
    deltas, sizes, lows, highs = zip(*shifts, strict=True)
    turns = [
        (delta, f"{what} at a shift of {numbers.number(delta)}", Pen(TEXT, 0.9, dashes))
        for delta, what, dashes in (
            (row.interval_delta, "A limit of the interval is zero", DASHED),
            (row.zero_delta, "The estimate is zero", DOTTED),
        )
        if delta is not None
    ]
    colour = lead(words.plan.report.colour)
    x, y = linear([*deltas, *(turn[0] for turn in turns)], pad=0.01, most=8), linear([0, *lows, *highs], most=8)
    marks: list[Mark] = [
        Area([[*joined(deltas, lows), *joined(deltas, highs)[::-1]]], tint(colour, 0.2), "95% confidence interval"),
        across(x, 0),
        Curve(joined(deltas, sizes), Pen(colour, 1.6), "Effect size"),
        *(upright(delta, y, pen, text) for delta, text, pen in turns),
    ]
    title = words.titled(words.variable(words.plan.primary), row)
    yield Chart(
        title=title,
        x=x,
        x_label=f"Shift in the imputed outcomes of {words.the_arm(row.arm)} (SDs)",
        y_label="Effect size",
        panels=[Panel(y, marks)],
        alt=sentences(
            f"{title}. The effect size runs from {numbers.limits(sizes[0], sizes[-1])} as the imputed outcomes are "
            f"shifted from {numbers.limits(deltas[0], deltas[-1])} SDs.",
            *(f"{text}." for _, text, _ in turns),
        ),
        source=[row],
        height=145,
    )
