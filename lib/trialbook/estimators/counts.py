"""Poisson and negative binomial regression: what their declarations share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from . import r, stata
from .commands import InR, InStata, Nearest, Regression, StataFit
from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Supports


def with_offset(model: Regression) -> Regression:
    """For R."""
    if model.exposure is None:
        return model
    return replace(model, terms=(*model.terms, f"offset(log({model.exposure}))"))


def poisson_in_r(model: Regression) -> Iterable[str | Nearest]:
    if model.levels:
        return r.glmer(with_offset(model), "poisson")
    return r.glm(with_offset(model), "poisson")


def _in_stata(model: Regression, verb: str) -> StataFit:
    if model.exposure:  # an option of the fixed part, so it comes before any levels
        model = replace(model, terms=(*model.terms[:-1], f"{model.terms[-1]}, exposure({model.exposure})"))
    return stata.by_likelihood(model, verb)


def count_model(
    *,
    name: str,
    words: tuple[str, ...],
    title: str,
    in_r: Callable[[Regression], Iterable[str | Nearest]],
    in_stata: str,
) -> Estimator:
    def kind(model: Model) -> str:
        if model.levels:
            return f"a multilevel {title} model, fitted by adaptive quadrature"
        return f"a {title} regression"

    return Estimator(
        name=name,
        asked_for_as=tuple(Name(word=word, outcome_types=("count",), keeps_intercepts=True) for word in words),
        scales={"count": "ratio"},
        fit=f"trialbook.stats.counts:solve_{name}",
        likelihood="count",  # a Poisson model is a negative binomial one with no dispersion
        linear=False,
        default_sd="pooled",
        inferences=Inferences(
            allowed=("normal", "small_sample", "cr1", "hc1"),
            default="hc1",
            default_in_cluster_trial="normal",
        ),
        intercepts=Intercepts(most_nested=2, crossed=False, without_any=None),
        supports=Supports(
            slope=False,
            arm_variances=False,
            transform=False,
            limits=False,
            weights=False,
            absorption=False,
            permutations=True,
            imputation=False,
            cace="refused",
        ),
        sampling=None,
        description=Description(
            title=title, kind=kind, left_side=r"\log E(Y_i)", has_residual=False, solved_directly=False
        ),
        r=InR(
            fit=in_r,
            variances=None,
            risks=None,
            drops_aliased_columns=r.always,
            needs_scaled_covariates=r.uses_glmer,
            agrees_roughly=r.uses_glmer,
            needs_intercept_term=False,
            slow=False,
        ),
        stata=InStata(fit=lambda model: _in_stata(model, in_stata), variances=None),
    )
