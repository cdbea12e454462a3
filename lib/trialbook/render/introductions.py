"""No numbered table or figure is shown before the text has cited it. Where nothing does, a sentence is added.

One of the report's own comes with its sentence (see `report/placement.py`). Any other is introduced by its caption.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice

from trialbook.render.document import (
    Entry,
    Figure,
    Node,
    Part,
    Parts,
    Table,
    anchor_of,
    kind_of,
    label_of,
    nodes,
    text_of,
    walk,
)
from trialbook.render.outline import level_of

_MOST_SENTENCES = 3  # added in one place
_LONG_PARAGRAPH = 700  # characters: a sentence is not added to one so long


@dataclass(frozen=True)
class _Exhibit:
    item: Table | Figure
    lead: str
    at: int  # its entry's place in the document

    @property
    def ref(self) -> Node:
        return Node("ref", (label_of(self.item),), {"href": f"#{anchor_of(self.item)}"})


def introduced(entries: Sequence[Entry]) -> list[Entry]:
    """`entries` are numbered, and their references filled in."""
    exhibits = [
        _Exhibit(part, entry.about.get("lead", ""), at)
        for at, entry in enumerate(entries)
        for part in walk([entry.block])
        if isinstance(part, Table | Figure) and part.number
    ]
    waiting = {exhibit.ref.attrs["href"]: exhibit for exhibit in exhibits}
    done: list[Entry] = []
    for at, entry in enumerate(entries):
        if not entry.review:
            cited = [waiting[href] for href in _cited_by(entry.block) if href in waiting]
            due = _due(entries, at, cited, list(waiting.values()))
            if due:
                done = with_sentences(done, list(_sentences(due)), entry.cell)
            for exhibit in (*due, *cited):
                # An appendix introduces its own contents, even those that the body has cited.
                is_far_off = "appendix" in entries[exhibit.at].about and exhibit.at >= _end_of_section(entries, at)
                if not is_far_off:
                    waiting.pop(exhibit.ref.attrs["href"], None)
        done.append(entry)
    return done


def _cited_by(block: Part) -> list[str]:
    """By the text: a table's note is no introduction to another table."""
    if isinstance(block, Table | Figure):
        return []
    return [ref.attrs["href"] for ref in nodes(walk([block]), "ref")]


def _end_of_section(entries: Sequence[Entry], at: int) -> int:
    return next((later for later in range(at + 1, len(entries)) if level_of(entries[later].block)), len(entries))


def _due(entries: Sequence[Entry], at: int, cited: Sequence[_Exhibit], waiting: Sequence[_Exhibit]) -> list[_Exhibit]:
    """What must be cited before this entry: what it shows, and any earlier exhibit than one that it cites."""
    if isinstance(entries[at].block, Table | Figure):
        return _next_few(entries, at, waiting)
    end = _end_of_section(entries, at)

    def is_skipped(exhibit: _Exhibit) -> bool:
        return any(kind_of(other.item) == kind_of(exhibit.item) and exhibit.at < other.at < end for other in cited)

    return [exhibit for exhibit in waiting if exhibit not in cited and (exhibit.at == at or is_skipped(exhibit))]


def _next_few(entries: Sequence[Entry], at: int, waiting: Sequence[_Exhibit]) -> list[_Exhibit]:
    """An uncited exhibit, and those straight after it that can be introduced in the same paragraph."""
    if not waiting or waiting[0].at != at:
        return []
    end = at
    while end < len(entries) and entries[end].cell == entries[at].cell and not _is_text(entries[end]):
        end += 1
    by_lead = groupby((exhibit for exhibit in waiting if exhibit.at < end), lambda exhibit: exhibit.lead)
    return [exhibit for _, alike in islice(by_lead, _MOST_SENTENCES) for exhibit in alike]


def _is_text(entry: Entry) -> bool:
    return not entry.review and not isinstance(entry.block, Table | Figure)


def _sentences(exhibits: Sequence[_Exhibit]) -> Iterator[Parts]:
    for lead, alike in groupby(exhibits, lambda exhibit: exhibit.lead):
        together = list(alike)
        if "{}" in lead:
            before, _, after = lead.replace("{s}", "s" if len(together) == 1 else "").partition("{}")
            yield (before, *in_a_list([(exhibit.ref,) for exhibit in together]), after)
        elif len(together) == 1:
            yield ("See ", together[0].ref, f", {_title(together[0])}.")
        else:
            yield ("What follows covers ", *in_a_list([(f"{_title(each)} (", each.ref, ")") for each in together]), ".")


def _title(exhibit: _Exhibit) -> str:
    return f"‘{text_of(exhibit.item.caption).rstrip('. ')}’"


def in_a_list(items: Sequence[Parts]) -> Parts:
    """Such as "a, b and c"."""
    parts: list[Part] = list(items[0])
    for place, item in enumerate(items[1:], 2):
        parts += [" and " if place == len(items) else ", ", *item]
    return tuple(parts)


def with_sentences(entries: Sequence[Entry], sentences: Sequence[Parts], cell: int) -> list[Entry]:
    """They go on from a closing paragraph that this cell generated. An author's own is never added to."""
    words = tuple(part for sentence in sentences for part in (" ", *sentence) if part)
    if entries and _can_go_on(last := entries[-1], cell) and isinstance(last.block, Node):
        return [*entries[:-1], replace(last, block=Node("p", last.block.children + words))]
    return [*entries, Entry(Node("p", words[1:]), cell, about={"generated": "True"})]


def _can_go_on(entry: Entry, cell: int) -> bool:
    is_ours = entry.cell == cell and "generated" in entry.about and not entry.review
    text = text_of(nodes([entry.block], "p"))
    return is_ours and text.endswith(".") and len(text) < _LONG_PARAGRAPH
