"""What each format of the params file assumes where the file is silent. No other module asks which format it is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

LATEST = 2


@dataclass(frozen=True)
class Defaults:
    """Each has a key that states it, so a file can move to a later format and keep its numbers."""

    small_sample_errors: bool  # inference: `cr2` or `small_sample` where clusters are compared
    within_sites: bool
    conditional: bool
    permutation_statistic: Literal["coefficient", "t"]
    placebo: bool  # whether the headline estimates have one unasked
    gap_varies: bool  # subgroups.NAME.gap_varies
    cace_follows_main_model: bool  # compliance.NAME.inference
    blank_compliance: Literal["missing", "no"]  # compliance.NAME.blank
    bounds_within: Literal["always", "if_unequal"]  # missing.bounds_within
    one_list_of_ratings: bool  # whether results.json's `security` has every primary outcome's; it moves no number
    mdes_from_model: bool  # power.from_model
    icc_rows: Literal["all", "analysed"]


DEFAULTS = {
    1: Defaults(
        small_sample_errors=False,
        within_sites=False,
        conditional=False,
        permutation_statistic="coefficient",
        placebo=False,
        gap_varies=False,
        cace_follows_main_model=False,
        blank_compliance="missing",
        bounds_within="if_unequal",
        one_list_of_ratings=False,
        mdes_from_model=False,
        icc_rows="all",
    ),
    2: Defaults(
        small_sample_errors=True,
        within_sites=True,
        conditional=True,
        permutation_statistic="t",
        placebo=True,
        gap_varies=True,
        cace_follows_main_model=True,
        blank_compliance="no",
        bounds_within="always",
        one_list_of_ratings=True,
        mdes_from_model=True,
        icc_rows="analysed",
    ),
}
