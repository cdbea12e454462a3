"""A user's reference document, with its parts under their usual names.

A Word file names its parts in its relationships, and Word on the web calls the main one word/document2.xml.
pandoc looks only for the usual names, as `word_package.py` does.
"""

from __future__ import annotations

import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

_MAIN = "word/document.xml"
_USUAL = {kind: f"word/{kind}.xml" for kind in ("styles", "settings", "numbering", "footnotes", "fontTable")}
_TARGET = re.compile(r"""(<Relationship\b(?![^>]*TargetMode=["']External)[^>]*\bTarget=["'])([^"']*)""")
_PART_NAME = re.compile(r"""(\bPartName=["']/)([^"']*)""")

Parts = dict[str, bytes]


def read_reference(path: Path) -> Parts:
    """Raises OSError if the file cannot be read, and ValueError if it is not a Word document."""
    try:
        with zipfile.ZipFile(path) as package:
            parts = {name: package.read(name) for name in package.namelist()}
        parts = _renamed(parts, _usual_names(parts))
    except (KeyError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise ValueError("it is not a Word document") from error
    if not parts.keys() >= {_MAIN, _USUAL["styles"]}:
        raise ValueError("it is not a Word document")
    return parts


def write_reference(parts: Parts, path: Path) -> None:
    with zipfile.ZipFile(path, "w") as package:
        for name, data in parts.items():
            package.writestr(name, data)


def _usual_names(parts: Parts) -> dict[str, str]:
    """The new name of each part that has another."""
    main = _related(parts, "")["officeDocument"]
    names = {main: _MAIN} | {name: _USUAL[kind] for kind, name in _related(parts, main).items() if kind in _USUAL}
    names |= {_relationships_of(old): _relationships_of(new) for old, new in names.items()}
    return {old: new for old, new in names.items() if old != new}


def _relationships_of(part: str) -> str:
    """The package's own are those of the part with no name."""
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def _owner_of(relationships: str) -> str:
    folder, name = posixpath.split(relationships)
    return posixpath.join(posixpath.dirname(folder), name.removesuffix(".rels"))


def _part_at(target: str, seen_from: str) -> str:
    return posixpath.normpath(posixpath.join("/", posixpath.dirname(seen_from), target)).lstrip("/")


def _related(parts: Parts, part: str) -> dict[str, str]:
    """The parts that one refers to, by the last word of the relationship's type."""
    links = ElementTree.fromstring(parts[_relationships_of(part)])
    return {link.attrib["Type"].rpartition("/")[2]: _part_at(link.attrib["Target"], part) for link in links}


def _renamed(parts: Parts, names: dict[str, str]) -> Parts:
    if not names:
        return parts
    renamed = {}
    for name, data in parts.items():
        if name.endswith(".rels"):
            data = _with_new_targets(data.decode(), _owner_of(name), names).encode()
        elif name == "[Content_Types].xml":
            data = _PART_NAME.sub(lambda found: found[1] + names.get(found[2], found[2]), data.decode()).encode()
        renamed[names.get(name, name)] = data
    return renamed


def _with_new_targets(relationships: str, owner: str, names: dict[str, str]) -> str:
    folder = posixpath.dirname(names.get(owner, owner))

    def retarget(found: re.Match[str]) -> str:
        part = _part_at(found[2], owner)
        return found[1] + posixpath.relpath(f"/{names.get(part, part)}", f"/{folder}")

    return _TARGET.sub(retarget, relationships)
