"""An executed notebook, read into a document."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from trialbook.context import MIME
from trialbook.errors import InputError, Problem
from trialbook.render import outline
from trialbook.render.document import Document, Entry, Figure, Front, Node, Part, Parts, Picture, nodes, text_of, walk
from trialbook.render.elements import parse, printable
from trialbook.render.markdown import Source, read_markdown
from trialbook.render.markup import Reader, titled
from trialbook.render.pictures import SVG, from_uri, read_picture
from trialbook.render.references import resolve

Json = Mapping[str, Any]

_PATH = re.compile(r"""(?:[A-Za-z]:\\|(?<![\w.:/])/)(?:[^\n:"\\/]+[\\/])+([^\n:"\\/]+\.py)\b""")
# What Python prints for an object with nothing to say, such as the lines that a plotting call returns.
_BARE_OBJECT = re.compile(r"[\[(]?<[\w.]+(?: object| at 0x| size |: ).*>[\])]?|Text\(.*\)|array\(\[+<Axes.*", re.DOTALL)


def read_notebook(notebook: Json, folder: Path) -> Document:
    """`folder` is where the Markdown's images are looked for."""
    cells = list(numbered_cells(notebook))
    outputs = (output for _, cell in cells for output in cell.get("outputs", ()))
    about: Json = next((output["data"][MIME] for output in outputs if MIME in output.get("data", {})), {})
    values = {name: printable(str(text)) for name, text in (about.get("values") or {}).items()}
    pieces = [list(_pieces(number, cell)) for number, cell in cells]
    sources = [piece for found in pieces for piece, _ in found if isinstance(piece, Source)]
    written = iter(read_markdown(sources, folder, values))

    entries = [Entry(block, 0, True) for block in _review_section("For the reviewer", about.get("review_opening"))]
    for (number, cell), found in zip(cells, pieces, strict=True):
        tagged = "review" in cell["metadata"].get("tags", ())
        parts = [
            (block, tagged or review)
            for piece, review in found
            for block in (next(written) if isinstance(piece, Source) else piece)
        ]
        blocks = titled(tuple(block for block, _ in parts), _about(cell))
        entries += [Entry(block, number, review) for block, (_, review) in zip(blocks, parts, strict=True)]
    entries += [Entry(block, 0, True) for block in _review_section("Provenance", about.get("review_closing"))]

    entries = resolve(entries, values)
    report = tuple(entry.block for entry in outline.arrange([entry for entry in entries if not entry.review]))
    return Document(_front(about), report, outline.arrange(entries), bool(nodes(walk(report), "unwritten")))


def unwritten_sections(notebook: Json, folder: Path) -> list[str]:
    """The sections still marked as unwritten, which can be known before the notebook is run."""
    sources = [
        Source(cell["source"], number, attachments=cell.get("attachments", {}))
        for number, cell in numbered_cells(notebook)
        if cell["cell_type"] == "markdown" and "review" not in cell["metadata"].get("tags", ())
    ]
    section, found = "the opening", []
    for source, blocks in zip(sources, read_markdown(sources, folder, _AnyValue()), strict=True):
        for part in nodes(walk(blocks), "heading", "unwritten"):
            if part.tag == "heading":
                section = text_of(part.children)
            else:
                found.append(f"{section} (cell {source.cell})")
    return list(dict.fromkeys(found))


class _AnyValue(dict[str, str]):
    """Stands in for the values until there are results."""

    def __contains__(self, name: object) -> bool:
        return True

    def __missing__(self, name: str) -> str:
        return name


def numbered_cells(notebook: Json) -> Iterator[tuple[int, Json]]:
    """Cells numbered from 1 as their author sees them, without those that papermill adds."""
    number = 0
    for cell in notebook["cells"]:
        tags = cell["metadata"].get("tags", ())
        if "papermill-error-cell-tag" not in tags:
            number += "injected-parameters" not in tags
            yield number, cell


def without_paths(text: str) -> str:
    """A warning with its source file's name alone: the folder is this machine's, and a cell's is random."""
    return _PATH.sub(lambda found: "cell" if found[1][:-3].isdecimal() else found[1], text)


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
        colour=colour.lower(),
        logo=logo,
    )


def _line(text: object) -> str:
    return re.sub(r"[ \t\n]+", " ", printable(str(text or ""))).strip()


def _about(holder: Json) -> dict[str, str]:
    stated = holder.get("metadata", {}).get("trialbook")
    return {key: _line(value) for key, value in stated.items()} if isinstance(stated, Mapping) else {}


def _review_section(title: str, html: str | None) -> Parts:
    """The review's opening or closing as a section of its own, under its own heading if it starts with one."""
    blocks = _html(html or "")
    if nodes(blocks[:1], "heading"):
        return (replace(nodes(blocks, "heading")[0], attrs={"level": "1"}), *blocks[1:])
    return (Node("heading", (title,), {"level": "1"}), *blocks) if blocks else ()


def _html(html: str) -> Parts:
    def embedded(address: str) -> Picture | None:
        return from_uri(address) if address.startswith("data:image/") else None

    return Reader(embedded).blocks(parse(html))


def _pieces(number: int, cell: Json) -> Iterator[tuple[Parts | Source, bool]]:
    """What a cell adds, as blocks or as Markdown still to be read, and whether it is for review only."""
    if cell["cell_type"] == "markdown":
        yield Source(cell["source"], number, attachments=cell.get("attachments", {})), False
    if cell["cell_type"] != "code":
        return
    if cell["source"].strip():
        yield (Node("source", (printable(cell["source"]),), {"cell": str(number)}),), True
    for output in joined_streams(cell["outputs"]):
        if output["output_type"] == "error":
            if output["ename"] == "SystemExit" or "raises-exception" in cell["metadata"].get("tags", ()):
                continue
            message = f"Cell {number} failed ({output['ename']}: {output['evalue']}), so the report is incomplete."
            raise InputError(Problem(message, fix="Correct it and run the notebook again."))
        if output["output_type"] != "stream":
            try:
                yield _display(output, number), bool(_about(output).get("review"))
            except ValueError as error:
                raise InputError(Problem(f"Cell {number}: its image cannot be used: {error}.")) from None
        elif output["name"] == "stderr":
            yield _verbatim("stderr", without_paths(output["text"])), True
        else:
            yield _verbatim("pre", output["text"]), False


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
    blocks: tuple[Part, ...] = ()
    if mime := next((mime for mime in (SVG, "image/png", "image/jpeg") if mime in data), None):
        blocks = (Figure(read_picture(data[mime].encode() if mime == SVG else base64.b64decode(data[mime]))),)
    if "text/html" in data and not blocks:
        blocks = _html(data["text/html"])
    elif "text/latex" in data:
        return _equations(printable(data["text/latex"]))
    elif "text/markdown" in data and not blocks:
        return Source(data["text/markdown"], number, is_output=True)
    elif not blocks and not _BARE_OBJECT.fullmatch(text := data.get("text/plain", "").strip("\n")):
        return _verbatim("pre", text)
    return titled(blocks, about)


def _equations(latex: str) -> Parts:
    found = re.findall(r"\$\$(.+?)\$\$(?!\$)", latex, re.DOTALL) or [latex.strip().strip("$")]
    texts = [tex.strip().removeprefix(r"\displaystyle").strip() for tex in found]
    return tuple(Node("p", (Node("math", (), {"tex": tex, "display": "block"}),)) for tex in texts if tex)
