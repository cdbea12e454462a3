"""What must be said about a scale. No field has a default, so a new scale cannot borrow another's words by mistake."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from trialbook.plan.spec import Spec
from trialbook.results.estimates import ArmSummary, Estimate

from .measures import DIFFERENCE, Measure
from .telling import Telling


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How estimates are shown together. Scales that have the same layout share their tables and plots."""

    table_suffix: str  # for a table's name, when another layout has the plain name
    plot_suffix: str
    outcomes: str  # in a caption, as in "binary outcomes"

    raw_heading: str
    raw_cell: Callable[[Estimate, int | None, ArmSummary], str]  # from one arm's n and summary
    raw_note: str
    raw_with_n_in_model: bool  # whether there is room for both
    measures: Callable[[Sequence[Estimate], bool], Sequence[Measure]]  # the columns, with raw ones beside them or not
    adjusted_heading: str  # of a column of each arm's adjusted mean, beside the raw ones; empty for none
    interaction_note: str  # for one between levels
    slope_note: str  # for one with a number

    summary_heading: str
    summary_note: str

    plotted: Measure
    above_null: str  # completes "Values above 0 mean that the outcome was ..."


@dataclass(frozen=True, kw_only=True)
class Scale:
    layout: Layout

    main: Measure  # in the summary, and wherever analyses are compared
    coefficient: Measure  # the model's own coefficient, as a reader would know it
    interaction: Measure
    standardised: bool  # whether effects have an effect size: the coefficient over an SD
    further: Sequence[Measure]  # each is given in a sentence after the main one, if the estimate has it
    # Any sentence on the arms' adjusted means, from the words for the two arms.
    adjusted_means: Callable[[Estimate, str, str], Iterable[str]]
    row_notes: Callable[[Estimate], Iterable[str]]  # under a table that has it
    quotable: Callable[[Estimate], Iterable[tuple[str, str]]]  # the names for {{ }}, with their text

    told: Callable[[Estimate, Telling], str]  # the effect in a sentence or two, with its leading measure
    lower_is_better: str  # a sentence to follow that, for such an outcome
    below_null: str  # as in "a negative effect favours the programme"
    coefficient_name: str  # `estimate` as it is stored
    coefficients: str  # completes "The coefficients are ..."

    far: float  # a check whose main measure differs by more than this disagrees with the main analysis
    far_unit: str
    gap_between: str  # what `missing.gap` is a gap between
    corrected_cell: Callable[[Estimate, bool], str]  # with its limits after a correction for multiplicity, or before
    raw_bounds: Callable[[float, float], str]  # limits on the unadjusted difference in the outcome
    method: Callable[[Spec], Iterable[str]]  # sentences for the methods

    def leading(self, row: Estimate) -> Measure:
        """The measure that a sentence leads with: the main one, if the row has it."""
        own_coefficient = self.interaction if row.moderator else self.coefficient
        return next((each for each in (self.main, own_coefficient) if each.value(row) is not None), DIFFERENCE)
