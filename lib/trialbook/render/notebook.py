"""An executed notebook, read into a document."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from trialbook.context import MIME, TABLE_MIME
from trialbook.errors import InputError, Problem
from trialbook.render import outline, reviewing
from trialbook.render.appendices import with_appendices
from trialbook.render.citations import unset_citations, with_citations
from trialbook.render.document import Document, Entry, Figure, Front, Node, Part, Parts, Picture, nodes, text_of, walk
from trialbook.render.elements import one_line, parse, printable
from trialbook.render.introductions import introduced
from trialbook.render.markdown import Source, image_files, read_markdown
from trialbook.render.markup import Reader, titled
from trialbook.render.pictures import SVG, from_uri, read_picture
from trialbook.render.references import resolve
from trialbook.render.report_tables import report_table

Json = Mapping[str, Any]

_NUMBER = "trialbook_cell"  # the key of a cell's number in its metadata, while preprocessors may remove other cells
_PATH = re.compile(r"""(?:[A-Za-z]:\\|(?<![\w.:/])/)(?:[^\n:"\\/]+[\\/])+([^\n:"\\/]+\.py)\b""")
# What Python prints for an object with nothing to say, such as the lines that a plotting call returns.
_BARE_OBJECT = re.compile(r"[\[(]?<[\w.]+(?: object| at 0x| size |: ).*>[\])]?|Text\(.*\)|array\(\[+<Axes.*", re.DOTALL)


def read_notebook(notebook: Json, folder: Path, announced: Json | None = None) -> Document:
    """`folder` is where the Markdown's images are looked for. `announced` replaces the notebook's `announcement`."""
    if announced is None:
        announced = announcement(notebook)
    cells = list(numbered_cells(notebook))
    values = {name: printable(str(text)) for name, text in (announced.get("values") or {}).items()}
    library = announced.get("library")
    pieces_by_cell = [list(_pieces(number, cell)) for number, cell in cells]
    # Starting pandoc is slow, so all the Markdown is read at once.
    sources = [piece for pieces in pieces_by_cell for piece, _, _ in pieces if isinstance(piece, Source)]
    narrative = iter(read_markdown(sources, folder, values, citing=bool(library)))

    entries = _review_section("For the reviewer", announced.get("review_opening"))
    for (number, cell), pieces in zip(cells, pieces_by_cell, strict=True):
        cell_entries = []
        for piece, for_review, about in pieces:
            blocks = next(narrative) if isinstance(piece, Source) else piece
            if has_tag(cell, "in-place"):
                about.pop("appendix", None)
            cell_entries += [Entry(block, number, for_review or has_tag(cell, "review"), about) for block in blocks]
        blocks = titled(tuple(entry.block for entry in cell_entries), _about(cell))
        entries += [replace(entry, block=block) for entry, block in zip(cell_entries, blocks, strict=True)]

    narrated = {source.cell for source in sources if not source.is_output}
    warnings = () if library else tuple(unset_citations([entry for entry in entries if entry.cell in narrated]))
    entries = with_appendices(with_citations(entries, library))
    entries += _review_section("Provenance", announced.get("review_closing"))
    entries = introduced(resolve(entries, values))
    entries = reviewing.index(announced.get("analyses", ()), entries) + reviewing.one_card_each(entries)
    report = tuple(entry.block for entry in outline.arrange([entry for entry in entries if not entry.review]))
    is_draft = bool(nodes(walk(report), "unwritten"))
    return Document(_front(announced), report, outline.arrange(entries), is_draft, warnings)


def announcement(*versions: Json) -> Json:
    """What the first `Report` told the exporters: the cover, the values, and the review's opening and closing.

    Given a notebook before and after its preprocessors, they may have changed this, but cannot have removed it.
    """
    by_cell: dict[int, Json] = {}
    for notebook in versions:
        for number, cell in numbered_cells(notebook):
            bundles = [output["data"] for output in cell.get("outputs", ()) if MIME in output.get("data", {})]
            if bundles:
                by_cell[number] = bundles[0][MIME]
    return by_cell[min(by_cell)] if by_cell else {}


def unwritten_sections(notebook: Json, folder: Path) -> list[str]:
    """The sections still marked as unwritten, which can be known before the notebook is run."""
    sources = [
        _source(number, cell)
        for number, cell in numbered_cells(notebook)
        if cell["cell_type"] == "markdown" and _shows_source(cell) and not has_tag(cell, "review")
    ]
    section, unwritten = "the opening", []
    for source, blocks in zip(sources, read_markdown(sources, folder, _AnyValue()), strict=True):
        for part in nodes(walk(blocks), "heading", "unwritten"):
            if part.tag == "heading":
                section = text_of(part.children)
            else:
                unwritten.append(f"{section} (cell {source.cell})")
    return list(dict.fromkeys(unwritten))


def attach_images(notebook: NotebookNode, folder: Path) -> None:
    """Copy into each Markdown cell the image files that it shows, so that the notebook can be exported anywhere."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "markdown" and "![" in cell.source]
    for cell, pictures in zip(cells, image_files([cell.source for cell in cells], folder), strict=True):
        for name, picture in pictures.items():
            cell.setdefault("attachments", {})[name] = {picture.mime: base64.b64encode(picture.data).decode()}


class _AnyValue(dict[str, str]):
    """Stands in for the values until there are results."""

    def __contains__(self, name: object) -> bool:
        return True

    def __missing__(self, name: str) -> str:
        return name


def numbered_cells(notebook: Json) -> Iterator[tuple[int, Json]]:
    """Cells numbered from 1 as their author sees them. Those that papermill adds are not counted."""
    number = 0
    for cell in notebook["cells"]:
        if has_tag(cell, "papermill-error-cell-tag"):
            continue
        if _NUMBER in cell["metadata"]:
            number = cell["metadata"][_NUMBER]
        elif not has_tag(cell, "injected-parameters"):
            number += 1
        yield number, cell


def with_cell_numbers(notebook: NotebookNode) -> NotebookNode:
    """A shallow copy whose cells keep their numbers, whichever others are then removed."""
    cells = [
        NotebookNode(cell, metadata=NotebookNode(cell["metadata"], **{_NUMBER: number}))
        for number, cell in numbered_cells(notebook)
    ]
    return NotebookNode(notebook, cells=cells)


def has_tag(cell: Json, tag: str) -> bool:
    return tag in cell["metadata"].get("tags", ())


def _shows_source(cell: Json) -> bool:
    """False if nbconvert's `remove_input_tags` has marked it."""
    return not cell["metadata"].get("transient", {}).get("remove_source")


def _source(number: int, cell: Json) -> Source:
    return Source(cell["source"], number, attachments=cell.get("attachments", {}))


def without_paths(text: str) -> str:
    """A warning with its source file's name alone: the folder is this machine's, and a cell's is random."""

    def file_name(path: re.Match[str]) -> str:
        is_cell = path[1].removesuffix(".py").isdecimal()
        return "cell" if is_cell else path[1]

    return _PATH.sub(file_name, text)


def _front(about: Json) -> Front:
    colour = about.get("colour") or Front.colour
    if not re.fullmatch(r"#[0-9a-fA-F]{6}", colour):
        raise InputError(Problem(f"The report's colour, {colour}, is not of the form #rrggbb."))
    try:
        logo = from_uri(about["logo"]) if about.get("logo") else None
    except ValueError as error:
        raise InputError(Problem(f"The logo cannot be used: {error}.")) from None
    return Front(
        title=_line(about.get("title")) or Front.title,
        subtitle=_line(about.get("subtitle")),
        date=_line(about.get("date")),
        evaluators=tuple(map(_line, about.get("evaluators") or ())),
        synthetic=bool(about.get("synthetic")),
        blind=bool(about.get("blind")),
        colour=colour.lower(),
        logo=logo,
    )


def _line(text: object) -> str:
    return one_line(str(text or "")).strip()


def _about(holder: Json) -> dict[str, str]:
    stated = holder.get("metadata", {}).get("trialbook")
    return {key: _line(value) for key, value in stated.items()} if isinstance(stated, Mapping) else {}


def _review_section(title: str, html: str | None) -> list[Entry]:
    """The review's opening or closing as a section of its own, under its own heading if it starts with one."""
    blocks = _html(html or "")
    if not blocks:
        return []
    heading = Node("heading", (title,))
    if opening := nodes(blocks[:1], "heading"):
        heading, blocks = opening[0], blocks[1:]
    return [Entry(block, 0, review=True) for block in (replace(heading, attrs={"level": "1"}), *blocks)]


def _html(html: str) -> Parts:
    def embedded(address: str) -> Picture | None:
        return from_uri(address) if address.startswith("data:image/") else None

    return Reader(embedded).blocks(parse(html))


def _pieces(number: int, cell: Json) -> Iterator[tuple[Parts | Source, bool, dict[str, str]]]:
    """What a cell adds, as blocks or as Markdown still to be read; whether it is for review only; and its metadata."""
    if cell["cell_type"] == "markdown" and _shows_source(cell):
        yield _source(number, cell), False, {}
    if cell["cell_type"] != "code":
        return
    if cell["source"].strip() and _shows_source(cell):
        yield (Node("source", (printable(cell["source"]),), {"cell": str(number)}),), True, {}
    for output in joined_streams(cell["outputs"]):
        if output["output_type"] == "error":
            if output["ename"] == "SystemExit" or has_tag(cell, "raises-exception"):
                continue
            message = f"Cell {number} failed ({output['ename']}: {output['evalue']}), so the report is incomplete."
            raise InputError(Problem(message, fix="Correct it and run the notebook again."))
        if output["output_type"] != "stream":
            try:
                yield _display(output, number), bool(_about(output).get("review")), _about(output)
            except ValueError as error:
                raise InputError(Problem(f"Cell {number}: its image cannot be used: {error}.")) from None
        elif output["name"] == "stderr":
            yield _verbatim("stderr", without_paths(output["text"])), True, {}
        else:
            yield _verbatim("pre", output["text"]), False, {}


def joined_streams(outputs: list[Json]) -> list[Json]:
    """Printed text arrives in pieces that depend on timing. Join them, stdout first, up to each other output."""
    joined: list[Json] = []
    for is_stream, run in groupby(outputs, lambda output: output["output_type"] == "stream"):
        if not is_stream:
            joined += run
            continue
        streams = list(run)
        for name in ("stdout", "stderr"):
            if text := "".join(stream["text"] for stream in streams if stream["name"] == name):
                joined.append({"output_type": "stream", "name": name, "text": text})
    return joined


def _verbatim(tag: str, text: str) -> Parts:
    # A progress bar redraws its line after a carriage return.
    lines = [line.rstrip("\r").rpartition("\r")[2] for line in text.split("\n")]
    shown = printable("\n".join(lines)).expandtabs().strip("\n")
    return (Node(tag, (shown,)),) if shown.strip() else ()


def _display(output: Json, number: int) -> Parts | Source:
    data, about = output["data"], _about(output)
    if MIME in data:
        return ()
    if TABLE_MIME in data:
        return (report_table(data[TABLE_MIME]),)
    blocks: tuple[Part, ...] = ()
    if mime := next((mime for mime in (SVG, "image/png", "image/jpeg") if mime in data), None):
        picture = read_picture(data[mime].encode() if mime == SVG else base64.b64decode(data[mime]))
        rows = output["metadata"]["trialbook"]["steps"] if "steps" in about else ()
        blocks = (Figure(picture, steps=tuple(tuple(map(_step, row)) for row in rows)),)
    if "text/html" in data and not blocks:
        blocks = _html(data["text/html"])
    elif "text/latex" in data:
        return _equations(printable(data["text/latex"]))
    elif "text/markdown" in data and not blocks:
        return Source(data["text/markdown"], number, is_output=True)
    elif not blocks and not _BARE_OBJECT.fullmatch(text := data.get("text/plain", "").strip("\n")):
        return _verbatim("pre", text)
    return titled(blocks, about)


def _step(box: Json) -> Node:
    """One box of a flow diagram, as `report/figures/stages.py` words it."""
    blocks = [Node("p", (Node("strong", (_line(text),)),)) for text in (box["banner"], box["title"]) if text]
    for are_reasons, lines in groupby(box["lines"], lambda line: line["is_reason"]):
        texts = [(" ".join(_line(line["text"]).split()),) for line in lines]  # a narrow box must break at any space
        if are_reasons:
            blocks.append(Node("ul", tuple(Node("li", text) for text in texts)))
        else:
            blocks += [Node("p", text) for text in texts]
    return Node("box", tuple(blocks), {"kind": "loss" if box["is_loss"] else "stage"})


def _equations(latex: str) -> Parts:
    equations = re.findall(r"\$\$(.+?)\$\$(?!\$)", latex, re.DOTALL) or [latex.strip().strip("$")]
    texts = [tex.strip().removeprefix(r"\displaystyle").strip() for tex in equations]
    return tuple(Node("p", (Node("math", (), {"tex": tex, "display": "block"}),)) for tex in texts if tex)
