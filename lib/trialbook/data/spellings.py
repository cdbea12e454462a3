"""Makes one category of values that are plainly the same, and asks about those that may not be."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from trialbook.plan.names import fold

from .cells import Cells
from .column import Mask
from .needs import Need
from .numbers import matches
from .text import all_yes_no, as_truth, loose


def check_encoding(cells: Cells) -> None:
    """A guessed code page matters only where a column in use has letters beyond ASCII."""
    if not cells.file.guessed_encoding or not (foreign := matches(cells.texts, "[^ -~£€’−–]")).any():
        return
    fix = f"set {cells.key}.encoding, to such as cp1252 (Western), cp1250 (Central European) or cp1251 (Cyrillic)."
    # Western words have an accent here and there. Other scripts, misread, have nothing else.
    if (garbled := matches(cells.texts, "[^ -~]{3}|[\u0080-\u009f]")).any():
        raise cells.refuse(garbled, "the file is not UTF-8, and this text is not Western European.", fix)
    cells.warn(foreign, "the file is not UTF-8, so accented letters were read as Windows-1252.", fix)


def respelt(cells: Cells, need: Need) -> list[str]:
    """Each distinct text as its category is to be spelt."""
    texts = cells.listed()
    for i in np.flatnonzero(matches(cells.texts, r"^\d(\.\d+)?[eE]\+\d\d?$|^\d\.\d+[eE]\d\d?$")).tolist():
        number = Decimal(texts[i])
        if number >= 10**11 and not cells.raw.native:
            fix = "export the file again with this column formatted as text."
            raise cells.refuse(_mask(texts, [i]), "a spreadsheet has rounded these, so their digits are lost.", fix)
        texts[i] = str(int(number)) if number == int(number) else texts[i]
    _check_numbers(cells, need, texts)
    if "id" in need.roles and not need.roles & {"cluster", "category", "group"}:
        return texts  # some systems' ids differ only in letter case

    yes_no = not need.secret and all_yes_no(texts)
    counts, before = cells.counts(), list(texts)
    for group in _alike(texts, (lambda text: str(as_truth(text))) if yes_no else fold):
        usual = texts[min(group, key=lambda i: (-counts[i], texts[i].islower(), texts[i].isupper(), texts[i]))]
        for i in group:
            texts[i] = usual
    changed = np.array([old != new for old, new in zip(before, texts, strict=True)], dtype=bool)
    cells.note("merged spellings of yes and no" if yes_no else "merged values that differ only in letter case", changed)

    for group in _alike(texts, lambda text: re.sub(r"(?<=[^\W\d])[-_.,;' ]+|[_ ]+(?=\D)", "", fold(text) + " ")):
        if not {fold(texts[i]) for i in group} <= need.real_values:
            report = cells.refuse if "arm" in need.roles else cells.warn
            fix = f"correct the data; or, if they do differ, list each in variables.{need.name}.labels."
            report(_mask(texts, group), "some values differ only in spaces or punctuation.", fix)
    return texts


def _check_numbers(cells: Cells, need: Need, texts: Sequence[str]) -> None:
    """007 and 7 may be one school typed two ways, or two schools."""
    values = cells.plain()
    values = values[~np.isnan(values)]
    if need.variable.type == "categorical" or len(np.unique(values)) == len(values):
        return
    twins = [i for group in _alike(texts, loose) if texts[group[0]][-1].isdecimal() for i in group]
    if twins := [i for i in twins if not any(c.isalpha() for c in texts[i])]:
        message = "the same number is written in more than one way."
        fix = f"write it one way; or, if they are different, set variables.{need.name}.type to categorical."
        if need.roles <= {"id", "input"}:
            cells.warn(_mask(texts, twins), f"{message} Each way was kept as its own id.", fix)
        else:
            raise cells.refuse(_mask(texts, twins), message, fix)


def _alike(texts: Sequence[str], key: Callable[[str], str]) -> Iterator[list[int]]:
    """The positions of each set of different texts that share a key."""
    groups: dict[str, list[int]] = defaultdict(list)
    for i, text in enumerate(texts):
        groups[key(text)].append(i)
    return iter([group for group in groups.values() if len({texts[i] for i in group}) > 1])


def _mask(texts: Sequence[str], positions: list[int]) -> Mask:
    mask = np.zeros(len(texts), dtype=bool)
    mask[positions] = True
    return mask
