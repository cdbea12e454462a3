"""The record of the run, which closes review.html."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence

from markupsafe import Markup

from .blocks import fold, items, tag
from .numbers import count
from .words import Words


def _grid(head: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", tag("tr", *(tag("th", cell) for cell in head))), tag("tbody", *body))


def closing(words: Words) -> Markup:
    """Provenance: the files, what was done to them, the software and the params."""
    record, log = words.results.provenance, words.results.data_log
    overrides = f" Overrides: {'; '.join(record.overrides)}." if record.overrides else " No key was overridden."
    parts = [tag("p", f"The params file was {record.params_file}, and the seed {record.seed}.{overrides}")]
    if protection := words.results.disclosure:
        parts += [tag("h2", "Disclosure control"), items(protection.rules)]
    files = [(f.table, f.path, f.read_as, count(f.rows), count(f.columns), f.sha256) for f in record.inputs]
    parts += [tag("h2", "Input files"), _grid(("Table", "File", "Read as", "Rows", "Columns", "SHA-256"), files)]
    if log:
        steps = [(s.table, s.column or "", s.action, "" if s.count is None else count(s.count)) for s in log]
        grid = _grid(("Table", "Column", "Step", "Rows"), steps)
        parts += [tag("h2", "What was read, recoded and derived"), fold("Every step", grid)]
    parts += [tag("h2", "Software"), tag("p", ", ".join(f"{name} {v}" for name, v in record.packages.items()) + ".")]
    stated = words.plan.model_dump(mode="json", exclude_defaults=True)
    lines = (f"{key}: {_flow_style(value)}" for key, value in stated.items())
    parts += [tag("h2", "Params"), tag("p", "Keys at their defaults are left out; results.json has them all.")]
    return Markup().join([*parts, tag("pre", "\n".join(lines))])


def _flow_style(value: object) -> str:
    """A section's entries, one to a line."""
    if isinstance(value, dict) and value:
        return "".join(f"\n  {key}: {json.dumps(entry, ensure_ascii=False)}" for key, entry in value.items())
    if isinstance(value, list) and value:
        return "".join(f"\n  - {json.dumps(entry, ensure_ascii=False)}" for entry in value)
    return json.dumps(value, ensure_ascii=False)
