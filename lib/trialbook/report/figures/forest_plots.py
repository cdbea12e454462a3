"""Forest plots."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from statistics import median

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words
from trialbook.results.estimates import Estimate

from .colours import Pen, lead
from .listing import Entry, Listing, listing_plots
from .scales import Scale, linear, ratios
from .wording import sentences, shown

_WIDEST = 6  # times the usual interval: a wider one is cut short, or it would squash the rest


def forest(words: Words, estimates: Iterable[Estimate], name: str, caption: str) -> list[Plot]:
    """Effect sizes, and then binary outcomes' risk ratios. The first plot has `name`, whichever it shows."""
    rows = [row for row in estimates if not row.failure]
    sizes = [row for row in rows if row.effect_size is not None]
    risks = [row for row in rows if row.effect_size is None and (row.risk_ratio or 0) > 0]
    return [
        *_forest(words, sizes, name, caption, log=False),
        *_forest(words, risks, f"{name}_ratios" if sizes else name, f"{caption}: binary outcomes", log=True),
    ]


def _forest(words: Words, rows: Sequence[Estimate], name: str, caption: str, log: bool) -> list[Plot]:
    if not rows:
        return []
    outcomes = list(dict.fromkeys(row.outcome for row in rows))
    pairs = list(dict.fromkeys((row.arm, row.versus) for row in rows))
    rows = sorted(rows, key=lambda row: (outcomes.index(row.outcome), pairs.index((row.arm, row.versus))))
    entries = [_entry(words, row, log, all(other.kind == "main" for other in rows)) for row in rows]
    scale, measure = _scale(entries, log), "Risk ratio" if log else "Effect size"
    bayesian = {row.posterior is not None for row in rows}
    kind = (
        "confidence or, for Bayesian models, credible"
        if len(bayesian) > 1
        else "credible"
        if True in bayesian
        else "confidence"
    )
    sides = [words.the_arm(arm) for arm in pairs[0]] if len(pairs) == 1 else ["the first arm named", "the second"]
    lower = [
        name for name in outcomes if name in words.plan.outcomes and not words.plan.outcomes[name].higher_is_better
    ]
    note = sentences(
        f"Lines are 95% {kind} intervals" + ", not adjusted for multiple testing" * any(r.adjusted for r in rows) + ".",
        f"Values above {int(log)} mean that the outcome was {'more common' if log else 'higher'} in {sides[0]} "
        f"than in {sides[1]}; n is the number analysed in each, in that order.",
        f"Lower is better for {words.variables(lower)}." * bool(lower),
        "A hollow marker is an interaction: how the effect differs from that in the first group, or for each unit of "
        "a numerical characteristic." * any(row.kind == "interaction" for row in rows),
        "An arrow marks an interval that runs beyond the axis."
        * any(e.limits is not None and (e.limits[0] < scale.low or e.limits[1] > scale.high) for e in entries),
    )
    listing = Listing(
        entries=entries,
        stub="Outcome" if all(row.kind == "main" for row in rows) else "Analysis",
        columns=["n", f"{measure} (95%\N{NO-BREAK SPACE}{'CI' if bayesian == {False} else 'interval'})"],
        scale=scale,
        axis_label=measure + " (log scale)" * log,
        reference=int(log),
        colour=lead(words.plan.report.colour),
    )
    return listing_plots(name, caption, listing, f"Forest plot of {measure.lower()}s with 95% intervals.", note)


def _entry(words: Words, row: Estimate, log: bool, all_main: bool) -> Entry:
    value, low, high = (
        (row.risk_ratio, row.risk_ratio_low, row.risk_ratio_high)
        if log
        else (row.effect_size, row.effect_low, row.effect_high)
    )
    assert value is not None
    outcome, colour = words.variable(row.outcome), lead(words.plan.report.colour)
    if not all_main:
        group, label = words.titled(outcome, row), words.analysis(row)
    else:
        group, label = (outcome, words.comparison(row)) if words.several_comparisons else ("", outcome)
    primary = row.kind == "main" and row.outcome in words.plan.primaries
    text: str = numbers.interval(value, low, high)
    text = shown(text) if words.results.disclosure else text  # otherwise a blank limit is one that is infinite
    return Entry(
        group=group,
        label=label,
        value=value,
        limits=None if low is None or high is None else (low, high),
        cells=[shown(f"{numbers.count(row.n_arm)}; {numbers.count(row.n_versus)}"), text],
        marker=Pen(colour, 0, marker="s" if row.kind == "main" else "o", size=5, hollow=row.kind == "interaction"),
        line=Pen(colour, 1.3),
        alt=f"{label}: {text}.",
        source=row,
        bold=primary,
    )


def _scale(entries: Sequence[Entry], log: bool) -> Scale:
    def width(limits: tuple[float, float]) -> float:
        if not log:
            return limits[1] - limits[0]
        return math.log(limits[1]) - math.log(limits[0]) if 1e-6 < limits[0] <= limits[1] < 1e6 else math.inf

    intervals = [entry.limits for entry in entries if entry.limits and math.isfinite(width(entry.limits))]
    usual = median(map(width, intervals)) if intervals else 0
    values = [*(e.value for e in entries), *(end for own in intervals if width(own) <= _WIDEST * usual for end in own)]
    return ratios(values) if log else linear([-0.05, 0.05, *values], most=7)
