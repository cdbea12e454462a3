"""One analysis's model with every default filled in: the main model with some keys changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import ConfigDict, computed_field, model_validator

from trialbook.estimators import ESTIMATORS, asked_for
from trialbook.estimators.declaration import Estimator, InferenceName, OutcomeType, PlainInference, ScaleName, SdName

from .analyses import EffectMethod, EstimatorName, ModelKeys, Positive, Priors, Subgroup, Transform
from .base import Section
from .design import Randomisation
from .formats import Defaults
from .inference import errors_changed_since, inference_applies, inference_is_inherited, usual_inference
from .schema import Plan

KeyPath = tuple[str | int, ...]

BAYES = ModelKeys(estimator="bayes")
_DRAWS = {"simulation": 100_000, "bootstrap": 10_000}


class FollowUp(Section):
    """How a model's weights were made from each pupil's chance of having the outcome."""

    predictors: tuple[str, ...]
    times: str | None = None  # the main model's own weights


class Spec(Section):
    """`estimator` is what is fitted, so a mixed model of a binary outcome is `logistic` with random intercepts."""

    model_config = ConfigDict(allow_inf_nan=True, ser_json_inf_nan="strings")

    outcome: str
    table: str
    outcome_type: OutcomeType = "continuous"
    estimator: EstimatorName
    inference: InferenceName
    effect_sd: SdName | Positive
    baseline: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    cluster_means: tuple[str, ...] = ()
    interact: bool = False
    weights: str | None = None
    follow_up: FollowUp | None = None  # if the `weights` are not a column of the data
    exposure: str | None = None
    random: tuple[str, ...] = ()
    crossed: tuple[str, ...] = ()
    slope: bool = False
    arm_variances: bool = False
    delivery: str | None = None  # the column of delivery groups, if the intercepts or the errors allow for them
    within_sites: str | None = None  # the site, if only comparisons within it count
    conditional: str | None = None  # the column of blocks that a logistic model conditions on
    error_clusters: tuple[str, ...] = ()  # if not the design's cluster or its delivery groups
    fit: Literal["reml", "ml"] = "reml"
    arms: Literal["separate", "together"] = "separate"
    population: str | None = None
    where: str | None = None
    transform: Transform = "none"
    null_imputation: bool = False
    limits: tuple[float, float] | None = None
    effect_method: EffectMethod = "scaled"
    draws: int | None = None
    permutations: int = 0
    permutation_statistic: Literal["t", "coefficient"] = "coefficient"
    placebo: int | None = None
    priors: Priors | None = None
    chains: int | None = None
    sampler: Literal["gibbs", "hmc"] | None = None
    function: str | None = None  # the evaluator's own, by name
    method: str | None = None  # and what they say of it

    @property
    def declaration(self) -> Estimator:
        return ESTIMATORS[self.estimator]

    @property
    def bayesian(self) -> bool:
        return self.declaration.bayesian

    @computed_field  # type: ignore[prop-decorator]
    @property
    def binary(self) -> bool:
        return self.outcome_type == "binary"

    @model_validator(mode="before")
    @classmethod
    def _binary_as_a_type(cls, fields: Any) -> Any:
        """Earlier results, and programs written for them, have only the flag."""
        if not isinstance(fields, dict) or "binary" not in fields:
            return fields
        fields = dict(fields)
        if fields.pop("binary"):
            fields["outcome_type"] = "binary"
        elif fields.get("outcome_type") == "binary":
            fields["outcome_type"] = "continuous"
        return fields

    @property
    def scale(self) -> ScaleName:
        """What the arm's coefficient will be. A stored estimate has its own `scale`, and the report goes by that."""
        if self.transform in ("log", "log1p"):
            return "log"
        return self.declaration.scales[self.outcome_type]

    @property
    def normal_residuals(self) -> bool:
        """Whether the outcome less its fitted value is taken to be normal, and so is worth plotting or testing."""
        return self.declaration.linear and self.outcome_type == "continuous"

    @property
    def clustered_errors(self) -> bool:
        return self.plain_inference in ("cr1", "cr2")

    @property
    def plain_inference(self) -> PlainInference:
        """The errors that the estimator itself finds, before any small-sample correction."""
        if self.inference != "small_sample":
            return self.inference
        if self.error_clusters or self.delivery or not self.levels:
            return "cr1"
        return "normal"

    @property
    def delivery_intercepts(self) -> bool:
        """Whether delivery groups have random intercepts. Where they cannot, they cluster the errors."""
        return self.delivery is not None and self.declaration.supports.arm_variances

    @property
    def site_shares(self) -> bool:
        """Whether each site's share in the arm is a covariate, which is how a random intercept is kept within sites."""
        return self.within_sites is not None and self.within_sites not in self.adjusters

    @property
    def adjusters(self) -> tuple[str, ...]:
        """The pre-tests and covariates; and the site, if it has no intercept to keep comparisons within it."""
        columns = self.baseline + self.covariates
        if self.within_sites and self.within_sites not in self.levels:
            columns += (self.within_sites,)
        return tuple(dict.fromkeys(columns))

    @property
    def levels(self) -> tuple[str, ...]:
        return self.random + self.crossed

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column in the model but the arm."""
        return tuple(dict.fromkeys((self.outcome, *self.adjusters, *self.cluster_means, *self.levels, *self.amounts)))

    @property
    def amounts(self) -> tuple[str, ...]:
        """The columns that say how much each row stands for."""
        return tuple(column for column in (self.exposure, self.weights) if column)

    @property
    def required(self) -> tuple[str, ...]:
        """The columns that a row must have. Null imputation keeps those that lack only a covariate."""
        columns = (self.outcome, *self.levels, *self.amounts) if self.null_imputation else self.columns
        return columns + tuple(name for name in self.error_clusters if name not in columns)

    def changed(self, **changes: Any) -> Spec:
        """Raises ValueError for an unknown key, a wrong value, or a model that its estimator cannot fit."""
        spec = Spec(**dict(self) | changes)
        estimator = spec.declaration
        if spec.outcome_type not in estimator.scales:
            raise ValueError(f"'{spec.estimator}' cannot fit a {spec.outcome_type} outcome.")
        if spec.inference not in estimator.inferences.allowed and not estimator.bayesian:
            raise ValueError(f"'{spec.estimator}' has no inference '{spec.inference}'.")
        return spec

    def without(self, *columns: str) -> Spec:
        """The model that does not adjust for these."""
        keys = ("baseline", "covariates", "cluster_means")
        return self.changed(**{key: tuple(name for name in getattr(self, key) if name not in columns) for key in keys})

    def for_permutations(self, *, compares_clusters: bool) -> Spec:
        """The model whose t statistic is permuted. Its standard error must not pool the arms' variances."""
        allowed = self.declaration.inferences.allowed
        if self.clustered_errors or self.crossed or self.conditional:
            return self
        if compares_clusters and "cr1" in allowed:
            return self.changed(inference="cr1", error_clusters=self.random[:1])
        if not self.levels and "hc1" in allowed:
            return self.changed(inference="hc1")
        return self

    def classical(self) -> Spec:
        """The likelihood model that a Bayesian one mirrors; any other is itself."""
        sampling = self.declaration.sampling
        if sampling is None:
            return self
        estimator, inference = sampling.mirror_with_intercepts if self.levels else sampling.mirror_without
        unsampled = dict.fromkeys(("draws", "priors", "chains", "sampler"))
        return self.changed(estimator=estimator, inference=inference, effect_method="scaled", **unsampled)


def specify(plan: Plan, outcome: str, *changes: ModelKeys, randomisation: Randomisation | None = None) -> Spec:
    """Lay the outcome's keys over `model`, and then each of `changes`. The plan's rules say if the result is sound.

    The defaults follow from one comparison's `randomisation`; without one, from the design as the params state it.
    """
    about, design = plan.outcomes[outcome], plan.design
    layers = (plan.model, about, *changes)
    allocated = _as_it_applies(randomisation or design.as_stated, about.table)
    clusters = (design.cluster,) if design.cluster else ()
    keys = _laid_over({"covariates": design.strata, "random": allocated.unit or clusters}, layers)
    delivery = allocated.delivery if keys.pop("delivery", True) else None

    multilevel = bool(delivery or design.clustering) and about.table != "clusters"
    estimator, name = asked_for(keys.get("estimator", "mixed" if multilevel else "ols"), about.type)
    if about.type == "count" and "estimator" not in keys:  # least squares cannot be its default
        estimator, _ = asked_for("mixed", about.type)
    if estimator.bayesian or estimator.own:
        delivery = None
    # Errors clustered by delivery group cannot hold a site's intercept, so the sites have coefficients instead.
    clustered_by_delivery = bool(delivery) and not estimator.supports.arm_variances
    if about.table == "clusters" or not name.keeps_intercepts or clustered_by_delivery:
        keys["random"] = keys["crossed"] = ()
    if estimator.intercepts.without_any and not (keys["random"] or keys.get("crossed") or delivery):
        estimator = ESTIMATORS[estimator.intercepts.without_any]

    applies = inference_applies(keys.get("inference"), estimator, has_levels=bool(keys["random"]))
    if inference_is_inherited(about, layers) and not applies:
        keys.pop("inference", None)
    inference = usual_inference(plan.defaults, estimator, allocated, keys, delivery)
    keys = _defaults(plan.defaults, estimator, keys) | {"inference": inference, "arm_variances": bool(delivery)} | keys
    if not estimator.supports.slope or (design.type == "two_stage" and allocated.between_clusters):
        keys["slope"] = False
    if not estimator.supports.arm_variances or (design.delivery and not delivery):
        keys["arm_variances"] = False
    for condition in ("population", "where"):
        if keys.get(condition, "").strip().lower() == "true":
            del keys[condition]
    if keys.get("weights", "").lower() == "none":
        del keys["weights"]
    keys["exposure"] = about.exposure
    keys |= {"outcome": outcome, "table": about.table, "outcome_type": about.type, "estimator": estimator.name}
    keys |= _of_a_function(plan, outcome, layers) if estimator.own else {"function": None, "method": None}
    within_sites, conditional = keys.pop("within_sites"), keys.pop("conditional")
    spec = Spec(**keys, delivery=delivery, within_sites=allocated.site if within_sites else None)
    spec = _with_error_clusters(spec, allocated, inherited=errors_changed_since(layers))
    return _conditioned(spec, allocated) if conditional else spec


def _of_a_function(plan: Plan, outcome: str, layers: Sequence[ModelKeys]) -> dict[str, Any]:
    """Its name and words, which are not inherited from another function. The model's structure is its own affair."""
    first = max(i for i, layer in enumerate(layers) if layer.estimator or layer.function)
    entries = (*plan.analyses.items(), *plan.subgroups.items())
    entry = next((name for name, keys in entries if keys is layers[first]), outcome)
    return {
        "function": layers[first].function or entry,
        "method": next((layer.method for layer in reversed(layers[first:]) if layer.method), None),
        "arms": "separate",
        "cluster_means": (),
        "interact": False,
        "within_sites": False,
        "conditional": False,
    }


def _as_it_applies(randomisation: Randomisation, table: str) -> Randomisation:
    """Only pupils are in delivery groups and small blocks, and a cluster's own outcome is its own unit."""
    if table == "pupils":
        return randomisation
    if table == "clusters":
        return Randomisation(unit=())
    return randomisation.model_copy(update={"delivery": None, "small_blocks": None})


def _with_error_clusters(spec: Spec, allocated: Randomisation, *, inherited: bool) -> Spec:
    """Keeps `error_clusters` and `delivery` only where the model uses them, so that it is never said to."""
    changes: dict[str, Any] = {}
    if not spec.clustered_errors and inherited:
        changes["error_clusters"] = ()
    elif not (spec.error_clusters or spec.levels) and len(allocated.unit) > 1:
        changes["error_clusters"] = allocated.unit
    if not (spec.clustered_errors or spec.delivery_intercepts):
        changes["delivery"] = None
    return spec.model_copy(update=changes)


def _conditioned(spec: Spec, allocated: Randomisation) -> Spec:
    """An odds ratio is biased by a coefficient for each small block, so the model conditions on the blocks instead."""
    blocks = allocated.small_blocks
    is_logistic = spec.declaration.scales.get(spec.outcome_type) == "odds" and spec.inference == "normal"
    if not is_logistic or allocated.unit or blocks not in spec.adjusters or set(spec.levels) - {allocated.site}:
        return spec
    return spec.model_copy(update={"conditional": blocks, "random": ()})


def _laid_over(keys: dict[str, Any], layers: Sequence[ModelKeys]) -> dict[str, Any]:
    for layer in layers:
        keys = keys | {name: value for name in ModelKeys.model_fields if (value := getattr(layer, name)) is not None}
        keys["covariates"] = tuple(dict.fromkeys(keys["covariates"] + keys.pop("add_covariates", ())))
    return keys


def _defaults(by_format: Defaults, estimator: Estimator, keys: dict[str, Any]) -> dict[str, Any]:
    defaults: dict[str, Any] = {
        "effect_sd": estimator.default_sd,
        "draws": _DRAWS.get(keys.get("effect_method", "")),
        "within_sites": by_format.within_sites,
        "conditional": by_format.conditional,
        "permutation_statistic": by_format.permutation_statistic if keys.get("permutations") else "coefficient",
    }
    if estimator.sampling:
        defaults |= {"draws": estimator.sampling.draws, "priors": Priors(), "chains": 4, "sampler": "gibbs"}
    return defaults


def primary_columns(plan: Plan) -> tuple[str, ...]:
    """What a pupil must have to count as analysed."""
    return (plan.primary,) if plan.descriptive_only else specify(plan, plan.primary).required


def missing_levels(plan: Plan) -> tuple[str, ...]:
    """The levels of the missingness and imputation models: at most two, and the cluster even under OLS."""
    if plan.missing and plan.missing.random is not None:
        return plan.missing.random[:2]
    return (specify(plan, plan.primary).random or plan.design.clustering)[:2]


def ladder_specs(plan: Plan) -> dict[str, Spec]:
    return {name: specify(plan, plan.primary, BAYES, keys) for name, keys in plan.bayes.ladder.items()}


def subgroup_layers(plan: Plan, subgroup: Subgroup) -> tuple[ModelKeys, ...]:
    return (plan.analyses[subgroup.analysis], subgroup) if subgroup.analysis else (subgroup,)


@dataclass(frozen=True)
class Planned:
    """A model that the plan calls for, and the params that make it, innermost last."""

    spec: Spec
    layers: tuple[tuple[KeyPath, ModelKeys], ...]

    @property
    def changes(self) -> tuple[ModelKeys, ...]:
        """The layers beyond `model` and the outcome's own, as `specify` takes them."""
        return tuple(keys for _, keys in self.layers[2:])

    def origin(self, name: str) -> KeyPath:
        """Where the model key `name` was set; failing that, the analysis."""
        for path, layer in reversed(self.layers):
            if getattr(layer, name) is not None:
                return (*path, name)
        return self.layers[-1][0]


def planned(plan: Plan) -> Iterator[Planned]:
    """Every model in the plan."""

    def one(outcome: str, *layers: tuple[KeyPath, ModelKeys]) -> Planned:
        base: tuple[tuple[KeyPath, ModelKeys], ...] = (
            (("model",), plan.model),
            (("outcomes", outcome), plan.outcomes[outcome]),
        )
        return Planned(specify(plan, outcome, *(keys for _, keys in layers)), base + layers)

    yield from map(one, plan.outcomes)
    for section, entries in (("analyses", plan.analyses), ("subgroups", plan.subgroups)):
        for name, entry in entries.items():
            layers: list[tuple[KeyPath, ModelKeys]] = [((section, name), entry)]
            if isinstance(entry, Subgroup) and entry.analysis:
                layers.insert(0, (("analyses", entry.analysis), plan.analyses[entry.analysis]))
            for outcome in plan.outcomes_of(entry):
                yield one(outcome, *layers)
                for option, keys in entry.choose.items():
                    yield one(outcome, *layers, ((section, name, "choose", option), keys))
    for name, keys in plan.bayes.ladder.items():
        yield one(plan.primary, (("bayes",), BAYES), (("bayes", "ladder", name), keys))


def functions_asked_for(plan: Plan) -> dict[str, KeyPath]:
    """The names of the evaluator's own functions, each with where the params ask for it."""
    names = {} if plan.descriptive_only else {model.spec.function: model.origin("estimator") for model in planned(plan)}
    names |= {entry.function: ("describe", name, "function") for name, entry in plan.describe.items()}
    return {name: key for name, key in names.items() if name}
