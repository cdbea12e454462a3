"""The evaluator's Markdown, with its `{{ }}` marks and its images."""

from __future__ import annotations

import base64
import difflib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote

from trialbook.errors import InputError, Problem, some
from trialbook.render import pandoc
from trialbook.render.document import Figure, Node, Part, Parts, Picture, nodes, rewrite, text_of, walk
from trialbook.render.elements import parse, printable
from trialbook.render.markup import Reader
from trialbook.render.pictures import from_uri, read_picture

# While pandoc reads a cell, each mark is held as its index between two private-use characters.
_MARK = re.compile(r"\{\{(?!\{)((?:(?!\{\{|\n\s*\n)[^`]|`[^`\n{}]*`)*?)\}\}")
# A citation is held too: pandoc's own syntax, which the Markdown that Jupyter reads does not have.
_KEY = r"(?<![\w/\\@.=])@[^\W_](?:[\w:.#$%&+?<>~/-]*[^\W_])?"
_WORDS = r"(?:(?!\n\s*\n)[^\[\]`\ue000])*"
_CITATION = re.compile(rf"(?<!\\)\[(?!\^){_WORDS}{_KEY}{_WORDS}\](?!\()|{_KEY}(?: \[[^\[\]@`^\ue000\n]*\](?!\())?")
_BROKEN = re.compile(r"\{\{? *[a-z]{3,}(?:\.\w+)+ *\}\}?")
_HELD = re.compile("\ue000(\\d+)\ue001")
_ADDRESS = re.compile(r"[A-Za-z][\w+.-]+:|[/\\]{2}")  # as against a file on this computer
_DEFINITION = re.compile(r"^\[\^([^\]\s]+)\]:.*(?:\n(?!\[\^).+)*", re.MULTILINE)


@dataclass(frozen=True)
class Source:
    text: str
    cell: int
    is_output: bool = False  # so `{{ }}` is only text
    attachments: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def read_markdown(
    sources: Sequence[Source], folder: Path, values: Mapping[str, str], *, citing: bool = False
) -> list[Parts]:
    """Each source's blocks. Marks become `slot`, `unwritten` and `cite` nodes; images are read relative to `folder`."""
    marks: list[str] = []

    def hold(match: re.Match[str]) -> str:
        marks.append(match[0])
        return f"\ue000{len(marks) - 1}\ue001"

    footnotes = {match[1]: match[0] for source in sources for match in _DEFINITION.finditer(source.text)}
    texts = []
    for source in sources:
        text = re.sub("[\ue000\ue001]", "", printable(source.text))
        # A footnote may be defined in another cell.
        used = [name for name in footnotes if f"[^{name}]" in text and f"[^{name}]:" not in text]
        if not source.is_output:
            text = _MARK.sub(hold, "\n\n".join([text, *(footnotes[name] for name in used)]))
            text = _CITATION.sub(hold, text) if citing else text
        texts.append(text)
    return [
        _Cell(source, folder, marks, values).read(html)
        for source, html in zip(sources, pandoc.convert("markdown", texts), strict=True)
    ]


def image_files(texts: Sequence[str], folder: Path) -> list[dict[str, Picture]]:
    """The image files that each text shows, by name. Any that cannot be used is left for `read_markdown` to refuse."""

    def files_in(html: str) -> dict[str, Picture]:
        pictures = {}

        def collect(address: str) -> None:
            name = unquote(address)
            if not _ADDRESS.match(name):
                with suppress(OSError, ValueError):
                    pictures[name] = read_picture((folder / name).read_bytes())

        Reader(collect).blocks(parse(html))
        return pictures

    return [files_in(html) for html in pandoc.convert("markdown", [printable(text) for text in texts])]


@dataclass(frozen=True)
class _Cell:
    source: Source
    folder: Path
    marks: Sequence[str]
    values: Mapping[str, str]

    def read(self, html: str) -> Parts:
        blocks = Reader(self._picture).blocks(parse(html))
        if not self.source.is_output:
            self._refuse_broken_marks(blocks)
        return tuple(rewrite(rewrite(block, self._restore), self._release) for block in blocks)

    def _refuse_broken_marks(self, blocks: Parts) -> None:
        prose = walk(rewrite(block, lambda part: "" if nodes([part], "code", "pre") else part) for block in blocks)
        if broken := _BROKEN.search("\n".join(part for part in prose if isinstance(part, str))):
            message = f"Cell {self.source.cell}: {broken[0]} looks like a mark with a brace missing."
            raise InputError(Problem(message, fix="Write two braces at each end, or put it between backticks."))

    def _restore(self, part: Part) -> Part:
        """Put back marks in code as typed. Where only text will do, fill in those that name a value."""
        if isinstance(part, Figure):
            return replace(part, alt=self._filled(part.alt))
        if not isinstance(part, Node):
            return part
        if part.tag in ("code", "pre"):
            return Node(part.tag, (_HELD.sub(lambda held: self.marks[int(held[1])], text_of(part.children)),))
        if part.tag == "math":
            return replace(part, attrs={**part.attrs, "tex": self._filled(part.attrs["tex"], tex=True)})
        if part.tag == "link":
            return replace(part, attrs={"href": self._filled(part.attrs["href"])})
        return part

    def _filled(self, text: str, *, tex: bool = False) -> str:
        def fill(held: re.Match[str]) -> str:
            mark = self.marks[int(held[1])]
            if not mark.startswith("{{"):
                return mark
            name = mark[2:-2].strip()
            if name in self.values:
                value = self.values[name]
                return r"\text{" + re.sub(r"([%$#&_{}])", r"\\\1", value) + "}" if tex else value
            if re.fullmatch(r"[A-Za-z]\w+(\.\w+)+", name):
                raise unknown_name(name, self.source.cell, self.values)
            return mark  # doubled braces are ordinary TeX

        return _HELD.sub(fill, text)

    def _release(self, part: Part) -> Part:
        if not isinstance(part, str) or "\ue000" not in part:
            return part
        pieces: list[Part] = []
        for index, piece in enumerate(_HELD.split(part)):
            if index % 2 == 0:
                pieces += [piece] if piece else []
                continue
            mark = " ".join(self.marks[int(piece)].split())
            name = mark[2:-2].strip()
            word, _, hint = name.partition(":")
            if not mark.startswith("{{"):
                pieces.append(Node("cite", (), {"id": piece, "text": mark, "cell": str(self.source.cell)}))
            elif word.strip() == "unwritten":
                pieces.append(Node("unwritten", (hint.strip(),)))
            else:
                pieces.append(Node("slot", (), {"name": name}))
        return pieces[0] if len(pieces) == 1 else Node("span", tuple(pieces))

    def _picture(self, address: str) -> Picture:
        name, fix = unquote(address), "Give the path of a PNG, JPEG or SVG file, relative to the notebook."
        try:
            if address.startswith("data:"):
                name = "embedded in it"
                return from_uri(address)
            if address.startswith("attachment:"):
                return self._attached(name.removeprefix("attachment:"))
            if _ADDRESS.match(name):
                fix = "Save the image beside the notebook and give its file name."
                raise ValueError("reports fetch nothing from the network")
            if name in self.source.attachments and not (self.folder / name).exists():  # a run's report.ipynb
                return self._attached(name)
            return read_picture((self.folder / name).read_bytes())
        except (OSError, ValueError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            message = f"Cell {self.source.cell}: the image {name} cannot be used: {reason}."
            raise InputError(Problem(message, fix=fix)) from None

    def _attached(self, name: str) -> Picture:
        stored = self.source.attachments.get(name)
        if not stored:
            raise ValueError("the cell has no such attachment")
        data = next(iter(stored.values()))
        is_svg_text = data.lstrip().startswith("<")
        return read_picture(data.encode() if is_svg_text else base64.b64decode(data))


def unknown_name(name: str, cell: int, known: Mapping[str, object]) -> InputError:
    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
    fix = f"The closest name is {{{{ {nearest[0]} }}}}." if nearest else "Call trialbook.Report(results) in a cell."
    stem = name.rpartition(".")[0] + "."
    siblings = [other.removeprefix(stem) for other in known if other.rpartition(".")[0] + "." == stem]
    if len(stem) > 1 and siblings:
        fix += f" After {stem} can come: {some(siblings, 15)}"
    return InputError(
        Problem(f"Cell {cell}: {{{{ {name} }}}} is not a value, table or figure of this report.", fix=fix)
    )
