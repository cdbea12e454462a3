"""The report's figures. Each function gives a list of plots, empty where the results have nothing to draw."""

from .bayesian import chains, posterior
from .consort import flow
from .forest_plots import forest
from .imbalance import chance_imbalance
from .imputation import imputation_checks
from .patterns import missing_patterns
from .power import power_curves
from .residuals import qq
from .scores import distributions
from .tipping import tipping_point

__all__ = [
    "chains",
    "chance_imbalance",
    "distributions",
    "flow",
    "forest",
    "imputation_checks",
    "missing_patterns",
    "posterior",
    "power_curves",
    "qq",
    "tipping_point",
]
