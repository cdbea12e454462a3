"""Documents that are not a run's, such as the plan, in a folder that may hold a report too."""

from __future__ import annotations

import hashlib
import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path

from trialbook.errors import InputError, Problem
from trialbook.render.publish import OURS, free_name


def write_beside(out: Path, purpose: str, files: Mapping[str, str | bytes]) -> None:
    """Write them and say so. A file that is not as we last left it is kept under another name, as a run keeps one."""
    record = out / OURS / f"{purpose}.json"
    try:
        written = dict(json.loads(record.read_bytes()))
    except (OSError, ValueError, TypeError):
        written = {}
    try:
        record.parent.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            path, data = out / name, content.encode("utf-8", "replace") if isinstance(content, str) else content
            if os.path.lexists(path) and hashlib.sha256(path.read_bytes()).hexdigest() != written.get(name):
                kept = path.rename(free_name(path, "edited"))
                print(f"Warning: {name} was not as trialbook left it, so it is kept as {kept.name}.", file=sys.stderr)
            path.write_bytes(data)
            written[name] = hashlib.sha256(data).hexdigest()
            record.write_text(json.dumps(written, indent=1), encoding="utf-8")
    except OSError as error:
        fix = "Close it if it is open in Word or a PDF viewer, or choose another --out."
        raise InputError(
            Problem(f"This cannot be written: {error.strerror}.", str(error.filename or out), fix=fix)
        ) from None
    print(f"Wrote to {out}: {', '.join(sorted(files))}")
