"""The names of the tables and figures that each section can show, so that a narrative can be checked before a run."""

from __future__ import annotations

import re
from collections.abc import Iterator

from trialbook.plan.schema import Plan
from trialbook.report.blocks import slug

# By the call that shows them: the tables, then the figures. The manual lists the same, and a test holds them together.
EXHIBITS = {
    "summary": ("summary", ""),
    "design": ("design", ""),
    "sample_size": ("scenarios", "power_curves"),
    "flow": ("", "flow"),
    "mdes": ("mdes", ""),
    "attrition": ("attrition", ""),
    "characteristics": ("balance_randomised balance_analysed imbalance", "chance_imbalance"),
    "balance": ("balance_randomised balance_analysed", ""),
    "describe": ("describe_NAME", "distributions_NAME"),
    "distributions": ("floor_ceiling", "distributions"),
    "primary": ("primary multiplicity", ""),
    "secondary": ("secondary", ""),
    "bayesian": ("posterior ladder joint joint_relations", "posterior"),
    "compliance": ("compliance", ""),
    "missing": (
        "missing included missing_by missing_clusters flux missingness missingness_subsets missing_analyses lee_bounds",
        "missing_patterns imputation_traces imputation_distributions imputation_bivariate tipping_point",
    ),
    "subgroups": ("subgroups interactions joint_tests subgroup_models", ""),
    "additional": ("additional additional_choice additional_NAME", ""),
    "associations": ("associations", ""),
    "forest": ("", "forest forest_ratios"),
    "iccs": ("iccs correlations variances", ""),
    "effect_sizes": ("effect_sizes effect_definitions", ""),
    "diagnostics": ("coefficients", "qq chains posterior_predictive"),
    "cost": ("cost cost_ARM staff_time staff_time_ARM", ""),
    "cost_rating": ("cost_rating", ""),
    "security_rating": ("security threats", ""),
    "changes": ("changes departures", ""),
}
_BY_ARM = {"figure.flow", "table.cost", "table.staff_time"}  # which may be named by code or by label
# A later table is named for its kind of outcome, and a later figure for its page.
_CONTINUED = re.compile(r"(_(logged|binary|ratio|(mean_)?ratios|choice|\d+))+$")


def exhibit_names(plan: Plan, calls: set[str]) -> Iterator[str]:
    """Such as "table.primary", for the sections that a notebook calls and that the plan has."""
    has = {
        "secondary": len(plan.outcomes) > len(plan.primaries),
        "compliance": plan.compliance,
        "subgroups": plan.subgroups,
        "additional": plan.analyses,
        "associations": plan.associations,
        "cost": plan.cost,
    }
    arms = [cost.arm or "" for cost in plan.cost]
    entries = {"describe": list(plan.describe), "additional": list(plan.analyses), "cost": arms}
    for call in calls & EXHIBITS.keys():
        for kind, names in zip(("table", "figure"), EXHIBITS[call], strict=True):
            for name in names.split() if has.get(call, True) else ():
                stem, is_named = re.subn("NAME|ARM", "", name)
                yield from (f"{kind}.{stem}{slug(entry)}" for entry in (entries[call] if is_named else [""]))


def could_be(name: str, known: set[str]) -> bool:
    """Whether it is one of them, continues one, or is `additional` with several names."""
    is_several = name.startswith("table.additional_") and any(
        name.startswith(f"{other}_") for other in known - {"table.additional"}
    )
    is_for_an_arm = any(name.startswith(f"{stem}_") for stem in known & _BY_ARM)
    return name in known or _CONTINUED.sub("", name) in known or is_several or is_for_an_arm
