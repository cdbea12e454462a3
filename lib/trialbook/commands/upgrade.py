"""`trialbook upgrade`: rewrite a params file in the latest format, with the same numbers and its comments kept."""

from __future__ import annotations

import codecs
import shutil
from pathlib import Path

from trialbook.errors import InputError, Problem
from trialbook.plan import yaml_text
from trialbook.plan.formats import LATEST
from trialbook.plan.load import Params, load_params, plan_from_text
from trialbook.plan.upgrade import Statement, differences
from trialbook.plan.yaml_edit import with_first_key, with_key

_ENCODINGS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def main(params: Path) -> int:
    loaded = load_params(params)
    if loaded.plan.format == LATEST:
        print(f"{params} is in format {LATEST} already.")
        return 0
    content = params.read_bytes()
    text, stated = upgraded(loaded, yaml_text.decode(content, params.name))
    encoding = next((name for mark, name in _ENCODINGS.items() if content.startswith(mark)), "utf-8")
    _replace(params.resolve(), text.encode(encoding))

    print(f"{params} is now in format {LATEST}, and gives the same numbers. These keys state its old defaults:")
    for statement in stated:
        print(f"  {statement}")
    print("Remove any that the analysis plan does not call for, to take the sounder default.")
    print("A run now tests the headline intervals by placebo, too.")
    return 0


def upgraded(loaded: Params, text: str) -> tuple[str, list[Statement]]:
    """The file's new text, and the keys that were added to it."""
    old, name = loaded.plan, loaded.origin.path.name
    text = with_first_key(text, "format", str(LATEST))
    stated: list[Statement] = []
    while needed := next(differences(old, plan_from_text(text, name)), None):
        if any(needed.key == earlier.key for earlier in stated):
            message = (
                f"no one value keeps the format {old.format} errors of every model here, so the file is unchanged."
            )
            raise InputError(
                loaded.origin.problem(needed.key, message, "state it, or give each outcome its own entry.")
            )
        text = with_key(text, needed.key, needed.value, comment=f"as in format {old.format}", shorthand="column")
        stated.append(needed)
    return text, stated


def _replace(path: Path, content: bytes) -> None:
    """The old file stays whole until the new one is."""
    beside = path.with_name(f".{path.name}.upgrading")
    try:
        path.open("r+b").close()  # a file that is read-only was meant to stay as it is
        beside.write_bytes(content)
        shutil.copymode(path, beside)
        beside.replace(path)
    except OSError as error:
        beside.unlink(missing_ok=True)
        raise InputError(Problem(f"cannot rewrite the params file: {error.strerror}.", str(path))) from None
