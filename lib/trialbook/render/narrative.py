"""A notebook's narrative, read without running it."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from trialbook.errors import InputError, Problem
from trialbook.render.citations import unset_citations, with_citations
from trialbook.render.document import Entry, nodes, walk
from trialbook.render.markdown import Source, read_markdown, unknown_name
from trialbook.render.notebook import Json, has_tag, numbered_cells

QUOTED = re.compile(r"\{\{\s*([^{}]*?)\s*\}\}")
_HEADING = re.compile(r"^(#{1,6}) +(.*?) *#*$", re.MULTILINE)


def calls(notebook: Json) -> set[str]:
    """The names of the methods that its code may call."""
    code = "\n".join(cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code")
    return set(re.findall(r"""[."'](\w+)""", code))


def narrative_problems(
    notebook: Json, folder: Path, known: Mapping[str, str], is_possible: Callable[[str], bool], library: Json | None
) -> Iterator[Problem]:
    """Unknown names and citations. A name that is not `known` passes if it `is_possible`, or is the author's own."""
    cells = list(numbered_cells(notebook))
    authors = json.dumps([[cell["metadata"], cell["source"]] for _, cell in cells if cell["cell_type"] == "code"])
    authors += json.dumps([cell["metadata"] for _, cell in cells])

    def is_sound(name: str) -> bool:
        kind, _, own_name = name.partition(".")
        is_the_authors = kind in ("table", "figure") and re.search(rf"""["'-]{re.escape(own_name)}\\?["']""", authors)
        return name in known or is_possible(name) or bool(is_the_authors)

    sources = []
    for number, cell in cells:
        if cell["cell_type"] == "markdown":
            sources.append(Source(cell["source"], number, attachments=cell.get("attachments", {})))
        elif "key_conclusions" in cell["source"]:
            for name in QUOTED.findall(cell["source"]):
                if not is_sound(name):
                    yield from unknown_name(name, number, known).problems
    sound = {name: "" for source in sources for name in QUOTED.findall(source.text) if is_sound(name)}
    try:
        read = read_markdown(sources, folder, {**known, **sound}, citing=bool(library))
        entries = [Entry(block, source.cell) for source, blocks in zip(sources, read, strict=True) for block in blocks]
        for entry in entries:
            for slot in nodes(walk([entry.block]), "slot"):
                if not is_sound(name := slot.attrs["name"]):
                    yield from unknown_name(name, entry.cell, known).problems
        with_citations(entries, library)
    except InputError as error:
        yield from error.problems
    else:
        if not library:
            yield from (Problem(text, severity="warning") for text in unset_citations(entries))


def section(notebook: Json, title: str) -> list[NotebookNode]:
    """The text under the first heading of that name, up to the next of its level or above, without the heading."""
    cells: list[NotebookNode] = []
    level = 0
    for cell in notebook["cells"]:
        if cell["cell_type"] != "markdown" or has_tag(cell, "review"):
            continue
        text, start, end = cell["source"], 0, None
        for heading in _HEADING.finditer(text):
            if level and len(heading[1]) <= level:
                end = heading.start()
                break
            if not level and heading[2].casefold() == title.casefold():
                level, start = len(heading[1]), heading.end()
        if level and text[start:end].strip():
            cells.append(new_markdown_cell(text[start:end], attachments=cell.get("attachments", {})))
        if end is not None:
            break
    return cells
