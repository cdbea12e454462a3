"""Every field of the results has been thought about. A new one fails here until it is.

To add a field: protect it in `trialbook.results.disclosure`, or satisfy yourself that it needs nothing, and then
list it under the decision taken.
"""

from typing import get_args

from trialbook.results.base import Row
from trialbook.results.model import Results

# key:     names a row, or is wording or a setting; rare categories are renamed, and quoted values removed
# count:   goes through the ledger, or is withheld when small
# follows: a statistic, withheld or rounded with the counts that it rests on or would give away
# design:  counts schools in the design, or something that is not people
# never:   always withheld
# rows:    holds other rows
DECISIONS = {
    "Results": {
        "key": "format arms warnings",
        "rows": "provenance comparisons variables estimates effect_definitions iccs correlations flow losses balance "
        "imbalance chance_imbalance outcome_summaries descriptives histograms quantiles ladder joint "
        "predictive_checks missing mdes security cost data_log disclosure",
    },
    "Provenance": {"key": "params params_file overrides packages seed", "rows": "inputs"},
    "InputFile": {"key": "table path sha256 read_as", "count": "rows", "design": "columns"},
    "DataStep": {"key": "table column action", "never": "count"},
    "Comparison": {"key": "arm versus headline"},
    "VariableInfo": {"key": "label categorical labels"},
    "Protection": {"key": "threshold rules"},
    "FlowRow": {"key": "stage arm", "design": "clusters", "count": "pupils", "follows": "size_mean size_sd"},
    "Loss": {"key": "after arm reason column whole_clusters", "design": "clusters", "count": "pupils"},
    "Summary": {
        "key": "sample table variable category group arm",
        "count": "n missing count",
        "follows": "mean sd median",
        "never": "min max",
    },
    "Imbalance": {"key": "sample variable arm versus", "follows": "effect_size effect_low effect_high"},
    "ChanceImbalance": {"key": "variable category arm versus", "follows": "observed low high as_large"},
    "Histogram": {"key": "sample variable arm declared", "count": "counts n at_floor at_ceiling", "follows": "edges"},
    "Estimate": {
        "key": "kind name group outcome arm versus model failure notes warnings dose",
        "count": "n_arm n_versus",
        "design": "imputations coefficients",
        "rows": "raw_arm raw_versus exclusions adjusted posterior convergence candidates",
        "follows": "estimate se df ci_low ci_high p permutation_p sd effect_size effect_low effect_high months "
        "odds_ratio odds_ratio_low odds_ratio_high risk_arm risk_versus risk_ratio risk_ratio_low risk_ratio_high "
        "risk_difference risk_difference_low risk_difference_high first_stage_f first_stage_estimate "
        "first_stage_correlation missing_information monte_carlo_error variances other_variances aic bic",
    },
    "ArmSummary": {"count": "missing events", "design": "clusters", "follows": "mean sd"},
    "Exclusion": {"key": "arm column", "count": "count"},
    "Adjusted": {"key": "level", "follows": "p ci_low ci_high effect_low effect_high"},
    "Posterior": {"key": "priors", "design": "draws", "follows": "r_hat ess exceeds curve trace classical"},
    "Optimiser": {"key": "method", "design": "iterations", "follows": "gradient"},
    "Candidate": {"key": "name chosen failure", "follows": "bic", "never": "aic"},
    "EffectDefinition": {"key": "outcome arm versus definition", "follows": "sd effect_size effect_low effect_high"},
    "Icc": {"key": "variable level model failure", "count": "n", "follows": "icc ci_low ci_high variance residual"},
    "Correlation": {"key": "outcome baseline", "count": "n", "follows": "r r_cluster"},
    "Quantiles": {"key": "outcome arm versus level", "count": "n", "follows": "probabilities expected observed"},
    "Rung": {
        "key": "name arm versus failure",
        "count": "n high_k",
        "follows": "elpd se p_loo difference difference_se",
        "never": "max_k",
    },
    "JointQuantity": {"key": "quantity first second level arm versus", "follows": "value ci_low ci_high"},
    "PredictiveCheck": {"key": "outcome arm versus", "count": "counts", "follows": "edges low high"},
    "MissingData": {
        "key": "notes",
        "rows": "amounts codes cluster_bands patterns flux comparison models decision checks tipping_points lee_bounds",
    },
    "Amount": {"key": "variable arm by group", "count": "n missing"},
    "Code": {"key": "variable arm code", "count": "count"},
    "ClusterBand": {"key": "band arm", "count": "clusters"},
    "Pattern": {"key": "missing", "count": "count"},
    "Flux": {"key": "variable", "follows": "influx outflux fico"},
    "MissingnessFit": {
        "key": "name of candidates random predictors notes failure",
        "count": "n events",
        "follows": "clustering_p",
        "rows": "terms subsets",
    },
    "Term": {"key": "variable category", "follows": "odds_ratio ci_low ci_high p"},
    "Subset": {"key": "predictors failure", "follows": "aic bic"},
    "Decision": {"key": "above_threshold predictors refitted imputed reason", "count": "n missing"},
    "ImputationCheck": {
        "key": "variable categories against",
        "count": "observed imputed observed_n imputed_n",
        "follows": "ks trace edges bin_centres observed_means imputed_means",
    },
    "TippingPoint": {"key": "arm versus failure", "follows": "interval_delta zero_delta", "rows": "shifts"},
    "Shift": {"follows": "delta effect_size effect_low effect_high"},
    "LeeBounds": {"key": "arm versus", "follows": "trimmed_arm trimmed_share low high effect_low effect_high"},
    "Mdes": {
        "key": "stage group name stated method attrition alpha power sides observed failure",
        "count": "pupils",
        "design": "clusters",
        "follows": "mdes cluster_size cv icc icc_class classes r r_class r_cluster design_effect curve",
    },
    "SecurityRating": {
        "key": "arm versus design_padlocks mdes_padlocks attrition_padlocks deduction deduction_reason padlocks",
        "follows": "mdes attrition",
    },
    "CostRating": {"key": "arm ingredients per_school per_pupil_per_year rating"},
}


def rows_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Row):
        annotation.model_rebuild()
        yield annotation
        parts = [field.annotation for field in annotation.model_fields.values()]
    else:
        parts = get_args(annotation)
    for part in parts:
        yield from rows_in(part)


def test_every_field_of_every_row_has_a_decision():
    fields = {f"{row.__name__}.{name}" for row in rows_in(Results) for name in row.model_fields}
    decided = [f"{row}.{name}" for row, own in DECISIONS.items() for names in own.values() for name in names.split()]
    assert sorted(fields - set(decided)) == [], "decide what disclosure control does with these"
    assert sorted(decided) == sorted(fields)
