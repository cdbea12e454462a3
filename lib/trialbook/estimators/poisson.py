"""Poisson regression, in which a count's variance is its mean."""

from .counts import count_model, poisson_in_r

ESTIMATOR = count_model(name="poisson", words=("poisson",), title="Poisson", in_r=poisson_in_r, in_stata="poisson")
