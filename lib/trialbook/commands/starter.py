"""The text of a new params file."""

from __future__ import annotations

import re
from collections.abc import Mapping

from trialbook.data.column import Column
from trialbook.data.guess import Guesses

NOTEBOOK = "report.ipynb"
SCHEMA = "params.schema.json"
FILL_IN = "FILL IN"
_MOST_LISTED = 200

_OPTIONAL = """\
# Remove the "# " from any section below to use it, and change its names to yours.

# variables:                       # labels, types, valid ranges and missing codes, by column
#   fsm: {label: Eligible for free school meals, type: binary}

# derive:                          # new columns, in order; a missing input gives a missing value
#   attended: sessions >= 10

# model:                           # by default, adjusted for the baseline and the strata
#   add_covariates: [age]
#   effect_sd: empty_model         # what the difference is divided by

# analyses:                        # the main analysis again, with keys changed
#   baseline_only: {covariates: []}

# subgroups:
#   fsm: {column: fsm}

# compliance:                      # the effect on those who took part
#   attended: {column: attended}

# balance:                         # characteristics to compare between the arms
#   pupils: [fsm, age]

# missing: {imputations: 30}       # multiple imputation, if over 5% are missing

# disclosure: {threshold: 10}      # withhold small counts, as a secure environment requires
"""


def scalar(text: str) -> str:
    """Text as YAML that reads back the same anywhere, comments and lists included."""
    plain = re.fullmatch(r"[A-Za-z]\w*([ ./-]\w+)*|(\.\./)+\w+([./-]\w+)*|0|[1-9]\d{0,8}", text, re.ASCII)
    if plain and text.lower() not in ("null", "true", "false", "yes", "no", "y", "n", "on", "off"):
        return text
    escaped = re.sub(r'["\\]', r"\\\g<0>", text)
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped) + '"'


def _commented(text: str, comment: str) -> str:
    return f"{text:<34} # {comment}"


def _guessed(form: str, value: str | None, example: str, about: str) -> str:
    written = form.format(example if value is None else scalar(value))
    return _commented(written, f"{FILL_IN if value is None else 'GUESS'}: {about}")


def _optional(name: str, value: str | None, example: str, about: str) -> str:
    """`name` is indented as it is to be written."""
    if value is None:
        return _commented(f"{name.replace(name.strip(), '# ' + name.strip())}: {example}", about)
    return _commented(f"{name}: {value}", f"GUESS: {about}")


def starter_params(title: str, data: str | None, found: Guesses, columns: Mapping[str, Column]) -> str:
    pupils = "a row per pupil: CSV, Excel, Stata, SPSS, SAS or Parquet"
    labels = columns[found.arm].labels if found.arm else {}
    arms = ", ".join(scalar(arm) + (f" ({scalar(labels[arm])})" if arm in labels else "") for arm in found.arms)
    strata = f"[{', '.join(map(scalar, found.strata))}]" if found.strata else None
    cluster = "the column of what was randomised, or of a multisite trial's sites"
    control = "the control arm's value"
    if arms:
        control += f", of {arms}"
    lines = [f"# yaml-language-server: $schema={SCHEMA}", "# A trial's analysis plan. Paths are relative to this file."]
    if data:
        lines.append("# Guesses come from the columns' names and values alone: check each against the plan.")
    lines += [
        "format: 1",
        _commented(f"title: {scalar(title)}", "as on the report's cover"),
        f"notebook: {NOTEBOOK}",
        "",
        "data:",
        "  pupils:",
        _commented(f"    path: {scalar(data or 'pupils.csv')}", pupils if data else f"{FILL_IN}: {pupils}"),
        _optional("    id", found.id and scalar(found.id), "pupil_id", "the pupil's id; a repeat is an error"),
        _optional("    missing", None, "[-99, A]", "codes that mean missing"),
        _optional("  clusters", None, "schools.csv", "a row per cluster, with any that listed no pupils"),
        "",
        "design:",
        _guessed("  type: {}", found.type if data else None, "cluster", "cluster, multisite or individual"),
        _optional("  cluster", None, "school", cluster)
        if data and found.type == "individual"
        else _guessed("  cluster: {}", found.cluster, "school", cluster),
        _guessed("  arm: {}", found.arm, "arm", "the column of the allocation, in either file"),
        _guessed("  control: {}", found.control, "Control", control),
        _optional("  strata", strata, "[region]", "stratification or minimisation factors"),
        "",
        _commented("outcomes:", "by column; the first is the primary"),
        _guessed("  {}:", found.outcome, "post_test", "the column of the primary outcome"),
        _optional("    label", None, "Reading", "its name in the report"),
        _optional("    type", "binary" if found.binary else None, "binary", "for an outcome that is yes or no"),
        _optional("    baseline", found.baseline and scalar(found.baseline), "pre_test", "the pre-test"),
        "",
        _OPTIONAL,
    ]
    return "\n".join(lines) + _listing(columns)


def _listing(columns: Mapping[str, Column]) -> str:
    """Names and kinds only: a params file is shared more freely than the data."""
    if not columns:
        return ""
    lines = ["", "# The file's columns:"]
    for name, column in list(columns.items())[:_MOST_LISTED]:
        kind = "categories" if column.is_text else "dates" if column.is_date else "numbers"
        title = f"; {scalar(column.title)}" if column.title else ""
        lines.append(f"#   {scalar(name):<30} {'empty' if column.blank.all() else kind}{title}")
    if len(columns) > _MOST_LISTED:
        lines.append(f"#   and {len(columns) - _MOST_LISTED:,} more")
    return "\n".join(lines) + "\n"
