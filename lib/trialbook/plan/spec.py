"""One analysis's model with every default filled in: the main model with some keys changed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import ConfigDict

from .analyses import EffectMethod, Estimator, InferenceName, ModelKeys, Positive, Priors, SdName, Subgroup, Transform
from .base import Section
from .schema import Plan

KeyPath = tuple[str | int, ...]

INFERENCES = {
    "mixed": ("satterthwaite", "normal", "cr1", "cr2"),
    "ols": ("cr1", "cr2", "hc1", "classical", "normal"),
    "logistic": ("normal", "cr1", "hc1"),
    "tobit": ("normal", "cr1", "hc1"),
}
BAYES = ModelKeys(estimator="bayes")
_DRAWS = {"bayes": 8_000, "simulation": 100_000, "bootstrap": 10_000}


class Spec(Section):
    """`estimator` is what is fitted, so a mixed model of a binary outcome is `logistic` with random intercepts."""

    model_config = ConfigDict(allow_inf_nan=True, ser_json_inf_nan="strings")

    outcome: str
    table: str
    binary: bool
    estimator: Estimator
    inference: InferenceName
    effect_sd: SdName | Positive
    baseline: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    cluster_means: tuple[str, ...] = ()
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
    def adjusters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.baseline + self.covariates))

    @property
    def levels(self) -> tuple[str, ...]:
        return self.random + self.crossed

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column in the model but the arm."""
        return tuple(dict.fromkeys((self.outcome, *self.adjusters, *self.cluster_means, *self.levels)))

    @property
    def required(self) -> tuple[str, ...]:
        """The columns that a row must have. Null imputation keeps those that lack only a covariate."""
        return (self.outcome, *self.levels) if self.null_imputation else self.columns

    def changed(self, **changes: Any) -> Spec:
        return self.model_copy(update=changes)

    def without(self, *columns: str) -> Spec:
        """The model that does not adjust for these."""
        keys = ("baseline", "covariates", "cluster_means")
        return self.changed(**{key: tuple(name for name in getattr(self, key) if name not in columns) for key in keys})

    def classical(self) -> Spec:
        """The likelihood model that a Bayesian one mirrors; any other is itself."""
        if self.estimator != "bayes":
            return self
        estimator, inference = ("mixed", "satterthwaite") if self.levels else ("ols", "classical")
        sampling = dict.fromkeys(("draws", "priors", "chains", "sampler"))
        return self.changed(estimator=estimator, inference=inference, effect_method="scaled", **sampling)


def specify(plan: Plan, outcome: str, *changes: ModelKeys) -> Spec:
    """Lay the outcome's keys over `model`, and then each of `changes`."""
    about, design = plan.outcomes[outcome], plan.design
    keys: dict[str, Any] = {"covariates": design.strata}
    inherited = False  # whether the kind of model has changed since `inference` was set
    for layer in (plan.model, about, *changes):
        changes_kind = layer.estimator or (layer is about and (about.type == "binary" or about.table == "clusters"))
        inherited = layer.inference is None and (inherited or bool(changes_kind))
        keys |= {name: value for name in ModelKeys.model_fields if (value := getattr(layer, name)) is not None}
        keys["covariates"] = tuple(dict.fromkeys(keys["covariates"] + keys.pop("add_covariates", ())))

    binary, on_clusters = about.type == "binary", about.table == "clusters"
    clustered = design.type == "cluster" and not on_clusters
    estimator = keys.get("estimator", "ols" if design.type == "individual" or on_clusters else "mixed")
    random = keys.get("random", (design.cluster,) if design.cluster else ())
    if estimator in ("ols", "logistic") or on_clusters:
        random, keys["crossed"] = (), ()
    if estimator == "mixed" and binary:
        estimator = "logistic"
    elif estimator in ("mixed", "linear_mixed"):
        estimator = "mixed" if random or keys.get("crossed") else "ols"
    if inherited and not _applies(keys.get("inference"), estimator, bool(random)):
        keys.pop("inference", None)
    robust = "cr1" if clustered and estimator == "ols" else "hc1"
    keys.setdefault("inference", {"mixed": "satterthwaite", "ols": robust}.get(estimator, "normal"))
    keys.setdefault("effect_sd", "pooled" if estimator == "ols" else "empty_model")
    keys.setdefault("draws", _DRAWS.get(estimator) or _DRAWS.get(keys.get("effect_method", "")))
    if estimator == "bayes":
        keys = {"priors": Priors(), "chains": 4, "sampler": "gibbs"} | keys
    if estimator != "mixed":
        keys["slope"] = keys["arm_variances"] = False
    for name in ("population", "where"):
        if keys.get(name, "").strip().lower() == "true":
            del keys[name]
    return Spec(
        **keys
        | {"outcome": outcome, "table": about.table, "binary": binary}
        | {"estimator": estimator, "random": random}
    )


def _applies(inference: str | None, estimator: str, has_levels: bool) -> bool:
    return inference in INFERENCES.get(estimator, ()) and not (has_levels and inference == "hc1")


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
