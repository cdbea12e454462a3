"""Matches rows by their keys, allowing for 007 against 7 only where that cannot match the wrong row."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialbook.errors import some

from .column import Column, Mask, Rows, combined, duplicated, spread
from .text import loose


def repeated(keys: Sequence[Column]) -> Mask:
    """The rows whose key another row shares."""
    codes = combined([key.values.codes.astype(np.intp) if key.is_text else key.coded()[0] for key in keys])
    return duplicated(codes)


def blank(keys: Sequence[Column]) -> Mask:
    return np.asarray(np.logical_or.reduce([key.blank for key in keys]))


def shown(keys: Sequence[Column], rows: Mask, most: int = 10) -> str:
    """The distinct keys of these rows, for an error or a warning's detail."""
    coded = [key.coded() for key in keys]
    found = sorted(set(zip(*(codes[rows].tolist() for codes, _ in coded), strict=True)))

    def part(key: Column, texts: list[str], code: int) -> str:
        if code < 0:
            return "(blank)"
        label = key.file_labels.get(texts[code])
        return f"{texts[code]} ({label})" if label else texts[code]

    texts = [values for _, values in coded]
    return some(("/".join(map(part, keys, texts, codes)) for codes in found), most)


def match(ours: Sequence[Column], theirs: Sequence[Column]) -> tuple[Rows, Mask]:
    """For each of our rows the position of theirs with its key, which is unique; and which matched by respelling."""
    size = len(ours[0].values)
    stacked = [_stacked(our, their) for our, their in zip(ours, theirs, strict=True)]
    exact = combined([codes for codes, _ in stacked])
    rows = _positions(exact[:size], exact[size:])
    left_over = (exact >= 0) & np.concatenate([rows < 0, ~np.isin(np.arange(len(exact) - size), rows)])
    if not left_over[:size].any() or not left_over[size:].any():
        return rows, np.zeros(size, dtype=bool)

    near = combined([_loosened(np.where(left_over, codes, -1), texts) for codes, texts in stacked])
    # Each of the two sides must have just one spelling of the key.
    for side in (slice(None, size), slice(size, None)):
        spellings = near[side][np.unique(exact[side], return_index=True)[1]]
        keys, counts = np.unique(spellings, return_counts=True)
        near[np.isin(near, keys[counts > 1])] = -1
    respelt = _positions(near[:size], near[size:])
    return np.maximum(rows, respelt), respelt >= 0


def _stacked(ours: Column, theirs: Column) -> tuple[Rows, list[str]]:
    """Our rows and then theirs, as positions in one list of texts."""
    (left, our_texts), (right, their_texts) = ours.coded(), theirs.coded()
    codes, texts = pd.factorize(np.array(our_texts + their_texts, dtype=object))
    return np.concatenate([spread(codes, left, -1), spread(codes[len(our_texts) :], right, -1)]), texts.tolist()


def _loosened(codes: Rows, texts: Sequence[str]) -> Rows:
    """Codes that are the same for texts such as 007 and 7."""
    used = np.unique(codes[codes >= 0])
    shared = np.full(len(texts), -1, dtype=np.intp)
    shared[used] = pd.factorize(np.array([loose(texts[i]) for i in used], dtype=object))[0]
    return spread(shared, codes, -1)


def _positions(ours: Rows, theirs: Rows) -> Rows:
    row_of = np.full(max(ours.max(initial=0), theirs.max(initial=0)) + 1, -1, dtype=np.intp)
    row_of[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    return spread(row_of, ours, -1)
