"""A rule for every field of the results. `rule_kinds.py` says what each kind of rule does.

`protect` refuses results that have a field, or a class of row, that is not here. A rule alone shows nothing but a key:
the module for the row's table must also supply the value.
"""

from __future__ import annotations

from trialbook.plan.schema import Plan
from trialbook.results.base import Row
from trialbook.results.descriptions import ChanceImbalance, FlowRow, Histogram, Imbalance, Loss, OwnCell, Summary
from trialbook.results.estimates import (
    Adjusted,
    ArmSummary,
    Candidate,
    Coefficient,
    Correlation,
    EffectDefinition,
    Estimate,
    Exclusion,
    Icc,
    JointQuantity,
    JointTest,
    Optimiser,
    Posterior,
    PredictiveCheck,
    Quantiles,
    Rung,
)
from trialbook.results.ledger import Entry
from trialbook.results.missing import (
    Amount,
    ClusterBand,
    Code,
    Decision,
    Flux,
    ImputationCheck,
    LeeBounds,
    MissingData,
    MissingnessFit,
    Pattern,
    Shift,
    Subset,
    Term,
    TippingPoint,
)
from trialbook.results.model import (
    Account,
    Comparison,
    DataStep,
    InputFile,
    Protection,
    Provenance,
    Results,
    VariableInfo,
)
from trialbook.results.notes import Note
from trialbook.results.ratings import CostRating, Mdes, SecurityRating
from trialbook.results.samples import BlankIsZero, Level, SampleDefinition

from .rule_kinds import Category, Count, Key, Never, Notes, Rows, Rule, Schools, Statistic, Text, Unit

_SCHOOLS: Unit = "clusters in the design"
_FROM_PARAMS = "It comes from the params, which are published."


def _variable(plan: Plan, row: Summary | ChanceImbalance | Term | ImputationCheck | Level | Coefficient) -> str | None:
    return row.variable


def _amount_by(plan: Plan, row: Amount) -> str | None:
    return row.by


def _described_by(plan: Plan, row: Summary | OwnCell) -> str | None:
    return plan.describe[row.sample].by


def subgroup_column(plan: Plan, row: Estimate) -> str | None:
    """The column that a subgroup's or an interaction's `group` is a level of."""
    if row.sample.level:
        return row.sample.level.variable
    return row.moderator or row.level_of


def _singled_out(plan: Plan, row: SecurityRating) -> str | None:
    return plan.subgroups[plan.power_subgroup or ""].column


def _unit_of_file(row: InputFile) -> Unit:
    return _SCHOOLS if row.table == "clusters" else "cases"


def _unit_of_mdes(row: Mdes) -> Unit:
    return "cases" if "pupils" in row.observed else "stated in params"


RULES: dict[type[Row], tuple[Rule, ...]] = {
    # The run as a whole.
    Results: (
        Key("arms pooled"),
        Key("format", reason="It is the version of the file."),
        Notes("remarks"),
        Rows("provenance comparisons variables data_log disclosure"),
        Rows("flow losses balance imbalance chance_imbalance outcome_summaries descriptives own_tables histograms"),
        Rows("estimates effect_definitions iccs correlations quantiles ladder joint predictive_checks"),
        Rows("ledger further_primaries missing mdes security further_security cost"),
    ),
    Provenance: (
        Key("params_file overrides packages functions blind"),
        Key("params registered seed", reason="The report is rebuilt from them. Params that name a school are refused."),
        Rows("inputs"),
    ),
    InputFile: (
        Key("table path sha256 read_as"),
        Key("columns", reason="It counts columns, not people."),
        Count("rows", unit=_unit_of_file, in_pack=False),
    ),
    DataStep: (
        Key("table column action"),
        Never("count"),  # it is of a whole file, and would need relating to every table
    ),
    Comparison: (Key("arm versus headline"), Key("randomisation", reason="It names columns, and counts nobody.")),
    VariableInfo: (Key("label categorical binary"), Text("labels")),
    Protection: (Key("rules"), Key("threshold", reason=_FROM_PARAMS)),
    Note: (Key("code values warning text"), Notes("cause")),  # by now it has lost what it quoted from the data
    # Participants.
    Account: (Key("outcome"), Rows("flow losses balance imbalance mdes missing")),
    Entry: (
        Key("outcome arm table unlisted_basis"),
        Count("randomised analysed excluded missing not_in_file unlisted"),
    ),
    FlowRow: (
        Key("stage arm"),
        Count("clusters", unit=_SCHOOLS),
        Count("pupils"),
        Statistic("size_mean size_sd", needs="pupils"),
    ),
    Loss: (
        Key("after arm column whole_clusters in_file"),
        Text("reason code"),
        Count("clusters", unit=_SCHOOLS),
        Count("pupils"),
    ),
    Summary: (
        Key("sample table variable arm"),
        Category("category", column=_variable),
        Category("group", column=_described_by),
        Count("n missing count"),
        Statistic("mean sd median", needs="n"),
        Statistic("rounded_share rounded_mean rounded_sd"),
        Schools("clusters"),
        Never("min max"),
    ),
    OwnCell: (
        Key("sample arm by_group statistic"),
        Category("group", column=_described_by),
        Count("n"),
        Statistic("value", needs="n"),
        Never("is_extreme"),
    ),
    Imbalance: (Key("sample variable arm versus"), Statistic("effect_size effect_low effect_high")),
    ChanceImbalance: (
        Key("variable arm versus"),
        Category("category", column=_variable),
        Statistic("observed low high as_large"),
    ),
    Histogram: (
        Key("sample variable arm declared"),
        Count("n at_floor at_ceiling counts"),
        Statistic("edges"),
        Schools("clusters"),
    ),
    # Estimates.
    Estimate: (
        Key("kind name outcome arm versus scale moderator level_of slope_on received dose"),
        Key("model per", reason=_FROM_PARAMS),
        Key("imputations", reason="It counts imputed data sets, not people."),
        Key("placebo_allocations", reason="It counts reallocations, not people."),
        Category("group", column=subgroup_column),
        Notes("cause remarks"),
        Count("n_arm n_versus"),
        Rows("sample raw_arm raw_versus exclusions adjusted joint_test posterior convergence candidates terms"),
        Statistic("estimate se df ci_low ci_high p permutation_p placebo_coverage coefficients"),
        Statistic("effect_size effect_low effect_high months ratio ratio_low ratio_high"),
        Statistic("cox_index cox_index_low cox_index_high"),
        Statistic("adjusted_mean_arm adjusted_mean_versus", needs="n_arm n_versus"),
        Statistic("odds_ratio odds_ratio_low odds_ratio_high risk_ratio risk_ratio_low risk_ratio_high"),
        Statistic("risk_arm risk_versus risk_difference risk_difference_low risk_difference_high"),
        Statistic("first_stage_f first_stage_estimate first_stage_correlation missing_information monte_carlo_error"),
        Statistic("sd variances other_variances aic bic", needs="n_arm n_versus"),
    ),
    SampleDefinition: (
        Key("table arms population eligible where undecided required imputed"),
        Rows("level blank_is_zero"),
    ),
    Level: (Key("variable"), Category("category", column=_variable)),
    BlankIsZero: (Key("variable arm programme_arm"),),
    ArmSummary: (
        Count("missing not_in_file blank_as_zero events"),
        Count("clusters", unit=_SCHOOLS),
        Statistic("mean sd effective_n"),
    ),
    Coefficient: (
        Key("role variable arm of is_slope"),
        Category("category", column=_variable),
        Statistic("estimate se df ci_low ci_high p"),
        Never("rests_on_rows rests_on_clusters"),
    ),
    Exclusion: (Key("arm column"), Count("count")),
    Adjusted: (
        Key("level", reason="It follows from the params and the order of the p-values."),
        Statistic("p ci_low ci_high effect_low effect_high"),
    ),
    JointTest: (Statistic("f numerator_df denominator_df p"),),
    Posterior: (
        Key("priors"),
        Key("draws", reason=_FROM_PARAMS),
        Statistic("r_hat ess exceeds falls_below curve trace classical"),
    ),
    Optimiser: (Key("method"), Statistic("iterations gradient")),
    Candidate: (
        Key("name chosen"),
        Notes("cause"),
        Statistic("bic"),
        Never("aic"),  # the candidates have a sample of their own, whose size BIC less AIC would give
    ),
    EffectDefinition: (Key("outcome arm versus definition"), Statistic("sd effect_size effect_low effect_high")),
    Icc: (Key("variable level model"), Notes("cause"), Count("n"), Statistic("icc ci_low ci_high variance residual")),
    Correlation: (Key("outcome baseline"), Count("n"), Statistic("r r_cluster")),
    Quantiles: (Key("outcome arm versus level"), Count("n"), Statistic("probabilities expected observed", needs="n")),
    Rung: (
        Key("name arm versus"),
        Notes("cause"),
        Count("n high_k"),
        Statistic("elpd se p_loo difference difference_se"),
        Never("max_k"),  # it is one pupil's
    ),
    JointQuantity: (Key("quantity first second level arm versus"), Statistic("value ci_low ci_high")),
    PredictiveCheck: (Key("outcome arm versus"), Count("counts"), Statistic("edges low high", needs="counts")),
    # Missing data.
    MissingData: (
        Text("notes"),
        Rows("amounts codes cluster_bands patterns flux comparison models decision checks tipping_points lee_bounds"),
    ),
    Amount: (Key("variable arm by"), Category("group", column=_amount_by), Count("n missing")),
    Code: (Key("variable arm code"), Count("count")),
    ClusterBand: (Key("band arm"), Count("clusters")),
    Pattern: (Key("missing"), Count("count")),
    Flux: (Key("variable"), Statistic("influx outflux fico")),
    MissingnessFit: (
        Key("name of"),
        Text("candidates random predictors"),
        Notes("cause remarks"),
        Count("n events"),
        Statistic("clustering_p"),
        Rows("terms subsets"),
    ),
    Term: (Key("variable"), Category("category", column=_variable), Statistic("odds_ratio ci_low ci_high p")),
    Subset: (Key("predictors"), Notes("cause"), Statistic("aic bic")),
    Decision: (Key("above_threshold predictors refitted imputed reason"), Count("n missing not_in_file")),
    ImputationCheck: (
        Key("variable"),
        Text("against"),
        Category("categories", column=_variable),
        Count("observed imputed observed_n imputed_n"),
        Statistic("ks trace edges imputed_means"),
        Statistic("bin_centres observed_means", needs="observed_n"),
    ),
    TippingPoint: (Key("arm versus"), Notes("cause"), Statistic("interval_delta zero_delta"), Rows("shifts")),
    Shift: (Statistic("delta effect_size effect_low effect_high"),),
    LeeBounds: (
        Key("arm versus within"),
        Text("trimmed_arm"),
        Statistic("trimmed_share other_trimmed_share low high effect_low effect_high"),
    ),
    # Power, security and cost.
    Mdes: (
        Key("stage group name method observed"),
        Key("stated attrition alpha power sides", reason=_FROM_PARAMS),
        Notes("cause remarks"),
        Count("pupils", unit=_unit_of_mdes),
        Count("clusters", unit=_SCHOOLS),
        Statistic("mdes cluster_size cv design_effect curve icc icc_class classes r r_class r_cluster"),
    ),
    SecurityRating: (
        Key("outcome arm versus deduction_reason"),
        Category("group", column=_singled_out),
        Key(
            "design_padlocks mdes_padlocks attrition_padlocks deduction padlocks",
            reason="The padlocks' bands are too wide to give a count.",
        ),
        Statistic("mdes attrition"),
    ),
    CostRating: (Key("arm"), Key("ingredients per_school per_pupil_per_year rating", reason=_FROM_PARAMS)),
}
