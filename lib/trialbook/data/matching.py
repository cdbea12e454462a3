"""Two columns that hold the same thing, compared by what their codes mean. Each file may have numbered them itself."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from trialbook.errors import some

from .column import Column, categories, spread
from .labels import Labels, meaning
from .text import as_number, loose, quoted


@dataclass(frozen=True)
class Matched:
    column: Column  # the second column, in the codes of the first
    by_label: bool = False
    doubt: str | None = None  # evidence that a code may mean different things, which the labels cannot settle
    mostly_agree: bool = False  # the doubt is about only a few of the codes


def in_codes_of(first: Column, second: Column) -> Matched:
    ours, theirs = first.file_labels, second.file_labels
    if first.as_stored or second.as_stored or first.is_date or second.is_date or not (ours or theirs):
        return Matched(second)
    if not ours or not theirs:
        return _against_unlabelled(first, second)
    if numbered_differently(ours, theirs):
        return _by_label(first, second)
    in_use = {*first.coded()[1], *second.coded()[1]}
    shared = [code for code in ours if code in theirs and code in in_use]
    if reworded := [code for code in shared if meaning(ours[code]) != meaning(theirs[code])]:
        return Matched(second, doubt=_contrast(reworded, ours, theirs), mostly_agree=2 * len(reworded) <= len(shared))
    return Matched(second)


def numbered_differently(ours: Labels, theirs: Labels) -> bool:
    """Whether some label has one code here and another there."""
    here, there = _codes_by_meaning(ours), _codes_by_meaning(theirs)
    return any(set(codes).isdisjoint(there[label]) for label, codes in here.items() if label in there)


def _codes_by_meaning(labels: Labels) -> dict[str, list[str]]:
    codes = defaultdict(list)
    for code, label in labels.items():
        codes[meaning(label)].append(code)
    return dict(codes)


def _contrast(codes: Collection[str], ours: Labels, theirs: Labels) -> str:
    def said(labels: Labels, code: str) -> str:
        return quoted(labels[code]) if code in labels else "unlabelled"

    return some((f"{code} is {said(ours, code)} in one and {said(theirs, code)} in the other" for code in codes), 3)


def _by_label(first: Column, second: Column) -> Matched:
    ours, theirs = first.file_labels, second.file_labels
    here, there = _codes_by_meaning(ours), _codes_by_meaning(theirs)
    new_codes, unsettled = {}, []
    for value in second.coded()[1]:
        if value not in theirs:
            if second.is_text or value in ours:  # a score needs no label, but a category does
                unsettled.append(value)
            continue
        label = meaning(theirs[value])
        if len(there[label]) > 1 or len(here.get(label, ())) > 1:
            unsettled.append(value)
        elif label in here:
            new_codes[value] = here[label][0]
        elif second.is_text:
            new_codes[value] = _fresh(theirs[value], value, ours)
        else:
            unsettled.append(value)
    if unsettled:
        return Matched(second, doubt=_contrast(unsettled, ours, theirs))
    return Matched(_recoded(second, new_codes), by_label=True)


def _fresh(label: str, code: str, ours: Labels) -> str:
    """A value for a label that the first column lacks, which cannot be taken for one of its codes."""
    return label if as_number(label) is None and label not in ours else f"{label} ({code})"


def _against_unlabelled(first: Column, second: Column) -> Matched:
    """One column has no labels. It holds either the other's codes or its labels, as a CSV export would."""
    if not (first.is_text and second.is_text):
        return Matched(second)
    labels = first.file_labels or second.file_labels
    plain = (second if first.file_labels else first).coded()[1]
    by_meaning, codes = _codes_by_meaning(labels), set(map(loose, labels))
    as_labels = {value: found[0] for value in plain if len(found := by_meaning.get(meaning(value), [])) == 1}
    as_codes = [value for value in plain if loose(value) in codes]
    if len(as_labels) < len(as_codes) or all(loose(value) == loose(code) for value, code in as_labels.items()):
        return Matched(second)
    if len(as_labels) == len(as_codes):
        both = [code for value, code in as_labels.items() if loose(value) != loose(code)]
        return Matched(second, doubt=_contrast(both, first.file_labels, second.file_labels))
    if first.file_labels:
        strays = {value: f"{value} (unlabelled)" for value in as_codes}
        return Matched(_recoded(second, strays | as_labels), by_label=True)
    return Matched(_recoded(second, {**labels, **{code: value for value, code in as_labels.items()}}), by_label=True)


def _recoded(column: Column, new_codes: Labels) -> Column:
    codes, values = column.coded()
    texts = [new_codes.get(value, value) for value in values]

    def rekeyed(labels: Labels) -> Labels:
        return {new_codes[code]: label for code, label in labels.items() if code in new_codes}

    column = replace(column, labels=rekeyed(column.labels), file_labels=rekeyed(column.file_labels))
    if column.is_text:
        return replace(column, values=categories(codes, texts))
    return replace(column, values=spread(np.array(texts, dtype=float), codes, np.nan))
