"""Load a trial, and analyse it."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from trialbook import context
from trialbook.analysis.own import Functions
from trialbook.analysis.power.ratings import rated
from trialbook.errors import InputError, Problem, some
from trialbook.plan.load import Origin, Params, load_params
from trialbook.results.files import read_results, write_results
from trialbook.results.model import Results
from trialbook.results.reuse import reused

from .frames import show_frames_whole
from .own import require_functions, require_the_same_code

if TYPE_CHECKING:
    import pandas as pd

    from trialbook.data import Dataset

# Results hold no path of this machine, yet a report must find the logo and bibliography that its params name.
_origins: dict[str, Origin] = {}


@dataclass(frozen=True, repr=False)
class Trial:
    """A plan with its checked data. Make one with `load`."""

    _params: Params
    _source: Dataset | Results

    def table(self, name: str = "pupils") -> pd.DataFrame:
        """A copy of the columns that the params use or list in `variables`, for a notebook's own tables and figures."""
        if isinstance(self._source, Results):
            fix = "make what it shows a function for `analyse(trial, own=...)`, or run without --from."
            raise InputError(Problem("A cell calls trial.table(), and a run with --from has no data.", fix=fix))
        if name not in self._source.tables:
            raise InputError(Problem(f"There is no table '{name}'.", fix=f"choose from: {some(self._source.tables)}."))
        return self._source.tables[name].copy()

    def __repr__(self) -> str:
        return f"<Trial {self._params.plan.title!r}>"


def load(
    params: str | os.PathLike[str],
    overrides: Sequence[str] | Mapping[str, object] | None = (),
    *,
    frames: Mapping[str, pd.DataFrame] | None = None,
    blind: bool = False,
) -> Trial:
    """Read and check a params file and its data. Raises `InputError` with every problem found.

    `overrides` are as `--set` takes them, or values by key.
    `frames` stand in for files, by table: `{"pupils": frame}`.
    `blind` replaces the arms with a dummy allocation, as `--blind` does.
    """
    path, run = Path(params), context.current()
    blind = blind or bool(run and run.blind)
    show_frames_whole()
    if run and not _is_of(run, path):
        run = None
    loaded = load_params(path, [*_as_text(overrides), *(run.overrides if run else ())])
    _origins[loaded.origin.path.name] = loaded.origin
    if run and run.saved_results:
        return Trial(loaded, reused(read_results(Path(run.saved_results)), loaded, blind=blind))

    from trialbook.analysis.blind import load_blind
    from trialbook.data import load_dataset

    context.progress("reading the data")
    return Trial(loaded, (load_blind if blind else load_dataset)(loaded, frames or {}))


def _is_of(run: context.RunContext, params: Path) -> bool:
    """A notebook may load other params beside those that the run was started with."""
    return params.resolve() == Path(run.params).resolve()


def _as_text(overrides: Sequence[str] | Mapping[str, object] | None) -> list[str]:
    """papermill gives one as text, and several as a list or a mapping."""
    if isinstance(overrides, Mapping):
        return [f"{key}={json.dumps(value, ensure_ascii=False, default=str)}" for key, value in overrides.items()]
    if isinstance(overrides, str):
        return [overrides] if overrides else []
    return list(overrides or ())


def analyse(trial: Trial, own: Functions | None = None) -> Results:
    """Every planned analysis. With `disclosure` in the params, the results have been through disclosure control.

    `own` holds your own functions, by the names that the params give them. None is called under `--from`.
    """
    own = own or {}
    if isinstance(trial._source, Results):
        require_the_same_code(trial._source, own)
        _origins[trial._source.provenance.params_file] = trial._params.origin
        return rated(trial._source)

    from trialbook.analysis import run as analysis

    require_functions(trial._params, own)
    run = context.current()
    results = protected(analysis.analyse(trial._params, trial._source, run.workers if run else 1, own))
    if run and run.folder and _is_of(run, trial._params.origin.path):
        spare = Path(run.folder).with_name(context.SPARE_RESULTS)
        if not spare.exists():
            write_results(results, spare)
    return results


def protected(results: Results) -> Results:
    if results.plan.disclosure is None or results.disclosure:
        return results

    from trialbook.disclosure import protect

    context.progress("disclosure control")
    return protect(results)


def origin_of(results: Results) -> Origin:
    """Where these results' params were loaded from; failing that, the working folder."""
    name = results.provenance.params_file
    return _origins.get(name) or Origin(Path(name).absolute())
