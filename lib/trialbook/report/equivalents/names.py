"""What the exported files, columns and values are called, so that R, Stata and a spreadsheet all take them as data."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

from trialbook.plan.schema import Plan
from trialbook.plan.uses import uses
from trialbook.results.model import Results

LONGEST = 32  # Stata's limit on a name
LARGEST_CODE = 32_740  # of a factor variable, in every version of Stata

_RESERVED = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA|NA_[a-z]+_|T|F|pi"  # R
    "|byte|int|long|float|double|strL|str[0-9]+|using|with"  # Stata
    # pandas renames these too when it writes a .dta file.
    "|aggregate|array|boolean|case|catch|class|colvector|complex|const|continue|default|delegate|delete|do|eltypedef"
    "|end|enum|explicit|export|external|friend|global|goto|inline|local|pragma|protected|quad|rowvector|short"
    "|typedef|typename|virtual"
)


def own_code(value: str) -> int | None:
    """A category that is a small whole number is its own code in Stata."""
    if re.fullmatch("0|[1-9][0-9]{0,4}", value) and int(value) <= LARGEST_CODE:
        return int(value)
    return None


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _make_valid(text: str) -> str:
    name = text
    if not re.fullmatch(r"[A-Za-z]\w*", text, re.ASCII):
        unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        name = re.sub("[^A-Za-z0-9]+", "_", unaccented).strip("_")
    if not name[:1].isalpha():
        name = f"v_{name}"
    if _RESERVED.fullmatch(name):
        name = f"{name}_"
    return name[:LONGEST]


def unused(text: str, taken: Collection[str]) -> str:
    """The name nearest to `text` that both languages accept and that is not taken."""
    name = _make_valid(text)
    if name not in taken:
        return name
    numbered = (f"{name[: LONGEST - len(str(n)) - 1]}_{n}" for n in count(2))
    return next(other for other in numbered if other not in taken)


def _name_each(texts: Iterable[str]) -> dict[str, str]:
    """A name that needs no change is never displaced by one that does."""
    texts = list(dict.fromkeys(texts))
    names = {text: text for text in texts if _make_valid(text) == text}
    for text in texts:
        if text not in names:
            names[text] = unused(text, names.values())
    return {text: names[text] for text in texts}


@dataclass(frozen=True)
class Names:
    """From the params' names to the export's. They depend on the plan alone."""

    files: Mapping[str, str]  # by table, without a suffix
    columns: Mapping[str, str]
    conditions: Mapping[str, str]  # by expression
    numbers: frozenset[str]  # columns that stay numbers even where they are categories too

    @property
    def taken(self) -> frozenset[str]:
        return frozenset((*self.columns.values(), *self.conditions.values()))


def names_of(results: Results) -> Names:
    return _names_for_params(json.dumps(results.provenance.params))


@lru_cache(maxsize=4)
def _names_for_params(params: str) -> Names:
    return names_for(Plan.model_validate(json.loads(params)))


def names_for(plan: Plan) -> Names:
    used = uses(plan)
    columns = _name_each([*(use.text for use in used if use.role != "condition"), *plan.derive])
    conditions: dict[str, str] = {}
    for i, text in enumerate(dict.fromkeys(use.text for use in used if use.role == "condition"), 1):
        conditions[text] = unused(f"where_{i}", {*columns.values(), *conditions.values()})
    files: dict[str, str] = {}
    for table in dict.fromkeys(use.table for use in used):
        # The prefix keeps a table's file from being a device, such as con, or the codebook.
        files[table] = table if table in ("pupils", "clusters") else unused(f"table_{table}".lower(), files.values())
    numbers = frozenset(use.text for use in used if use.role in ("number", "binary"))
    return Names(files, columns, conditions, numbers)
