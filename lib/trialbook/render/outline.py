"""A document's headings: which stay, how deep each is, and its anchor."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count

from trialbook.render.document import Entry, Node, Part, nodes, rewrite, text_of, walk


def slug(text: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", text.lower())) or "section"


def arrange(entries: Sequence[Entry]) -> tuple[Entry, ...]:
    """Drop headings with nothing under them, close gaps in the levels (PDF/UA allows none), and add anchors."""
    above: list[int] = []
    anchors: set[str] = set()
    arranged = []
    for entry in with_content(entries):
        if isinstance(block := entry.block, Node) and (level := level_of(block)):
            above = [*(outer for outer in above if outer < level), level]
            stem = slug(text_of(block.children))
            anchor = next(name for name in chain([stem], (f"{stem}-{n}" for n in count(2))) if name not in anchors)
            anchors.add(anchor)
            entry = replace(entry, block=replace(block, attrs={"level": str(len(above)), "anchor": anchor}))
        arranged.append(entry)

    def is_dead(part: Part) -> bool:
        href = part.attrs["href"] if isinstance(part, Node) and part.tag == "link" else ""
        return href.startswith("#") and href[1:] not in anchors

    def unlink(part: Part) -> Part:
        return Node("span", part.children) if isinstance(part, Node) and is_dead(part) else part

    # A link to a section that this trial does not have keeps its words.
    return tuple(
        replace(entry, block=rewrite(entry.block, unlink)) if any(map(is_dead, walk([entry.block]))) else entry
        for entry in arranged
    )


def level_of(block: Part) -> int:
    return next((int(heading.attrs["level"]) for heading in nodes([block], "heading")), 0)


def with_content(entries: Sequence[Entry]) -> list[Entry]:
    kept: list[Entry] = []
    for entry in reversed(entries):
        level = level_of(entry.block)
        if not level or (kept and not 0 < level_of(kept[-1].block) <= level):
            kept.append(entry)
    return kept[::-1]
