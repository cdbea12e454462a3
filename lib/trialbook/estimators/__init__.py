"""One declaration for each estimator. The plan's rules, the fit, the methods and the R and Stata code all read it.

Every module here that defines `ESTIMATOR` is found by itself. Code outside asks a declaration what it can do, and
never tests an estimator's name.
"""

from __future__ import annotations

from importlib import import_module
from pkgutil import iter_modules

from .declaration import Estimator, Name, OutcomeType


def _declared() -> dict[str, Estimator]:
    modules = (import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__))
    estimators: list[Estimator] = [module.ESTIMATOR for module in modules if hasattr(module, "ESTIMATOR")]
    claims = [(estimator.name, "in results") for estimator in estimators]
    for estimator in estimators:
        claims += [(name.word, outcome_type) for name in estimator.asked_for_as for outcome_type in name.outcome_types]
    for claim in claims:
        if claims.count(claim) > 1:
            raise ValueError(f"Two estimators are declared under the name '{claim[0]}'.")
    return {estimator.name: estimator for estimator in estimators}


ESTIMATORS = _declared()
WORDS = tuple(sorted({name.word for estimator in ESTIMATORS.values() for name in estimator.asked_for_as}))


def asked_for(word: str, outcome_type: OutcomeType) -> tuple[Estimator, Name]:
    """What `estimator: word` means for such an outcome. If it cannot fit one, the plan's rules will say so."""
    meanings = [
        (estimator, name) for estimator in ESTIMATORS.values() for name in estimator.asked_for_as if name.word == word
    ]
    return next((meaning for meaning in meanings if outcome_type in meaning[1].outcome_types), meanings[0])
