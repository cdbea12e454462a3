"""The narrative's citations, set by pandoc's citeproc in one list with the sources that the methods cite."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from trialbook.errors import InputError, Problem, closest
from trialbook.render import pandoc
from trialbook.render.document import Entry, Node, Part, Parts, nodes, rewrite, text_of, walk
from trialbook.render.elements import parse
from trialbook.render.markup import Reader

Json = Mapping[str, Any]

_HEADING = "References"
_UNSET = re.compile(r"\[(?:[^\[\]]*[ ;])?-?@\w[^\[\]]*\]")
_READER = Reader(lambda address: None)


def with_citations(entries: Sequence[Entry], library: Json | None) -> list[Entry]:
    """Each `cite` node as its words, and the list of references filled in. `library` is from `api/library.py`."""
    if not library:
        return [replace(entry, block=block) for entry in entries for block in _listed(entry.block, None)]
    in_report = [cite for entry in entries if not entry.review for cite in _cites(entry)]
    in_review = [cite for entry in entries if entry.review for cite in _cites(entry)]
    # What only the review copy cites must not lengthen the report's list.
    groups = [in_report, in_review] if in_review else [in_report]
    request = {**library, "sources": json.dumps(library["sources"])}
    answers = pandoc.convert("citations", [{**request, "texts": [c.attrs["text"] for c in group]} for group in groups])
    if fault := answers[0].get("fault"):
        reason = " ".join(fault["reason"].split())[:300]
        raise InputError(Problem(f"This cannot be used for citations: {reason}", fault["file"]))

    words: dict[str, Parts] = {}
    problems: list[Problem] = []
    for group, answer in zip(groups, answers, strict=True):
        for cite, found in zip(group, answer["citations"], strict=True):
            problems += _unknown_keys(cite, found["unknown"], answer["keys"])
            is_cited = "html" in found
            words[cite.attrs["id"]] = _READER.line(parse(found["html"]).children) if is_cited else (cite.attrs["text"],)
    if problems:
        raise InputError(*dict.fromkeys(problems))

    def as_words(part: Part) -> Part:
        return Node("span", words[part.attrs["id"]]) if isinstance(part, Node) and part.tag == "cite" else part

    cited = [replace(entry, block=rewrite(entry.block, as_words)) if _cites(entry) else entry for entry in entries]
    references = tuple(Node("p", _READER.line(parse(html).children)) for html in answers[0]["references"])
    if any("html" in found for found in answers[0]["citations"]):
        cited = _with_a_list(cited)
    return [replace(entry, block=block) for entry in cited for block in _listed(entry.block, references)]


def unset_citations(entries: Sequence[Entry]) -> Iterator[str]:
    """Warnings for a report that has no bibliography."""
    for entry in entries:
        for paragraph in nodes(walk([entry.block]), "p"):
            prose = text_of(part for part in paragraph.children if not nodes([part], "code"))
            if citation := _UNSET.search(prose):
                yield (
                    f"Cell {entry.cell}: {citation[0]} is printed as typed, because the params name no "
                    "report.bibliography."
                )


def _cites(entry: Entry) -> list[Node]:
    return nodes(walk([entry.block]), "cite")


def _unknown_keys(cite: Node, unknown: Sequence[str], keys: Sequence[str]) -> Iterator[Problem]:
    """Outside brackets, @name may be someone's handle, so it is a mistake only if it is nearly a key."""
    is_bracketed = cite.attrs["text"].startswith("[")
    for key in unknown:
        near = closest(key, keys)
        if is_bracketed or near:
            fix = f"Did you mean @{near}?" if near else "Add it there."
            message = f"Cell {cite.attrs['cell']}: @{key} is not in the bibliography."
            yield Problem(message, fix=rf"{fix} If it is not a citation, write \@{key}.")


def _with_a_list(entries: list[Entry]) -> list[Entry]:
    """A notebook that does not call `report.references()` has the list under its own heading, or else at its end."""
    shown = [index for index, entry in enumerate(entries) if not entry.review]
    if nodes((entries[index].block for index in shown), "references"):
        return entries
    for index in shown:
        headings = nodes([entries[index].block], "heading")
        if headings and text_of(headings[0].children).casefold() == _HEADING.casefold():
            return [*entries[: index + 1], Entry(Node("references"), entries[index].cell), *entries[index + 1 :]]
    end = shown[-1] + 1
    added = (Node("heading", (_HEADING,), {"level": "1"}), Node("references"))
    return [*entries[:end], *(Entry(block, entries[end - 1].cell) for block in added), *entries[end:]]


def _listed(block: Part, references: Parts | None) -> Parts:
    if isinstance(block, Node) and block.tag == "references":
        return block.children if references is None else references
    return (block,)
