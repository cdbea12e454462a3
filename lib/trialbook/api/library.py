"""The logo, and the files that the narrative cites from. The exporters get them through the notebook."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from trialbook.errors import InputError, some
from trialbook.plan.load import Origin
from trialbook.plan.reporting import Appearance
from trialbook.report.sources import Source

# pandoc's reader for each kind of file.
_FORMATS = {".bib": "biblatex", ".bibtex": "bibtex", ".ris": "ris", ".json": "csljson"}


def library(about: Appearance, origin: Origin, sources: Sequence[Source]) -> dict[str, Any] | None:
    """None if the params name neither a bibliography nor a style. `sources` are those that the methods cite."""
    if not (about.bibliography or about.csl):
        return None
    files = []
    for name in about.bibliography:
        suffix = PurePath(name).suffix.lower()
        if suffix not in _FORMATS:
            message, fix = f"'{name}' is not a kind of file that can be read.", f"export it as: {some(_FORMATS)}."
            raise InputError(origin.problem(("report", "bibliography"), message, fix))
        files.append({"name": name, "format": _FORMATS[suffix], "text": _read(origin, "bibliography", name)})
    found: dict[str, Any] = {"files": files, "sources": [source.as_csl() for source in sources]}
    if about.csl:
        found["style"] = {"name": about.csl, "text": _read(origin, "csl", about.csl)}
        if "independent-parent" in found["style"]["text"]:
            message = f"'{about.csl}' only points to another style, and reports fetch nothing from the network."
            raise InputError(origin.problem(("report", "csl"), message, "use the style that it names as its parent."))
    return found


def logo(about: Appearance, origin: Origin) -> str | None:
    if about.logo is None:
        return None
    try:
        content = origin.resolve(about.logo).read_bytes()
    except OSError as error:
        raise InputError(origin.problem(("report", "logo"), f"cannot read '{about.logo}': {error.strerror}.")) from None
    # The exporters tell the kind of image from its content.
    return f"data:image/png;base64,{base64.b64encode(content).decode()}"


def _read(origin: Origin, key: str, name: str) -> str:
    try:
        content = origin.resolve(name).read_bytes()
    except OSError as error:
        message, fix = f"cannot read '{name}': {error.strerror}.", "paths are relative to the params file."
        raise InputError(origin.problem(("report", key), message, fix)) from None
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:  # as older reference managers save on Windows
        text = content.decode("cp1252", "replace")
    return text.replace("\r\n", "\n")
