"""What passes between `trialbook run` and the notebook's kernel.

The context travels in the environment, so that a notebook needs only its `params` and runs unchanged in JupyterLab.
"""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

VARIABLE = "TRIALBOOK_RUN"
MIME = "application/vnd.trialbook+json"  # of the output in which a `Report` tells the exporters its cover and values
TABLE_MIME = "application/vnd.trialbook.table+json"  # of a table as data, beside its HTML
SPARE_RESULTS = "analysed.json"  # beside the run's folder, in case the notebook fails before it makes its `Report`


@dataclass(frozen=True)
class RunContext:
    params: str  # absolute path; `overrides` and `saved_results` apply to this params file alone
    overrides: tuple[str, ...] = ()  # KEY=VALUE
    saved_results: str | None = None  # rebuild from this results.json, without the data
    folder: str | None = None  # where the kernel leaves results.json and the output checker's pack
    progress_file: str | None = None
    workers: int = 1
    blind: bool = False  # for every trial that the notebook loads

    def encode(self) -> str:
        return json.dumps(asdict(self))


def current() -> RunContext | None:
    """The context of the run that started this process, if one did."""
    text = os.environ.get(VARIABLE)
    if not text:
        return None
    fields = json.loads(text)
    return RunContext(**{**fields, "overrides": tuple(fields["overrides"])})


def progress(step: str) -> None:
    """Tell the command line what is being done. Nothing reaches the notebook, whose outputs must not vary."""
    context = current()
    if context and context.progress_file:
        with Path(context.progress_file).open("a", encoding="utf-8") as file:
            file.write(step + "\n")
