"""What value labels say about their codes: which are yes and no, and which cannot be used as numbers."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trialbook.plan.names import fold

from .text import all_yes_no, as_number, as_truth, loose, means_no_value

Labels = Mapping[str, str]  # by code

_NOTHING = re.compile(r"(none|nil|zero|never|no \w+|not at all)\b.*")


def bare(label: str) -> str:
    """Without the code that Stata's `numlabel` and some surveys put in front."""
    return re.sub(r"^(-?\d+(\. | ?[=)] ?)|\[-?\d+\] ?)(?=\S)", "", fold(label))


def _truth_of(label: str) -> float | None:
    """Also for such as "Yes, attended". A label that is a number says neither."""
    words = re.match(r"(yes|no)\b|[a-z]+$", bare(label))
    return as_truth(words[0]) if words else None


def meaning(label: str) -> str:
    """The same for labels that differ only in spelling, such as Yes and Y."""
    text = bare(label)
    if text.isalpha() and (truth := as_truth(text)) is not None and text not in ("t", "f"):
        return "yes" if truth else "no"
    return loose(text)


def _codes_that_say(truth: float, labels: Labels) -> list[str]:
    return [code for code, label in labels.items() if _truth_of(label) == truth and not means_no_value(label)]


def truths(values: Collection[str], *labellings: Labels) -> dict[str, float] | None:
    """1 for yes and 0 for no, by value; None unless every value is one or the other.

    This alone decides what yes and no are. Labels come before codes, so 1 = Yes and 2 = No are 1 and 0.
    """
    for labels in labellings:
        noes, yeses = _codes_that_say(0, labels), _codes_that_say(1, labels)
        if len(noes) == len(yeses) == 1:
            by_code = {loose(noes[0]): 0.0, loose(yeses[0]): 1.0}
            if all(loose(value) in by_code for value in values):
                return by_code | {value: by_code[loose(value)] for value in values}
    if all_yes_no(values):
        return {value: float(as_truth(value) == 1) for value in values}
    return None


def recodes(by_value: Mapping[str, float]) -> bool:
    """Whether yes and no are numbers other than 1 and 0."""
    return any(as_number(value) not in (None, truth) for value, truth in by_value.items())


def are_numerals(values: Collection[str], labels: Labels) -> bool:
    """Whether the labels are the real numbers, as after Stata's `encode`, and the codes only their ranks."""
    numerals = {value: as_number(labels[value]) for value in values if value in labels}
    differing = [value for value, number in numerals.items() if number not in (None, as_number(value))]
    return len(numerals) == len(values) > 2 and 2 * len(differing) > len(values)


def mark_a_scale(values: Collection[str], labels: Labels) -> bool:
    """Whether the labels only anchor a rating scale: its two ends, and perhaps evenly spaced points between."""
    anchors = sorted(
        number
        for code, label in labels.items()
        if (number := as_number(code)) is not None and not means_no_value(label)
    )
    if len(anchors) < 2 or len(set(np.diff(anchors))) > 1 or anchors[1] - anchors[0] < 2:
        return False
    low, high = anchors[0], anchors[-1]
    is_short = high - low <= 10 or (low, high) == (0, 100)
    return is_short and all(low <= float(value) <= high for value in values if value not in labels)


def name_categories(counts: Mapping[str, int], labels: Labels) -> bool:
    """Whether a numeric column is a list of categories, even though the file leaves some of its codes unlabelled."""
    values = [value for value in counts if not means_no_value(labels.get(value, ""))]
    labelled = [value for value in values if value in labels]
    if len(values) < 3 or 2 * len(labelled) < len(values):
        return False
    nearly_every_row = sum(counts[value] for value in labelled) >= 0.9 * sum(counts[value] for value in values)
    return nearly_every_row or not mark_a_scale(values, labels)


@dataclass(frozen=True)
class Objection:
    """Why some codes should not be used as numbers. One that is not `certain` is only a warning."""

    kind: Literal["no value", "numerals", "yes and no", "other"]
    codes: tuple[str, ...]
    message: str
    fix: str
    certain: bool = True

    def evidence(self, labels: Labels) -> list[str]:
        return [f"{code} ({labels[code]})" if code in labels else code for code in self.codes]


def no_value_codes(values: Collection[str], labels: Labels) -> list[str]:
    """Those labelled such as Absent or Refused. Where there are just two neighbouring codes, that is an answer."""
    numbers = [float(value) for value in values]
    if len(numbers) == 2 and abs(numbers[0] - numbers[1]) == 1:
        return []
    return [value for value in values if means_no_value(bare(labels.get(value, "")))]


def objection(name: str, values: Collection[str], file_labels: Labels, labels: Labels) -> Objection | None:
    """`values` are all numbers. `labels` are those in the params, and then the file's."""
    keep = f"set variables.{name}.as_stored to true"
    listed = f"if they mean missing, list them under variables.{name}.missing; if they are true values, {keep}."
    if codes := no_value_codes(values, file_labels):
        return Objection("no value", tuple(codes), "some values are labelled as having no score", listed)
    if are_numerals(values, file_labels):
        fix = f"to use the labels, set variables.{name}.type to continuous; to use the codes, {keep}."
        return Objection("numerals", tuple(values), "its codes are not the numbers in their labels", fix)
    for labelling in (labels, file_labels):
        if found := _against_yes_and_no(name, values, labelling):
            return found
    unlabelled = [float(value) for value in values if value not in file_labels]
    labelled = [value for value in values if value in file_labels and not _says_its_number(value, file_labels[value])]
    if not labelled or not unlabelled or len(values) < 3 or mark_a_scale(values, file_labels):
        return None
    if len(unlabelled) <= len(labelled):
        strays = tuple(value for value in values if value not in file_labels and value not in labels)
        message = "some codes have no label, unlike the rest"
        return Objection("other", strays, message, listed, certain=False) if strays else None
    low, high = min(unlabelled), max(unlabelled)
    gap = max((high - low) / 5, 1)
    apart = [code for code in labelled if not low - gap <= float(code) <= high + gap or float(code) < 0 <= low]
    message = "the file labels some values, unlike the scores around them"
    return Objection("no value", tuple(apart or labelled), message, listed, certain=bool(apart))


def _says_its_number(code: str, label: str) -> bool:
    """Such as 10 = "10 or more", or 0 = "None"."""
    return code in re.findall(r"\d+", bare(label)) or (code == "0" and bool(_NOTHING.fullmatch(bare(label))))


def _against_yes_and_no(name: str, values: Collection[str], labels: Labels) -> Objection | None:
    noes, yeses = _codes_that_say(0, labels), _codes_that_say(1, labels)
    if not noes or not yeses or any(as_number(code) is None for code in noes + yeses):
        return None
    numbers = [float(value) for value in values]
    rises = max(map(float, noes)) < min(map(float, yeses))
    if by_value := truths(values, labels):
        if not recodes(by_value):
            return None
        fix = (
            f"to count yes as 1 and no as 0, set variables.{name}.type to binary; for the codes, write number({name})."
        )
        return Objection("yes and no", tuple(values), "its codes for yes and no are not 1 and 0", fix, not rises)
    answers = [float(code) for code in noes + yeses]
    if rises and all(min(answers) <= number <= max(answers) for number in numbers):  # No, Partly, Yes
        return None
    fix = (
        f"derive a column, such as {name} == {yeses[0]}; or list what means missing under variables.{name}.missing; "
        f"or, if the codes are a scale, set variables.{name}.as_stored to true."
    )
    return Objection("yes and no", tuple(values), "its codes do not run from no up to yes", fix)
