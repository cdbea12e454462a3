"""The text of a new params file."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from trialbook.data.column import Column
from trialbook.data.guess import Choice, Guesses
from trialbook.data.preview import Preview
from trialbook.errors import some
from trialbook.plan.formats import LATEST

NOTEBOOK = "report.ipynb"
SCHEMA = "params.schema.json"
GUESS, FILL_IN = "GUESS", "FILL IN"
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


def _about(about: str, choice: Choice, labels: Mapping[str, str]) -> str:
    """A key's comment, with the other values that it could have."""
    others = [scalar(value) + (f" ({scalar(labels[value])})" if value in labels else "") for value in choice.others]
    if not others:
        return about
    return f"{about}; {'perhaps one of' if choice.value is None else 'the others are'} {some(others, 8)}"


def _required(
    form: str, choice: Choice, about: str, *, given: bool = False, labels: Mapping[str, str] | None = None
) -> str:
    """A key with no likely value is left so that the file cannot be run."""
    about = _about(about, choice, labels or {})
    if choice.value is None:
        return _commented(form.format(FILL_IN), f"{FILL_IN}: {about}")
    return _commented(form.format(scalar(choice.value)), about if given else f"{GUESS}: {about}")


def _optional(name: str, value: str | None, example: str, about: str) -> str:
    """`name` is indented as it is to be written."""
    if value is None:
        return _commented(f"{name.replace(name.strip(), '# ' + name.strip())}: {example}", about)
    return _commented(f"{name}: {value}", f"{GUESS}: {about}")


def starter_params(
    title: str, path: str | None, seen: Preview | None, found: Guesses, given: Collection[str] = ()
) -> str:
    """`given` names the keys that the user has answered, which are therefore not guesses."""
    lines = [f"# yaml-language-server: $schema={SCHEMA}", "# A trial's analysis plan. Paths are relative to this file."]
    if seen:
        lines.append("# Guesses come from the columns alone. Check each against the plan, and then delete its comment.")
    lines += [
        f"format: {LATEST}",
        _commented(f"title: {scalar(title)}", "as on the report's cover"),
        f"notebook: {NOTEBOOK}",
        "",
        *_data(path, seen, found),
        "",
        *_design(seen, found, given),
        "",
        *_outcomes(seen, found, given),
        "",
        _OPTIONAL,
    ]
    return "\n".join(lines) + _listing(seen.columns if seen else {})


def _data(path: str | None, seen: Preview | None, found: Guesses) -> list[str]:
    about = "a row per pupil: CSV, Excel, Stata, SPSS, SAS or Parquet"
    lines = [
        "data:",
        "  pupils:",
        _commented(f"    path: {scalar(path or 'pupils.csv')}", about if path else f"{FILL_IN}: {about}"),
        _optional("    id", found.id and scalar(found.id), "pupil_id", "the pupil's id; a repeat is an error"),
    ]
    if seen and seen.source.sheets:
        lines.append(_optional("    sheet", scalar(seen.source.sheets[0]), "", 'the worksheet; "*" stacks them all'))
    if seen and seen.source.long:
        lines.append(_optional("    long", scalar(seen.source.long), "", "each pupil has a row for each of these"))
    return [
        *lines,
        _optional("    missing", None, "[-99, A]", "codes that mean missing"),
        _optional("  clusters", None, "schools.csv", "a row per cluster, with any that listed no pupils"),
    ]


def _design(seen: Preview | None, found: Guesses, given: Collection[str]) -> list[str]:
    about = {
        "type": "what was randomised: cluster, multisite, two_stage or individual",
        "cluster": "the column of what was randomised, or of a multisite trial's sites",
        "arm": "the column of the allocation, in either file",
        "control": "the control arm's value",
    }
    strata = f"[{', '.join(map(scalar, found.strata))}]" if found.strata else None
    last = _optional("  strata", strata, "[region]", "stratification or minimisation factors, or pairs")
    if seen is None:
        examples = {"type": "cluster", "cluster": "school", "arm": "arm", "control": "Control"}
        return [
            "design:",
            *(_commented(f"  {key}: {examples[key]}", f"{FILL_IN}: {about[key]}") for key in about),
            last,
        ]
    unit = found.unit
    lines = ["design:", _required("  type: {}", unit.type, about["type"])]
    if unit.type.value == "individual" or not (unit.cluster.value or unit.cluster.others):
        lines.append(_optional("  cluster", None, "school", about["cluster"]))
    else:
        lines.append(_required("  cluster: {}", unit.cluster, about["cluster"]))
    if unit.within:
        lines.append(_optional("  within", scalar(unit.within), "", "remove this if pupils were randomised one by one"))
    if unit.delivery:
        lines.append(_optional("  delivery", scalar(unit.delivery), "", "groups that only the programme's arms have"))
    labels = seen.columns[found.arm.value].labels if found.arm.value else {}
    control = about["control"]
    if found.control.value in labels:
        control += f", which is labelled {scalar(labels[str(found.control.value)])}"
    return [
        *lines,
        _required("  arm: {}", found.arm, about["arm"], given="arm" in given),
        _required("  control: {}", found.control, control, given="control" in given, labels=labels),
        last,
    ]


def _outcomes(seen: Preview | None, found: Guesses, given: Collection[str]) -> list[str]:
    about = "the column of the primary outcome"
    outcome = _commented("  post_test:", f"{FILL_IN}: {about}")
    if seen:
        outcome = _required("  {}:", found.outcome, about, given="outcome" in given)
    baseline = found.baseline.value and scalar(found.baseline.value)
    return [
        _commented("outcomes:", "by column; the first is the primary"),
        outcome,
        _optional("    label", None, "Reading", "its name in the report"),
        _optional("    type", "binary" if found.binary else None, "binary", "for an outcome that is yes or no"),
        _optional("    baseline", baseline, "pre_test", _about("the pre-test", found.baseline, {})),
    ]


def _kind_of(column: Column) -> str:
    if column.blank.all():
        return "empty"
    if column.is_text:
        return "categories"
    return "dates" if column.is_date else "numbers"


def _listing(columns: Mapping[str, Column]) -> str:
    """Names and kinds only: a params file is shared more freely than the data."""
    if not columns:
        return ""
    lines = ["", "# The file's columns:"]
    for name, column in list(columns.items())[:_MOST_LISTED]:
        title = f"; {scalar(column.title)}" if column.title else ""
        lines.append(f"#   {scalar(name):<30} {_kind_of(column)}{title}")
    if len(columns) > _MOST_LISTED:
        lines.append(f"#   and {len(columns) - _MOST_LISTED:,} more")
    return "\n".join(lines) + "\n"
