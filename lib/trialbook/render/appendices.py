"""Moving the lesser tables and figures from the body to appendices.

It is done to the document, so a notebook needs no cell for them, and each appears once wherever it was asked for.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby

from trialbook.render.document import Entry, Figure, Node, Part, Parts, Table, kind_of, nodes, rewrite, text_of, walk
from trialbook.render.introductions import in_a_list, with_sentences
from trialbook.render.outline import level_of, slug, with_content

_LETTERED = re.compile(r"Appendix ([A-Z])\b\W*(.*)")


def with_appendices(entries: Sequence[Entry]) -> list[Entry]:
    """An appendix goes on from the notebook's own of that title, if it has one. Any other takes the next letter."""
    destinations = list(_destinations(entries))
    moved: dict[str, list[Entry]] = {}
    for entry, title in zip(entries, destinations, strict=True):
        if title:
            moved.setdefault(title, []).append(entry)
    if not moved:
        return list(entries)
    stays = [entry for entry, title in zip(entries, destinations, strict=True) if not title]
    headings = _headings(stays, list(moved))
    arranged = _body(list(zip(entries, destinations, strict=True)), headings)
    for title, contents in moved.items():
        start = _start_of(arranged, headings[title])
        if start is None:
            start = len(arranged)
            arranged.append(Entry(Node("heading", (headings[title],), {"level": "1"}), contents[0].cell))
        ends = (at for at in range(start + 1, len(arranged)) if level_of(arranged[at].block) == 1)
        end = next(ends, len(arranged))
        arranged[end:end] = _like_with_like(contents)
    return arranged


def _destinations(entries: Sequence[Entry]) -> Iterator[str]:
    """Each entry's appendix, if it has one. What the reviewer is told of a table goes where the table does."""
    title, cell = "", 0
    for entry in entries:
        follows_a_table = entry.review and entry.cell == cell
        if not follows_a_table:
            title = "" if entry.review else entry.about.get("appendix", "")
            cell = entry.cell
        yield title


def _headings(body: Sequence[Entry], titles: Sequence[str]) -> dict[str, str]:
    """Each appendix's heading in full, by its title."""

    def lettered(entries: Sequence[Entry]) -> list[re.Match[str]]:
        texts = (text_of([entry.block]) for entry in entries if level_of(entry.block) == 1)
        return [match for text in texts if (match := _LETTERED.fullmatch(text))]

    report = [entry for entry in body if not entry.review]
    own = {title: match for match in lettered(report) for title in titles if match[2].casefold() == title.casefold()}
    taken = [match[1] for match in (*lettered(with_content(report)), *own.values())]
    letters = map(chr, count(ord(max(taken)) + 1 if taken else ord("A")))
    return {title: own[title][0] if title in own else f"Appendix {next(letters)}: {title}" for title in titles}


def _start_of(entries: Sequence[Entry], heading: str) -> int | None:
    is_it = (not entry.review and level_of(entry.block) == 1 and text_of([entry.block]) == heading for entry in entries)
    return next((at for at, found in enumerate(is_it) if found), None)


def _link(heading: str) -> Node:
    return Node("link", (heading[: len("Appendix A")],), {"href": f"#{slug(heading)}"})


def _name(block: Part) -> str:
    return f"{kind_of(block)}.{block.name}" if isinstance(block, Table | Figure) else ""


def _body(entries: Sequence[tuple[Entry, str]], headings: dict[str, str]) -> list[Entry]:
    """What stays, with each cell's text saying where the rest went.

    Generated text names the appendix and not the table, which would be cited out of order.
    """
    links = {_name(entry.block): _link(headings[title]) for entry, title in entries if title and not entry.review}
    body: list[Entry] = []
    turns = count()
    for cell, of_one_cell in groupby(entries, lambda pair: pair[0].cell):
        cited: set[str] = set()
        gone = []
        for entry, title in of_one_cell:
            if title:
                gone.append(entry)
                continue
            names = {ref.attrs["name"] for ref in nodes(walk([entry.block]), "ref")} & links.keys()
            cited |= names
            body.append(replace(entry, block=_relinked(entry.block, links)) if names else entry)
        topics: dict[str, list[str]] = {}
        for entry in gone:
            if not entry.review and _name(entry.block) not in cited:
                topics.setdefault(entry.about["appendix"], []).append(entry.about["topic"])
        if topics:
            pointers = [_pointer(headings[title], listed, next(turns)) for title, listed in topics.items()]
            body = with_sentences(body, pointers, cell)
    return body


def _relinked(block: Part, links: dict[str, Node]) -> Part:
    def relink(part: Part) -> Part:
        return links.get(part.attrs["name"], part) if isinstance(part, Node) and part.tag == "ref" else part

    return rewrite(block, relink)


def _pointer(heading: str, topics: Sequence[str], turn: int) -> Parts:
    link, listed = _link(heading), in_a_list([(topic,) for topic in dict.fromkeys(topics)])
    if turn % 2:
        return ("See ", link, " for ", *listed, ".")
    return (link, " has ", *listed, ".")


def _like_with_like(contents: Sequence[Entry]) -> list[Entry]:
    """Exhibits that share a sentence come together, as the same table does for two primary outcomes."""
    groups: dict[str, list[Entry]] = {}
    lead = ""
    for entry in contents:
        if not entry.review:
            lead = entry.about.get("lead", "")
        groups.setdefault(lead, []).append(entry)
    # As if one cell showed them all, so that one paragraph can introduce several.
    return [replace(entry, cell=contents[0].cell) for group in groups.values() for entry in group]
