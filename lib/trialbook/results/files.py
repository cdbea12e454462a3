"""results.json."""

from __future__ import annotations

import json
from pathlib import Path

from pydantic import ValidationError

from trialbook.errors import InputError, Problem

from .model import Results


def write_results(results: Results, path: Path) -> None:
    text = json.dumps(results.model_dump(mode="json"), indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


def read_results(path: str | Path) -> Results:
    """Read a results.json, or the one in a report's folder."""
    path = Path(path, "results.json") if Path(path).is_dir() else Path(path)
    try:
        raw = json.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(Problem(f"cannot read the results: {error.strerror}.", str(path))) from None
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(f"this is not a results.json: {error}.", str(path))) from None
    if isinstance(raw, dict) and raw.get("format", 1) != 1:
        raise InputError(Problem(f"this trialbook reads format 1, not {raw['format']}.", str(path), fix="upgrade it."))
    try:
        results = Results.model_validate(raw)
        _ = results.plan, results.registration
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(Problem(f"this is not a whole results.json ({place}: {first['msg']}).", str(path))) from None
    return results
