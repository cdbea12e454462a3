"""Params that say what is estimated, and how."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AllowInfNan, Field

from trialbook import estimators
from trialbook.estimators.declaration import InferenceName, OutcomeType, SdName
from trialbook.limits import MAX_BURN_IN, MAX_CHAINS, MAX_DRAWS, MAX_IMPUTATIONS, MAX_PLACEBOS

from .base import ColumnName, Expression, Many, Section, Text, key, shorthand

if TYPE_CHECKING:  # the names are known only once the declarations have been found
    EstimatorName = str
    EstimatorWord = str
else:
    EstimatorName = Literal[tuple(estimators.ESTIMATORS)]
    EstimatorWord = Literal[estimators.WORDS]

EffectMethod = Literal["scaled", "hedges_2007", "simulation", "bootstrap"]
Transform = Literal["none", "log", "log1p", "sqrt", "square", "rank_normal"]
Positive = Annotated[float, Field(gt=0)]


class Priors(Section):
    """Priors for `estimator: bayes`."""

    kind: Literal["weak", "diffuse"] = key("weak", "Weakly informative and scaled to the outcome, or diffuse.")
    coefficient_scale: Positive | None = key(None, "The SD of each coefficient's prior, in SD(outcome) / SD(column).")
    sd_scale: Positive | None = key(None, "The scale of the priors on SDs, in SDs of the outcome.")
    effect: tuple[float, Positive] | None = key(None, "The mean and SD of a normal prior on the arm's coefficient.")


class ModelKeys(Section):
    """The keys of a model. One that is left out is inherited: `model`, then the outcome, then the analysis."""

    estimator: EstimatorWord | None = key(
        None,
        "For a binary outcome `mixed` is logistic, `logistic` is single-level, and `ols` and `linear_mixed` are "
        "linear probability models. For a count `mixed` is `negative_binomial`. "
        "Default: `mixed`; `ols` in an individual trial or for an outcome measured on clusters, but not for a count.",
    )
    function: str | None = key(
        None, "For `own`: its name in `analyse(trial, own=...)`. Default: the name of this entry, or of the outcome."
    )
    method: Text | None = key(None, "For `own`: a sentence or two for the methods, which say what the function does.")
    baseline: Many[ColumnName] | None = key(None, "The pre-test, or several.")
    covariates: Many[ColumnName] | None = key(None, "Columns beside arm and baseline. Default: the strata.")
    add_covariates: Many[ColumnName] | None = key(None, "Columns to add to the inherited covariates.")
    cluster_means: Many[ColumnName] | None = key(None, "Covariates whose cluster means, in the sample, are added too.")
    interact: bool | None = key(None, "Centre each covariate on the sample, and interact it with the arm (Lin, 2013).")
    weights: ColumnName | None = key(None, "For `ols`: a column of weights, each above zero. Default: `none`.")
    random: Many[ColumnName] | None = key(
        None, "Random intercepts, each nested in the one before. Default: the cluster."
    )
    crossed: Many[ColumnName] | None = key(None, "Random intercepts that are not nested.")
    slope: bool | None = key(None, "The arm effect varies by site, correlated with the intercept.")
    arm_variances: bool | None = key(
        None, "Each arm has its own cluster and residual variance. Default: true with `design.delivery`."
    )
    fit: Literal["reml", "ml"] | None = key(None, "Default: `reml`.")
    inference: InferenceName | None = key(
        None,
        "Default: `satterthwaite` for a linear mixed model; `normal` for logistic and Tobit; "
        "`hc1` for `ols`. Where clusters are compared, `cr2` for `ols` and `small_sample` for logistic and Tobit.",
    )
    error_clusters: Many[ColumnName] | None = key(
        None, "The column to cluster errors by, or several that identify it together. Default: the unit randomised."
    )
    within_sites: bool | None = key(None, "Take a multisite effect only from comparisons within sites. Default: true.")
    delivery: bool | None = key(None, "Allow for `design.delivery`. Default: true.")
    conditional: bool | None = key(
        None,
        "Condition a logistic model on pairs or other small blocks, in place of their coefficients. Default: true.",
    )
    arms: Literal["separate", "together"] | None = key(
        None, "Fit each comparison on its own two arms (the default), or all arms in one model."
    )
    population: Expression | None = key(
        None, "The rows that count as randomised, such as one cohort. `true` is every row, the default."
    )
    where: Expression | None = key(None, "The rows of the population to analyse. `true` is every row, the default.")
    transform: Transform | None = key(None, "Refit with the outcome transformed.")
    null_imputation: bool | None = key(None, "Keep rows with a missing covariate: set it to 0 and add an indicator.")
    limits: tuple[Annotated[float, AllowInfNan()], Annotated[float, AllowInfNan()]] | None = key(
        None, "The test's floor and ceiling, for `tobit`."
    )
    effect_sd: SdName | Positive | None = key(
        None, "What the difference is divided by. Default: `pooled` for `ols`, otherwise `empty_model`."
    )
    effect_method: EffectMethod | None = key(None, "How the effect size's interval is found. Default: `scaled`.")
    draws: int | None = key(None, "Draws for `simulation`, `bootstrap` and `bayes`.", ge=100, le=MAX_DRAWS)
    permutations: int | None = key(None, "Add a permutation test with this many re-randomisations.", ge=0, le=MAX_DRAWS)
    permutation_statistic: Literal["t", "coefficient"] | None = key(
        None, "What the permutation test compares: the coefficient over its standard error, or alone. Default: `t`."
    )
    placebo: int | None = key(
        None,
        "Test the interval on this many reallocations; 0 for none. Default: the headline estimates, if quick.",
        ge=0,
        le=MAX_PLACEBOS,
    )
    priors: Annotated[Priors, shorthand("kind")] | None = key(None, "For `bayes`. Default: `weak`.")
    chains: int | None = key(None, "For `bayes`. Default: 4.", ge=2, le=MAX_CHAINS)
    sampler: Literal["gibbs", "hmc"] | None = key(None, "For `bayes`. `hmc` needs the optional PyMC. Default: `gibbs`.")


class Outcome(ModelKeys):
    """An outcome, and any model keys of its own."""

    label: Text | None = key(None, "Its name in the report.")
    phrase: Text | None = key(None, "The same inside a sentence, such as `maths` or `passing the exam`.")
    type: OutcomeType = key("continuous", "A binary outcome is 0 or 1, yes or no. A count is 0, 1, 2 and so on.")
    exposure: ColumnName | None = key(None, "For a count: the time or the chances that it is out of, giving a rate.")
    table: str = key("pupils", "Where it was measured: `pupils`, `clusters`, or one of `data.tables`.")
    primary: bool = key(False, "A further primary outcome. The first outcome is always primary.")
    check: bool = key(False, "Another scoring of an outcome: a check on it, and not a finding of its own.")
    measure: Text | None = key(None, "The instrument, scale and source, for the design table.")
    attainment: bool | None = key(
        None,
        "Whether to give months' progress. "
        "Default: true for a pupil's score, unless lower is better or its label names such as health or attendance.",
    )
    higher_is_better: bool = key(True, "False where a lower score is the better one.")
    cox_index: bool = key(
        False, "For a binary outcome's logistic models, add an effect size: the log odds ratio / 1.65."
    )
    population_sd: Positive | None = key(None, "The population's SD, for the table of effect size definitions.")


class Analysis(ModelKeys):
    """The main analysis again, with keys changed."""

    label: Text | None = key(None, "Its name in the report.")
    phrase: Text | None = key(
        None, "The same inside a sentence: `the analysis of both cohorts` or, for a subgroup, `type of school`."
    )
    outcomes: Many[ColumnName] = key((), "Default: the primary outcome.")
    choose: dict[str, ModelKeys] = key({}, "Named changes to this model; the one with the lowest BIC is reported.")
    causal: bool = key(True, "False where it conditions on something decided after randomisation.")


class Subgroup(Analysis):
    """The main analysis within each level of a column, and with an interaction."""

    column: ColumnName = key(..., "A numeric column with more than two values gives one interaction only.")
    analysis: str | None = key(None, "Start from this entry of `analyses` instead of the main model.")
    gap_varies: bool | None = key(
        None,
        "In a cluster trial, the interaction's errors allow the gap between levels to vary by cluster. "
        "Default: true, unless `inference` is stated.",
    )


class Association(Section):
    """The main model's slope on something that was not randomised, such as dose or fidelity."""

    column: ColumnName = key(..., "A number, or yes or no. Rows that lack it are left out.")
    label: Text | None = key(None, "Its name in the report.")
    phrase: Text | None = key(None, "What it measures, inside a sentence, such as `hours of support`.")
    outcomes: Many[ColumnName] = key((), "Default: the primary outcome.")
    where: Expression | None = key(None, "The rows to analyse, within the main analysis's, such as one arm.")


class Compliance(Section):
    """A complier average causal effect, by two-stage least squares."""

    column: ColumnName = key(..., "Binary or a dose, from any table. Blank counts as 0 in the control arm.")
    label: Text | None = key(None, "Its name in the report.")
    phrase: Text | None = key(
        None, "What it is, inside a sentence: `attending on three or more days` or, for a dose, `lessons taught`."
    )
    outcomes: Many[ColumnName] = key((), "Default: the primary outcome.")
    where: Expression | None = key(None, "The rows to analyse, within the main analysis's.")
    first_stage: Many[ColumnName] = key(
        (), "Extra covariates. They enter both stages, so that none acts as an instrument."
    )
    multilevel: bool = key(False, "Random intercepts in both stages, in place of clustered errors.")
    inference: Literal["cr1", "cr2", "hc1", "satterthwaite"] | None = key(
        None,
        "Default: `cr2` where the main model allows for any grouping, or else `hc1`; `satterthwaite` if multilevel.",
    )
    blank: Literal["no", "missing"] | None = key(
        None,
        "Whether a blank in a programme arm did not comply, or is left out. Default: `no`; in format 1, `missing`.",
    )
    arms: Many[Text] = key((), "The programme arms that it measures. Default: those in which anyone has it.")
    per: Positive = key(1.0, "Report the effect of this many units of a dose.")


class Bayes(Section):
    """Bayesian analyses beyond a single model."""

    thresholds: Many[float] = key((), "Effect sizes, beside 0, 0.05 and 0.1, to give the probability of bettering.")
    ladder: dict[Text, ModelKeys] = key({}, "Named changes to the primary model, compared by PSIS-LOO.")
    joint: Many[ColumnName] = key((), "Two or more outcomes to model jointly.")


class MissingnessModel(Section):
    """A logistic model of who is missing."""

    of: Many[ColumnName] = key((), "Model the absence of all of these. Default: exclusion from the primary analysis.")
    predictors: Many[ColumnName] | None = key(None, "Default: `missing.predictors`.")


class Missing(Section):
    """The missing data procedure for each primary outcome. Without it, missing data are only described."""

    threshold: Literal["always"] | Annotated[float, Field(ge=0, lt=1)] = key(
        0.05, "Act when more than this share is missing, or `always`."
    )
    denominator: Expression | None = key(None, "The rows that the share is of. Default: all those randomised.")
    rule: Literal["impute", "by_variable", "unless_predicted"] = key(
        "impute",
        "Above the threshold, `impute` imputes, and refits with any predictors of missingness. `by_variable` refits "
        "for a missing outcome and imputes for a missing covariate whose absence is predicted. `unless_predicted` "
        "refits if anything predicts missingness and otherwise imputes.",
    )
    by: Many[ColumnName] = key((), "Further columns to tabulate missingness by.")
    predictors: Many[ColumnName] | None = key(
        None, "Candidate predictors of missingness, beside arm. Default: the model's columns and those in `balance`."
    )
    models: dict[Text, MissingnessModel] = key(
        {}, "Named missingness models. Default: one for each variable with gaps."
    )
    multilevel: Literal["if_clustered"] | bool = key(True, "Whether missingness models have random intercepts.")
    random: Many[ColumnName] | None = key(
        None, "The levels of missingness and imputation models. Default: the model's."
    )
    all_subsets: bool = key(False, "Also fit each subset of the predictors.")
    impute: Literal["all", "covariates"] = key("all", "Impute the outcome too, or covariates only.")
    method: Literal["chained", "joint"] = key("chained", "Chained equations, or a joint multivariate normal model.")
    imputations: int = key(30, "Imputed data sets.", ge=2, le=MAX_IMPUTATIONS)
    burn_in: int = key(20, "Iterations before each imputation.", ge=1, le=MAX_BURN_IN)
    auxiliary: Many[ColumnName] = key((), "Columns in the imputation model but not in the analysis.")
    within_arm: bool = key(False, "Impute each arm by itself, in place of having arm in the model.")
    gap: Positive = key(
        0.05,
        "Flag imputed and complete-case effects that differ by more than this: as effect sizes, as differences in "
        "proportions, or as the logs of a count's ratios.",
    )
    bounds_within: Literal["always", "if_unequal"] | None = key(
        None,
        "Find Lee bounds within sites and strata always, or only if they allocated unequal shares, which is the "
        "default in format 1.",
    )
    stress: Many[Literal["null_imputation", "covariates_out", "tipping_point", "lee_bounds", "inverse_probability"]] = (
        key((), "Analyses of how much the missing data could matter.")
    )
