"""From a randomised trial's analysis plan and data to its evaluation report."""

from __future__ import annotations

from importlib import import_module

__version__ = "0.2.0"
__all__ = ["Effect", "InputError", "Report", "Results", "Trial", "analyse", "load", "read_results"]

TYPE_CHECKING = False  # as typing's, which would slow `trialbook --help`
if TYPE_CHECKING:
    from trialbook.api import Effect, InputError, Report, Results, Trial, analyse, load, read_results


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'trialbook' has no attribute {name!r}")
    return getattr(import_module("trialbook.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
