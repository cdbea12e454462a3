"""Everything that an analysis can say about a result. Stored results hold the codes, so never rename one."""

from __future__ import annotations

from .note import Note as Note
from .note import Reason, Wording

WITHHELD = Wording("withheld", "Withheld by disclosure control.")

# Why a sample gives no comparison.
EMPTY_ARM = Reason("empty_arm", "nobody in the arm {arm:arm} has everything that this analysis needs")
EMPTY_ARM_LACKING = Reason(
    "empty_arm_lacking",
    "nobody in the arm {arm:arm} has everything that this analysis needs (they lack {columns:columns})",
)
TOO_MANY_CATEGORIES = Reason(
    "too_many_categories", "{column:column} has too many categories to be a covariate; make it a random intercept"
)
ARM_CONFOUNDED = Reason("arm_confounded", "the arm cannot be told apart from {columns:columns} in this sample")
ARM_ALIASED = Reason("arm_aliased", "the arm cannot be told apart from the other terms in this sample")
CLUSTER_IS_SPLIT = Reason(
    "cluster_is_split",
    "the random intercepts nest {column:column} within {outer:column}, which splits it, so it has no intercept",
    "Try listing random from the outermost level in, such as [{column}, {outer}], or moving {outer} to crossed.",
)
TOO_FEW_ROWS = Reason("too_few_rows", "there are no more rows than coefficients")
CONSTANT_OUTCOME = Reason("constant_outcome", "{column:column} is the same for everyone in this sample")
CONSTANT_VARIABLE = Reason("constant_variable", "the variable does not vary")
CANNOT_TRANSFORM = Reason("cannot_transform", "the outcome has values too low for the '{transform}' transformation")
NOT_A_COUNT = Reason("not_a_count", "{column:column} is a count, but has values that are negative or not whole")
NOT_ABOVE_ZERO = Reason(
    "not_above_zero", "a weight or an exposure must be above zero, but {column:column} has values that are not"
)

# Why a model gives no result.
TAKES_NO_WEIGHTS = Reason("takes_no_weights", "this model takes no weights")
NOT_ESTIMATED = Wording("not_estimated", "Not estimated. {cause}", warning=True)
NUMERICS = Reason("numerics", "{reason}")  # the numerics know no columns, and give their reason in words
BECAUSE_OF = Reason("because_of", "{cause:clause} (because of {columns:columns})")
NO_STANDARD_ERROR = Reason(
    "no_standard_error", "the standard error is zero or undefined: too few clusters, or a perfect fit"
)
NOT_CONVERGED = Reason(
    "not_converged", "the chains did not converge (R-hat {r_hat}, effective draws {ess})", "Try more draws."
)
ARM_TOO_SMALL_FOR_SD = Reason("arm_too_small_for_sd", "an arm has too few rows for a pooled SD")
NO_CONTROL_SD = Reason("no_control_sd", "the outcome does not vary in the arm compared against, so it has no SD")
CONSTANT_WITHIN_ARMS = Reason("constant_within_arms", "the outcome does not vary within the arms")
BIC_NOT_COMPARABLE = Reason(
    "bic_not_comparable", "its rows, or its outcome's scale or distribution, differ, so its BIC cannot be compared"
)
NO_BIC = Reason("no_bic", "its fit gives no BIC")
NOT_BAYESIAN = Reason("not_bayesian", "only Bayesian models can be compared by PSIS-LOO")

# Terms that were dropped.
_WAS_DROPPED = "is {why} and was dropped."
CONSTANT = "constant in this sample"
ALIASED = "aliased with earlier terms"
CONSTANT_COLUMN = Wording("constant_column", f"{{column:column}} is {CONSTANT} and was dropped.")
ALIASED_COLUMN = Wording("aliased_column", f"{{column:column}} is {ALIASED} and was dropped.")
DROPPED_CATEGORIES = Wording(
    "dropped_categories",
    f"Part of {{column:column}} ({{categories:data}}) {_WAS_DROPPED}",
    discreet=f"Part of {{column:column}} {_WAS_DROPPED}",
)
DROPPED_INTERACTION = Wording("dropped_interaction", f"Part of the interaction with {{column:column}} {_WAS_DROPPED}")
DROPPED_CLUSTER_MEAN = Wording("dropped_cluster_mean", f"The cluster mean of {{column:column}} {_WAS_DROPPED}")
DROPPED_INDICATOR = Wording("dropped_indicator", f"The missing indicator of {{column:column}} {_WAS_DROPPED}")
BLOCKS_OF_ONE = Wording(
    "blocks_of_one", "{column:column} was dropped, since within one arm most of its blocks hold one randomised unit."
)
NOT_INTERACTED = Wording(
    "not_interacted",
    "{column:column} is adjusted for but not interacted with the arm, since many of its categories have only one "
    "independent unit in an arm.",
)
# Each of these means that the model's formula has more columns than its fit.
ALIASING = (ALIASED_COLUMN, DROPPED_CATEGORIES, DROPPED_INTERACTION, DROPPED_CLUSTER_MEAN, DROPPED_INDICATOR)

# What a fit found.
ZERO_VARIANCE = Wording("zero_variance", "The variance between {column:groups} is estimated as zero.")
UNIDENTIFIED_VARIANCE = Wording(
    "unidentified_variance",
    "The variance between {column:groups} cannot be told apart from another term, and is taken as zero.",
)
NO_ICC_OF_ITS_OWN = Reason(
    "no_icc_of_its_own", "the model’s other terms account for the variance between {column:groups}, so there is no ICC"
)
DF_FROM_CLUSTERS = Wording(
    "df_from_clusters",
    "The degrees of freedom are therefore the number of clusters less the cluster-level coefficients.",
)
SANDWICH_AT_ZERO = Wording(
    "sandwich_at_zero", "Standard errors are therefore robust to clustering, not the model’s own."
)
SINGULAR_SLOPE = Wording(
    "singular_slope", "The covariance of the site intercepts and slopes is on its boundary (a singular fit)."
)
SEPARATION = Wording(
    "separation",
    "In some categories of {columns:columns} everyone has the same outcome (separation). "
    "Those rows stay in the sample, but have no bearing on the other coefficients.",
)
ROUGH_QUADRATURE = Wording(
    "rough_quadrature",
    "The likelihood is hard to integrate: a finer rule moved the estimates by {moved} standard errors.",
)
BEYOND_LIMITS = Wording("beyond_limits", "Some scores lie beyond the limits, and are censored at the limits.")
OVERDISPERSED = Wording(
    "overdispersed",
    "The counts vary more than a Poisson model allows, so this interval is likely to be too narrow.",
    "Try estimator: negative_binomial.",
    warning=True,
)
NO_DISPERSION = Wording("no_dispersion", "The counts vary no more than Poisson counts, so the fit is a Poisson one.")
SLOW_MIXING = Wording(
    "slow_mixing",
    "The chains mixed slowly (R-hat {r_hat}, effective draws {ess}).",
    "Try more draws.",
    warning=True,
)
PRIOR_UNUSED = Wording(
    "prior_unused", "The prior on the arm's coefficient is in one outcome's units, so it was not used."
)

# How to read an estimate.
STRATA_NOT_ADJUSTED = Wording(
    "strata_not_adjusted", "The model does not adjust for the strata used in the randomisation ({columns:columns})."
)
STRATUM_AS_A_NUMBER = Wording(
    "stratum_as_a_number", "The model uses exact values of {columns:columns}, rather than the bands used to stratify."
)
THESE_SITES = Wording(
    "these_sites", "The interval is for these sites, and does not allow for the effect to vary by site."
)
NOT_CAUSAL = Wording(
    "not_causal",
    "This analysis depends on something decided after randomisation, so it is descriptive and not causal.",
)
BAYESIAN_UNCORRECTED = Wording(
    "bayesian_uncorrected", "A Bayesian estimate has no p-value, so it is not corrected for multiple testing."
)

# Where an estimate or its interval is known to miss its mark. docs/calibration.md has the evidence.
_FEW = "With so few, or such unequal, clusters"
_TRY_CR2 = "Try estimator: ols and inference: cr2."
_TRY_SCALED = "Try effect_method: scaled."
UNEQUAL_ALLOCATION = Wording(
    "unequal_allocation",
    "The share allocated to each arm differs by {column:column}, which this model leaves out, "
    "so the estimate may be biased.",
    "Try adding it to {key}.",
    warning=True,
)
IGNORES_CLUSTERING = Wording(
    "ignores_clustering",
    "This analysis ignores the clustering, so its interval and p-value are likely to be too small.",
    warning=True,
)
EFFECT_VARIES = Wording(
    "effect_varies",
    "The effect seems to vary by site, so this interval understates the uncertainty about the effect in sites "
    "outside the trial.",
    "Try {better}.",
    warning=True,
)
GAP_VARIES = Wording(
    "gap_varies",
    "The gap between the subgroups seems to vary by cluster, so the interaction's interval is likely to be too narrow.",
    "Try {better}.",
    warning=True,
)
IGNORES_DELIVERY = Wording(
    "ignores_delivery",
    "This analysis ignores the groups in which the programme was delivered ({column:column}), "
    "so its interval is likely to be too narrow.",
    warning=True,
)
ONE_CLUSTER = Wording(
    "one_cluster",
    "One of the groups compared is a single cluster, so the programme cannot be told apart from that cluster, "
    "and the interval is unreliable.",
    warning=True,
)
ARM_IS_ONE_CLUSTER = Wording(
    "arm_is_one_cluster",
    "A whole arm is a single cluster in this model, so its interval is unreliable.",
    "If pupils were randomised and only the programme has groups, try design.delivery.",
    warning=True,
)
NOT_WITHIN_SITES = Wording(
    "not_within_sites",
    "The trial is said to be multisite, but no site holds both of these arms, so they are compared between sites.",
    "Try design.type: {type}.",
    warning=True,
)
UNLISTED_IN_NO_ARM = Wording(
    "unlisted_in_no_arm",
    "Some clusters listed no pupils, so their arms are not known and the attrition leaves them out.",
    "If they were randomised, try flow.randomised, with their pupils included.",
    warning=True,
)
PARTLY_BETWEEN_SITES = Wording(
    "partly_between_sites",
    "The sites allocated different shares to each arm, and this model partly compares one site with another, "
    "so the estimate may be biased.",
    "Try within_sites: true.",
    warning=True,
)
SMALL_BLOCKS = Wording(
    "small_blocks",
    "This model has a coefficient for each small block of {column:column}, which exaggerates the odds ratio.",
    "Try conditional: true.",
    warning=True,
)
LEVEL_ADDS_NOTHING = Wording(
    "level_adds_nothing",
    "The model nests {column:column} within {outer:column}, which is finer, so it has no variance of its own.",
    "Try listing random from the outermost level in.",
    warning=True,
)
TOO_NARROW = Wording(
    "too_narrow",
    "This method’s interval is too narrow for a sample like this one: it would contain the true effect about "
    "{coverage} of the time, not 95%.",
    "Try {better}.",
    warning=True,
)
NO_SECOND_OPINION = Wording(
    "no_second_opinion", "The interval could not be checked against another method’s: {reason}."
)
FEW_CLUSTERS_FOR_EFFECT_SIZE = Wording(
    "few_clusters_for_effect_size", f"{_FEW}, the effect size's interval can be too narrow.", _TRY_SCALED, warning=True
)
HEDGES_TOO_WIDE = Wording(
    "hedges_too_wide",
    "The effect size's interval ignores the precision that the pre-test adds, so it is likely to be too wide.",
    _TRY_SCALED,
    warning=True,
)
WIDE_WITH_NO_VARIANCE = Wording(
    "wide_with_no_variance",
    "With no variance between clusters, the interval may be wider than necessary.",
    _TRY_CR2,
    warning=True,
)
WIDE_WITH_FEW_CLUSTERS = Wording(
    "wide_with_few_clusters",
    "With few clusters and no variance between them, the interval may be wider than necessary.",
    _TRY_CR2,
    warning=True,
)

# The bootstrap, the permutation test and the placebo test.
TOO_MANY_REFITS_FAILED = Reason("too_many_refits_failed", "{share} of the {what} could not be fitted")
SOME_REFITS_FAILED = Wording("some_refits_failed", "{share} of the {what} could not be fitted and were left out.")
NO_BOOTSTRAP = Wording(
    "no_bootstrap", "The effect size's interval is the model's over the SD, not a bootstrap's. {cause}", warning=True
)
BOOTSTRAP_OF_SITES = Wording("bootstrap_of_sites", "The bootstrap redraws whole sites.")
BOOTSTRAP_OF_PAIRS = Wording("bootstrap_of_pairs", "The bootstrap redraws whole matched pairs.")
BOOTSTRAP_OF_GROUPS = Wording("bootstrap_of_groups", "The bootstrap redraws whole groups of {columns:columns}.")
NO_GROUP_TO_JOIN = Reason(
    "no_group_to_join", "a pupil who was reallocated to the programme would have no delivery group"
)
NO_OTHER_ALLOCATION = Reason("no_other_allocation", "the strata leave no other way to allocate this sample")
TOO_SLOW_TO_REFIT = Reason("too_slow_to_refit", "this kind of model cannot be refitted so many times")
NO_PLACEBO = Wording("no_placebo", "There is no placebo test. {cause}")
FAILS_PLACEBO = Wording(
    "fails_placebo",
    "When the arms were allocated again with the effect taken out, this method’s 95% interval covered zero only "
    "{coverage} of the time, so it is not to be relied on.",
    "Try the default estimator and inference, and adjust for the strata.",
    warning=True,
)
PERMUTATION_NOT_STUDENTISED = Wording(
    "permutation_not_studentised",
    "The smaller arm varies more than the larger, so the permutation test’s p-value may be too small.",
    "Try permutation_statistic: t.",
    warning=True,
)
NO_PERMUTATION_TEST = Wording("no_permutation_test", "There is no permutation test. {cause}", warning=True)
STRATUM_IGNORED = Wording(
    "stratum_ignored", "Re-randomisation ignores {column:column}, which is not a property of the unit randomised."
)

# Subgroups.
ONE_LEVEL = Reason("one_level", "{column:column} has fewer than two levels in this sample, so there is no interaction")
LEVEL_LACKS_AN_ARM = Reason("level_lacks_an_arm", "this level of {column:column}, or the first, lacks one of the arms")
NO_JOINT_TEST = Wording("no_joint_test", "There is no joint test of the levels. {cause}")
MDES_UNLIKE_THE_MODEL = Wording(
    "mdes_unlike_the_model",
    "The MDES comes from a general formula that suits this trial poorly: one based on the main model’s own standard "
    "error would be much {direction}.",
    "Try power.from_model: true.",
    warning=True,
)
UNCLEAR_SUBGROUP = Wording(
    "unclear_subgroup",
    "It is not plain which level of the subgroup '{subgroup}' the summary should single out: set power.group.",
    warning=True,
)

# Associations.
NOBODY_HAS_IT = Reason("nobody_has_it", "nobody has {column:column} and everything else that this analysis needs")
NO_SLOPE = Reason(
    "no_slope", "{column:column} is constant in this sample, or cannot be told apart from the model's other terms"
)
INFINITE_SLOPE = Reason("infinite_slope", "everyone with one of the values of {column:column} has the same outcome")

# Compliance.
NOT_A_DOSE = Reason(
    "not_a_dose", "{column:column} is yes or no, so it cannot be taken in several units", "Try removing per."
)
TWO_VALUES_NOT_A_DOSE = Reason(
    "two_values_not_a_dose",
    "{column:column} has at most two values, which are not 0 and 1, so it is neither yes or no nor a dose",
    "Try deriving a column that is true for those who complied; or, if it is a dose, giving it type: continuous.",
)
NO_COMPLIANCE_RECORDED = Reason("no_compliance_recorded", "{column:column} is blank for the whole of the arm {arm:arm}")
NEGATIVE_FIRST_STAGE = Reason(
    "negative_first_stage",
    "{column:column} is lower in the arm {arm:arm} than in control, so it does not measure receiving the programme",
    "Try checking how it is coded.",
)
MAY_BE_YES_AND_NO = Wording(
    "may_be_yes_and_no",
    "{column:column} is only ever 1 or 2 in the programme arm, and was read as a dose. If those are codes for yes and "
    "no, this estimate is wrong.",
    "Try deriving a column that is true for those who complied.",
    warning=True,
)
_BLANKS_LEFT_OUT = "Those in the arm {arm:arm} who have no value for {column:column} are left out"
BLANKS_LEFT_OUT = Wording("blanks_left_out", f"{_BLANKS_LEFT_OUT}.")
BLANKS_LEFT_OUT_UNASKED = Wording(
    "blanks_left_out_unasked",
    f"{_BLANKS_LEFT_OUT}, but their counterparts in the comparison arm are kept, so the estimate may be biased.",
    "Try blank: no, which counts them as not complying.",
    warning=True,
)
CACE_NOT_COMPARABLE = Wording(
    "cace_not_comparable",
    "This {because}, so it is not comparable with the main estimate.",
    warning=True,
)
BLANK_IS_ZERO = Wording(
    "blank_is_zero", "In the control arm, a blank entry for {column:column} counts as non-compliance."
)
CONTROL_RECEIVED = Wording("control_received", "Some of the control arm received the programme too.")
PERFECT_COMPLIANCE = Wording(
    "perfect_compliance", "Compliance follows allocation exactly, so the first stage's F is infinite."
)
WEAK_INSTRUMENT = Wording(
    "weak_instrument",
    "The instrument is weak (first-stage F below {least}): the estimate and its interval are unreliable.",
    warning=True,
)

# Losses beyond the main analysis's.
_UNLIKE = "so the arms may no longer be alike."
LOSES_CLUSTERS = Wording(
    "loses_clusters",
    f"Because of missing values, this analysis lacks whole clusters that are in the main analysis, {_UNLIKE}",
    warning=True,
)
LOSES_MORE_FROM_AN_ARM = Wording(
    "loses_more_from_an_arm",
    f"Beyond the main analysis's losses, missing values cost this one many more from the arm {{arm:arm}}, {_UNLIKE}",
    warning=True,
)
EXCLUDES_MORE_FROM_AN_ARM = Wording(
    "excludes_more_from_an_arm",
    f"This analysis's condition leaves out many more from the arm {{arm:arm}} than from the other, {_UNLIKE}",
    warning=True,
)

# Models of who is missing.
NOBODY_MISSING = Wording("nobody_missing", "Nobody who has all the predictors is missing.")
PREDICTOR_ABSENT = Wording(
    "predictor_absent", "{column:column} is not a predictor here, as most of those missing lack it too."
)
PERFECT_PREDICTOR = Wording(
    "perfect_predictor", "{column:column} tells the missing from the rest exactly, so it has no odds ratio."
)
SEPARATED_CATEGORY = Wording(
    "separated_category", "A category in which everyone, or no one, is missing has no odds ratio."
)
LACKING_A_PREDICTOR = Wording(
    "lacking_a_predictor", "Anyone with a missing value for a predictor is left out of this model."
)
SINGLE_LEVEL_INSTEAD = Wording(
    "single_level_instead", "The multilevel model could not be fitted, so this one ignores clustering. {cause}"
)
TOO_MANY_FOR_SUBSETS = Wording("too_many_for_subsets", "Subsets are fitted for at most {most} predictors.")

# Imputation.
MISSING_FOR_EVERYONE = Reason("missing_for_everyone", "{column:column} cannot be imputed: it is missing for everyone")
MISSING_FOR_AN_ARM = Reason(
    "missing_for_an_arm", "{column:column} cannot be imputed: it is missing for the whole of the arm {arm:arm}"
)
CANNOT_IMPUTE = Reason("cannot_impute", "{column:column} cannot be imputed: {cause:clause}")
IN_AN_IMPUTATION = Reason("in_an_imputation", "in an imputed data set: {cause:clause}")
IN_SOME_IMPUTATIONS = Wording("in_some_imputations", "In some imputed data sets only: {cause}")
IMPUTED_WITHOUT_LEVEL = Wording(
    "imputed_without_level", "The imputation model has no random intercept for {column:column}."
)
BLOCKS_AS_A_LEVEL = Wording(
    "blocks_as_a_level",
    "With so many categories, {column:column} has a random intercept in the imputation model, and is left out of the "
    "models of who is missing.",
)
IMPUTED_WITHOUT_SLOPE = Wording(
    "imputed_without_slope", "The imputation model has one arm effect for all sites.", "Try within_arm: true."
)
REDERIVED = Wording("rederived", "{columns:columns}: worked out again from the imputed inputs in each data set.")
NOT_REDERIVED = Wording(
    "not_rederived",
    "{columns:columns} could not be worked out again from imputed inputs, so any gaps were imputed directly.",
)
POOLED_INTERVAL = Wording(
    "pooled_interval",
    "The effect size's interval is the pooled interval divided by the SD, so that it allows for imputation.",
)
_WIDE = "the imputed interval may be wider than necessary, so the estimate is a better guide than the interval."
IMPUTED_WITH_FEW_CLUSTERS = Wording("imputed_with_few_clusters", f"With few clusters, {_WIDE}", warning=True)
IMPUTED_WITH_NO_VARIANCE = Wording(
    "imputed_with_no_variance", f"With no variance between clusters, {_WIDE}", warning=True
)
NOBODY_LOST = Wording("nobody_lost", "Everyone who has the covariates was followed up, so weighting changes nothing.")
CANNOT_WEIGHT_FOR_ABSENT = Wording(
    "cannot_weight_for_absent",
    "Some of those randomised have no row in the data, so the weighting does not allow for losing them.",
    warning=True,
)
SELDOM_FOLLOWED_UP = Wording(
    "seldom_followed_up",
    "Some kinds of pupil had less than a {chance} chance of being followed up, so weighting cannot reliably stand in "
    "for them.",
    warning=True,
)
MISSING_DATA_MATTER = Wording(
    "missing_data_matter",
    "The imputed and complete-case effect sizes differ by more than {gap}, so the missing data matter.",
    warning=True,
)
MISSING_DATA_MOVE_RISKS = Wording(
    "missing_data_move_risks",
    "The imputed and complete-case effects differ by more than {points} percentage points, so the missing data matter.",
    warning=True,
)
MISSING_DATA_MOVE_RATIO = Wording(
    "missing_data_move_ratio",
    "The logs of the imputed and complete-case ratios differ by more than {gap}, so the missing data matter.",
    warning=True,
)
NO_SHIFT_FOR_BINARY = Wording(
    "no_shift_for_binary", "A shift in SDs does not apply to a binary outcome; see Lee bounds."
)
NO_SHIFT_FOR_RATIO = Wording("no_shift_for_ratio", "A shift in SDs does not apply to a ratio; see Lee bounds.")
NOBODY_TO_SHIFT = Wording("nobody_to_shift", "Nobody in this arm lacks the outcome.")

# Power.
NO_ICC = Wording("no_icc", "The ICC could not be estimated.")
NO_MDES = Reason("no_mdes", "{reason}")
MDES_LACKS_PUPILS = Reason(
    "mdes_lacks_pupils",
    "the size of the sample is not stated",
    "Give the pupils in each arm, such as pupils: [600, 600].",
)
TOO_MANY_TO_SIMULATE = Reason(
    "too_many_to_simulate", "a simulation may have at most {most} clusters", "Try another method."
)

# The data. The reader words its own warnings, because it also prints them before there are any results.
DATA_WARNING = Wording("data_warning", "{warning}", warning=True)
DATA_WARNING_WITH_VALUE = Wording("data_warning_with_value", "{warning:data}", warning=True, discreet="{without_value}")

# Disclosure control.
COUNTS_UNRECONCILED = Wording(
    "counts_unreconciled",
    "Disclosure control could not reconcile the counts of '{table}' with one another, so it withheld them all. "
    "This is a fault in trialbook: please report it, with the params.",
    warning=True,
)
SMALL_COUNT_IN_PARAMS = Wording(
    "small_count_in_params",
    "The params state a small count of pupils under flow.before. It is withheld from the flow, but the params "
    "are published as written: combine it with another reason.",
    warning=True,
)

# The evaluator's own function.
OWN_NOT_GIVEN = Reason("own_not_given", "it needs the evaluators’ own function, which is in the notebook")
OWN_RAISED = Reason("own_raised", "the evaluators’ function stopped with a {error}")
OWN_NOT_FINITE = Reason("own_not_finite", "the evaluators’ function gave no usable estimate, standard error or df")
OWN_GIVES_ONE_EFFECT = Reason("own_gives_one_effect", "the evaluators’ function gives the arm’s effect, and no slope")
OWN_NEEDS_BOTH_ARMS = Reason("own_needs_both_arms", "the evaluators’ function needs both arms in every level")
OWN_NOT_A_PROPORTION = Reason(
    "own_not_a_proportion", "the evaluators’ function gave an effect that cannot be a difference in proportions"
)
OWN_DROPPED_ROWS = Reason(
    "own_dropped_rows",
    "the evaluators’ function did not use the whole of its sample",
    "Try listing every column that it needs in covariates.",
)
OWN_IGNORES_CLUSTERING = Wording(
    "own_ignores_clustering",
    "It has more degrees of freedom than there were clusters randomised, so its interval may ignore the clustering "
    "and be too narrow.",
    advice="Try placebo: 500, which measures how often such an interval holds the truth.",
    warning=True,
)
OWN_INTERACTION = Wording(
    "own_interaction", "This is the difference between the levels’ separate estimates, taken to be independent."
)
