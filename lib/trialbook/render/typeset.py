"""Calls to Typst, with the bundled fonts only, so that a document is the same on every machine."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import typst

from trialbook.errors import InputError, Problem
from trialbook.render.document import Picture
from trialbook.render.theme import font_folders


@cache
def fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False, font_paths=[str(folder) for folder in font_folders()])


def quoted(text: str) -> str:
    """Text as a Typst string, in which nothing is markup."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def compile_pdf(source: str, files: Mapping[str, bytes]) -> bytes:
    pdf: bytes = _compile(source, files, format="pdf", pdf_standards=["ua-1"])
    return pdf


def rasterise(pictures: Sequence[Picture]) -> list[Picture]:
    """SVG pictures as PNG, at 220 dots to the inch or more."""
    if not pictures:
        return []
    # Small pictures are drawn larger, so that symbols stay sharp.
    widths = [min(max(picture.width, 100), 730) for picture in pictures]
    pages = (f'#page(image("{index}.svg", width: {width:.2f}pt))' for index, width in enumerate(widths))
    source = "#set page(width: auto, height: auto, margin: 0pt, fill: none)\n" + "\n".join(pages)
    files = {f"{index}.svg": picture.data for index, picture in enumerate(pictures)}
    drawn = _compile(source, files, format="png", ppi=220)
    pairs = zip(pictures, drawn if isinstance(drawn, list) else [drawn], strict=True)
    return [Picture("image/png", data, picture.width, picture.height) for picture, data in pairs]


def _compile(source: str, files: Mapping[str, bytes], **options: Any) -> Any:
    with tempfile.TemporaryDirectory(prefix="trialbook-") as folder:
        for name, data in {**files, "main.typ": source.encode()}.items():
            (Path(folder) / name).write_bytes(data)
        try:
            return typst.compile(str(Path(folder) / "main.typ"), root=folder, font_paths=fonts(), **options)
        except typst.TypstError as error:
            lacking = re.findall(r"the text (.+?) could not be displayed", error.diagnostic)
            if not lacking:
                raise RuntimeError(f"Typst could not set the report: {error.message}") from error
            message = f"The PDF's fonts cannot show {', '.join(dict.fromkeys(text.strip('`') for text in lacking))}."
            fix = "Reword the text or label, or leave out the PDF with --to html,docx."
            raise InputError(Problem(message, fix=fix)) from None
