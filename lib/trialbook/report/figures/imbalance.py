"""Observed baseline differences, among those that the randomisation could have produced."""

from __future__ import annotations

import math

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words
from trialbook.results.descriptions import ChanceImbalance

from .colours import Pen, lead, tint
from .listing import Entry, Listing, listing_plots
from .scales import linear


def chance_imbalance(words: Words) -> list[Plot]:
    entries = [entry for row in words.results.chance_imbalance if (entry := _entry(words, row))]
    if not entries:
        return []
    furthest = max(1.0, *(abs(entry.value) for entry in entries))
    listing = Listing(
        entries=entries,
        stub="Characteristic",
        columns=["Observed difference", "Middle 95% by chance"],
        scale=linear([-furthest, furthest], pad=0.06).marked((0, "0")),
        axis_label="Difference between the arms",
        reference=0,
        colour=lead(words.plan.report.colour),
    )
    note = (
        f"Each band holds the middle 95% of the differences from {numbers.count(words.plan.balance.simulate)} "
        "re-randomisations, and the marker is the difference observed; about one in twenty falls outside by chance. "
        "Each row has its own scale, set by the width of its band. "
        "Differences in shares are in percentage points (pp). "
        "A characteristic that the randomisation holds fixed, such as a stratum, is left out."
    )
    caption = "Baseline differences, and the range that randomisation alone would give"
    alt_opening = "Observed differences against their chance ranges."
    return listing_plots("chance_imbalance", caption, listing, alt_opening, note)


def _entry(words: Words, row: ChanceImbalance) -> Entry | None:
    if row.observed is None or row.low is None or row.high is None:
        return None
    if math.isclose(row.low, row.high, abs_tol=1e-12):  # the randomisation holds it fixed
        return None
    band = max(abs(row.low), abs(row.high))
    label = words.variable(row.variable)
    observed: str
    by_chance: str
    if row.category is None:
        places = numbers.places_for(band)
        observed = numbers.number(row.observed, places)
        by_chance = numbers.limits(row.low, row.high, places)
    else:
        label += f": {words.category(row.variable, row.category)}"
        observed = numbers.number(100 * row.observed, 1) + " pp"
        by_chance = numbers.limits(100 * row.low, 100 * row.high, 1) + " pp"
    colour = lead(words.plan.report.colour)
    return Entry(
        group=words.which(row),
        label=label,
        value=row.observed / band,
        limits=(row.low / band, row.high / band),
        cells=[observed, by_chance],
        marker=Pen(colour, 0, marker="o", size=4.5),
        line=Pen(tint(colour, 0.25), 8),
        alt=f"{label}: {observed}, against {by_chance}.",
        source=row,
    )
