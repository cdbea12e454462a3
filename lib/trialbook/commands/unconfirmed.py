"""The lines of a params file that `trialbook new` guessed or left open, and that nobody has settled yet."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from trialbook.errors import Problem, some
from trialbook.limits import MAX_PARAMS_BYTES
from trialbook.plan import yaml_text

from .starter import FILL_IN, GUESS

_MARKED = re.compile(rf"(?P<entry>[^#\s].*?)\s+# ({GUESS}|{FILL_IN})\b:? ?(?P<comment>.*)")


def unconfirmed(path: Path, overrides: Sequence[str]) -> list[Problem]:
    """An error for each key that is still to be filled in, and one warning for the guesses."""
    try:
        with path.open("rb") as file:
            text = yaml_text.decode(file.read(MAX_PARAMS_BYTES + 1), path.name)
    except OSError:
        return []  # loading the params says why
    lines = yaml_text.parse(text, path.name)[1]
    keys = {lines[key]: ".".join(map(str, key)) for key in sorted(lines, key=len, reverse=True) if key}
    overridden = tuple(f"{override.partition('=')[0].strip()}." for override in overrides)
    problems, guessed = [], {}
    for number, line in enumerate(text.split("\n"), 1):
        marked = _MARKED.fullmatch(line.strip())
        if not marked or number not in keys or f"{keys[number]}.".startswith(overridden):
            continue
        if FILL_IN in (part.strip() for part in marked["entry"].split(":")):
            message = f"{keys[number].removesuffix(f'.{FILL_IN}')}: this is still to be filled in."
            problems.append(Problem(message, path.name, number, fix=f"give {marked['comment']}."))
        else:
            guessed[number] = marked["entry"].removesuffix(":")
    if guessed:
        message = "these are guesses that nobody has confirmed."
        fix = f"check each against the analysis plan, and delete its comment, from `# {GUESS}` or `# {FILL_IN}` on."
        detail = some((f"{entry} (line {number})" for number, entry in guessed.items()), 20)
        problems.append(Problem(message, path.name, fix=fix, detail=f"{detail}.", severity="warning"))
    return problems
