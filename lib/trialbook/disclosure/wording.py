"""The rules in plain words, for the report and the output checker."""

from __future__ import annotations


def rules_in_words(threshold: int) -> tuple[str, ...]:
    small = "1" if threshold == 2 else f"1 to {threshold - 1}"
    return (
        f"No count of {small} people is shown. Zero is shown, unless it would give a small count away.",
        "Further counts are withheld, however large, so that no small count, and no small gap between two groups, "
        "follows from totals, percentages or other tables. A withheld count need not be small.",
        "The numbers of schools randomised, lost and analysed are shown whatever their size. Counts of schools by "
        "any characteristic, or with any measure of their own, are treated as counts of people are.",
        f"A mean or SD needs {threshold} cases and a median {2 * threshold}. Each is exact only beside its n, so that "
        "none can be found by differencing. The mean of a variable with two or three values is treated as counts.",
        f"A percentage or mean marked ‘about’ is rounded so coarsely that each step spans {threshold} people or more.",
        f"An estimate needs {threshold} cases in each arm and {threshold} degrees of freedom, and no small count of "
        "events, non-events, compliers or non-compliers. Where half an arm or more share one value, the others count "
        "as events. Whatever would give a withheld n is withheld or rounded.",
        "No minimum or maximum is shown.",
        f"Histogram bars are merged until each holds {threshold}, and the end bars are open-ended. A QQ plot has "
        f"{threshold} cases beyond each end and between each point and the next.",
        "No school is named, and no statistic describes one or two schools: none is shown for people who are all in so "
        "few, or follows by subtraction from those that are shown. The exception is the number of pupils in one or two "
        "lost schools, which may follow from the numbers randomised and analysed.",
        f"Rare reasons for loss are combined. A category with fewer than {threshold} people, or in only one or two "
        "schools, is not listed, unless it is a few people's answer to a question that has only two.",
        "The counts in the data log are withheld.",
    )
