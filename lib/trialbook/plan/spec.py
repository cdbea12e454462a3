"""One analysis's model with every default filled in: the main model with some keys changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import ConfigDict, computed_field, model_validator

from trialbook.estimators import ESTIMATORS, asked_for
from trialbook.estimators.declaration import Estimator, InferenceName, OutcomeType, ScaleName, SdName

from .analyses import Design, EffectMethod, EstimatorName, ModelKeys, Outcome, Positive, Priors, Subgroup, Transform
from .base import Section
from .schema import Plan

KeyPath = tuple[str | int, ...]

BAYES = ModelKeys(estimator="bayes")
_DRAWS = {"simulation": 100_000, "bootstrap": 10_000}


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
    exposure: str | None = None
    random: tuple[str, ...] = ()
    crossed: tuple[str, ...] = ()
    slope: bool = False
    arm_variances: bool = False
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
    priors: Priors | None = None
    chains: int | None = None
    sampler: Literal["gibbs", "hmc"] | None = None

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
        return self.inference in ("cr1", "cr2")

    @property
    def adjusters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.baseline + self.covariates))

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
        return (self.outcome, *self.levels, *self.amounts) if self.null_imputation else self.columns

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

    def classical(self) -> Spec:
        """The likelihood model that a Bayesian one mirrors; any other is itself."""
        sampling = self.declaration.sampling
        if sampling is None:
            return self
        estimator, inference = sampling.mirror_with_intercepts if self.levels else sampling.mirror_without
        unsampled = dict.fromkeys(("draws", "priors", "chains", "sampler"))
        return self.changed(estimator=estimator, inference=inference, effect_method="scaled", **unsampled)


def specify(plan: Plan, outcome: str, *changes: ModelKeys) -> Spec:
    """Lay the outcome's keys over `model`, and then each of `changes`. The plan's rules say if the result is sound."""
    about, design = plan.outcomes[outcome], plan.design
    layers = (plan.model, about, *changes)
    on_clusters = about.table == "clusters"
    keys = _laid_over({"covariates": design.strata, "random": (design.cluster,) if design.cluster else ()}, layers)

    multilevel = design.type != "individual" and not on_clusters
    estimator, name = asked_for(keys.get("estimator", "mixed" if multilevel else "ols"), about.type)
    single_level = on_clusters or not name.keeps_intercepts
    if about.type == "count" and "estimator" not in keys:  # least squares cannot be its default
        estimator, _ = asked_for("mixed", about.type)
    if single_level:
        keys["random"] = keys["crossed"] = ()
    if estimator.intercepts.without_any and not (keys["random"] or keys.get("crossed")):
        estimator = ESTIMATORS[estimator.intercepts.without_any]

    if _inference_is_inherited(about, layers) and not _applies(keys.get("inference"), estimator, bool(keys["random"])):
        keys.pop("inference", None)
    if "inference" not in keys and estimator.inferences.default == "hc1":
        keys |= _robust_default(estimator, design, keys["random"], on_clusters)
    keys = _defaults(estimator, design.randomises_clusters and not on_clusters, keys.get("effect_method", "")) | keys
    if not estimator.supports.slope:
        keys["slope"] = False
    if not estimator.supports.arm_variances:
        keys["arm_variances"] = False
    for condition in ("population", "where"):
        if keys.get(condition, "").strip().lower() == "true":
            del keys[condition]
    if keys.get("weights", "").lower() == "none":
        del keys["weights"]
    keys["exposure"] = about.exposure
    keys |= {"outcome": outcome, "table": about.table, "outcome_type": about.type, "estimator": estimator.name}
    return Spec(**keys)


def _laid_over(keys: dict[str, Any], layers: Sequence[ModelKeys]) -> dict[str, Any]:
    for layer in layers:
        keys = keys | {name: value for name in ModelKeys.model_fields if (value := getattr(layer, name)) is not None}
        keys["covariates"] = tuple(dict.fromkeys(keys["covariates"] + keys.pop("add_covariates", ())))
    return keys


def _inference_is_inherited(outcome: Outcome, layers: Sequence[ModelKeys]) -> bool:
    """Whether the kind of model has changed since `inference` was set, so that it was meant for another kind."""
    outcome_changes_kind = outcome.type != "continuous" or outcome.table == "clusters"
    for layer in reversed(layers):
        if layer.inference:
            return False
        if layer.estimator or (layer is outcome and outcome_changes_kind):
            return True
    return False


def _applies(inference: str | None, estimator: Estimator, has_levels: bool) -> bool:
    return inference in estimator.inferences.allowed and not (has_levels and inference == "hc1")


def _robust_default(estimator: Estimator, design: Design, random: Sequence[str], on_clusters: bool) -> dict[str, Any]:
    """Where errors that are robust by default must take the cluster as their unit, or cannot be had."""
    if estimator.intercepts.most_nested == 0 or on_clusters:
        return {}
    if design.randomises_clusters:
        return {} if design.cluster in random else {"inference": "cr1"}
    if random:
        return {"inference": "cr1" if random[0] == design.cluster else "normal"}
    return {}


def _defaults(estimator: Estimator, clustered: bool, effect_method: str) -> dict[str, Any]:
    inferences = estimator.inferences
    defaults: dict[str, Any] = {
        "inference": inferences.default_in_cluster_trial if clustered else inferences.default,
        "effect_sd": estimator.default_sd,
        "draws": _DRAWS.get(effect_method),
    }
    if estimator.sampling:
        defaults |= {"draws": estimator.sampling.draws, "priors": Priors(), "chains": 4, "sampler": "gibbs"}
    return defaults


def primary_columns(plan: Plan) -> tuple[str, ...]:
    """What a pupil must have to count as analysed."""
    return (plan.primary,) if plan.descriptive_only else specify(plan, plan.primary).required


def missing_levels(plan: Plan) -> tuple[str, ...]:
    """The levels of the missingness and imputation models: at most two, and the cluster even under OLS."""
    stated = plan.missing.random if plan.missing else None
    return (specify(plan, plan.primary).random or plan.design.clustering if stated is None else stated)[:2]


def ladder_specs(plan: Plan) -> dict[str, Spec]:
    return {name: specify(plan, plan.primary, BAYES, keys) for name, keys in plan.bayes.ladder.items()}


def subgroup_layers(plan: Plan, subgroup: Subgroup) -> tuple[ModelKeys, ...]:
    return (plan.analyses[subgroup.analysis], subgroup) if subgroup.analysis else (subgroup,)


@dataclass(frozen=True)
class Planned:
    """A model that the plan calls for, and the params that make it, innermost last."""

    spec: Spec
    layers: tuple[tuple[KeyPath, ModelKeys], ...]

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
