"""review.html's index of analyses, and one card for each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from trialbook.render.document import Cell, Entry, Figure, Node, Part, Parts, Row, Table, anchor_of, label_of, nodes
from trialbook.render.elements import one_line
from trialbook.render.introductions import in_a_list

Json = Mapping[str, Any]

INDEX = "index of analyses"  # the name of its table
_HEADINGS = {
    "label": "Analysis",
    "standing": "Against the plan",
    "model": "Model",
    "sample": "Sample",
    "result": "Result",
    "warnings": "Warnings",
    "reported": "Reported in",
}


def one_card_each(entries: Sequence[Entry]) -> list[Entry]:
    """An estimate that is in several tables has its card under the first."""
    seen: set[str] = set()
    kept = []
    for entry in entries:
        cards = {fold.attrs["card"] for fold in nodes([entry.block], "fold")} - {""}
        if not cards & seen:
            kept.append(entry)
        seen |= cards
    return kept


def index(analyses: Sequence[Json], entries: Sequence[Entry]) -> list[Entry]:
    """`analyses` are from `report/review.py`. Only the document knows where each is reported."""
    if not analyses:
        return []
    columns = [key for key in _HEADINGS if key != "standing" or any(each["standing"] for each in analyses)]
    body = []
    for group, rows in groupby(analyses, lambda analysis: analysis["group"]):
        body.append(Row((Cell((one_line(group),), 0, colspan=len(columns), stub=True),), group=True))
        for analysis in rows:
            contents = (_content(analysis, key, entries) for key in columns)
            cells = tuple(Cell(content, at, stub=at == 0) for at, content in enumerate(contents))
            body.append(Row(cells, card=analysis["card"]))
    head = Row(tuple(Cell((_HEADINGS[key],), at) for at, key in enumerate(columns)))
    blocks: list[Part] = [
        Node("heading", ("Index of analyses",), {"level": "1"}),
        Node("p", ("Here and in every table, an analysis’s name links to its card, which says how it was made.",)),
        Table((head,), tuple(body), len(columns), name=INDEX),
    ]
    return [Entry(block, 0, review=True) for block in blocks]


def _content(analysis: Json, key: str, entries: Sequence[Entry]) -> Parts:
    if key == "model" and analysis["formula"]:
        return (one_line(analysis["model"]), Node("br"), Node("code", (one_line(analysis["formula"]),)))
    if key != "reported":
        return (one_line(analysis[key]),)
    places = list(_shown_in(analysis["card"], entries))
    return in_a_list(places) if places else ("No table or figure",)


def _shown_in(card: str, entries: Sequence[Entry]) -> Iterator[Parts]:
    for entry in entries:
        item = entry.block
        if isinstance(item, Table | Figure) and item.number and card in entry.about.get("cards", "").split():
            yield (Node("ref", (label_of(item).replace(" ", "\N{NO-BREAK SPACE}"),), {"href": f"#{anchor_of(item)}"}),)
