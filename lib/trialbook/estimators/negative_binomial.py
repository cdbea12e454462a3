"""Negative binomial regression, which allows a count's variance to be more than its mean."""

from __future__ import annotations

from collections.abc import Iterator

from . import r
from .commands import Nearest, Regression, number
from .counts import count_model, poisson_in_r, with_offset


def _fit_in_r(model: Regression) -> Iterator[str | Nearest]:
    if model.dispersion == 0:
        yield "# The dispersion is estimated as zero, which makes this a Poisson model."
        yield from poisson_in_r(model)
        return
    model = with_offset(model)
    if not model.levels:
        yield f"fit <- MASS::glm.nb({r.formula(model)}, d, control = glm.control(1e-10, 100))"
        yield r.glm_test(model)
    elif model.dispersion is None:
        yield Nearest("glmer.nb finds the dispersion by the Laplace approximation.", r.FITTED)
        yield f'size <- lme4::getME(lme4::glmer.nb({r.formula(model)}, d), "glmer.nb.theta")'
        yield from r.glmer(model, "MASS::negative.binomial(size)")
    else:
        yield "# The dispersion is trialbook's, as glmer.nb can find it only by the Laplace approximation."
        yield from r.glmer(model, f"MASS::negative.binomial(1 / {number(model.dispersion)})")


ESTIMATOR = count_model(
    name="negative_binomial",
    words=("negative_binomial", "mixed"),
    title="negative binomial",
    in_r=_fit_in_r,
    in_stata="nbreg",
)
