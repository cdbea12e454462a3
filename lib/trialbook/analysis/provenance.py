"""The record of what a run was made from."""

from __future__ import annotations

import platform
from dataclasses import asdict
from importlib import metadata

import trialbook
from trialbook.data import Dataset
from trialbook.plan.load import Params
from trialbook.plan.spec import functions_asked_for
from trialbook.results.model import InputFile, Provenance

from .own import Functions, code_of

_PACKAGES = ("numpy", "scipy", "pandas", "statsmodels", "arviz-stats", "pyreadstat", "python-calamine")


def provenance(params: Params, data: Dataset | None = None, own: Functions | None = None) -> Provenance:
    versions = {"python": platform.python_version(), "trialbook": trialbook.__version__}
    return Provenance(
        params=params.plan.as_stored(),
        registered=params.registered.as_stored() if params.registered else None,
        params_file=params.origin.path.name,
        overrides=params.origin.overrides,
        inputs=tuple(InputFile(**asdict(source)) for source in data.inputs) if data else (),
        packages=versions | {name: metadata.version(name) for name in _PACKAGES},
        functions={name: code_of(own[name]) for name in functions_asked_for(params.plan) if own and name in own},
        blind=bool(data and data.blind),
        seed=params.plan.seed,
    )
