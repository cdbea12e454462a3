"""The parts of a Word file around its text: styles, pages, headers, footers and images.

These are edited as text. Word needs a part's namespace prefixes to stay as they are, which ElementTree does not do.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from html import escape
from pathlib import Path
from string import Template

from trialbook.render import ooxml
from trialbook.render.document import BLIND, SYNTHETIC, Document, Picture
from trialbook.render.theme import TEMPLATES, palette

# Left in the text by the writer: properties for the paragraph it starts, and the end of a run of pages.
PROPERTIES, SECTION_END = "<!--properties {}-->", "<!--section {}-->"

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_MAIN = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_SIZE = '<w:pgSz w:w="11906" w:h="16838"/>'
_MARGINS = (
    '<w:pgMar w:top="1360" w:right="1134" w:bottom="1250" w:left="1134" w:header="680" w:footer="600" w:gutter="0"/>'
)
_SECTION = re.compile(r"<w:sectPr\b[^>]*?(?:/>|>(.*?)</w:sectPr>)", re.DOTALL)
_STYLE = re.compile(r'<w:style\b[^>]*?w:styleId="([^"]*)"[^>]*>\s*<w:name w:val="([^"]*)".*?</w:style>', re.DOTALL)
_OLD_MARKS = re.compile(rf">(?:(?:{BLIND}|{SYNTHETIC}|Draft)(?:\. )?)+(?=\s*</w:t>)")
_SETTINGS = (
    f'{_XML}<w:settings {_MAIN}><w:footnotePr><w:footnote w:id="-1"/><w:footnote w:id="0"/></w:footnotePr><w:compat>'
    '<w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" w:val="15"/>'
    "</w:compat></w:settings>"
)


class HouseStyle:
    """The page and styles of the user's reference document, with ours for whatever it lacks."""

    def __init__(self, reference: Path | None) -> None:
        self.is_ours, page = reference is None, ""
        self.styles: dict[str, str] = {}
        if reference:
            with zipfile.ZipFile(reference) as package:
                styles, text = (package.read(f"word/{name}.xml").decode() for name in ("styles", "document"))
            self.styles = {name.lower(): style for style, name in _STYLE.findall(styles)}
            page = ["", *_SECTION.findall(text)][-1]
        # Our Title style, in a restyled copy of a report too, is coloured to sit on the cover's panel.
        self.has_panel = self.is_ours or "report table" in self.styles
        self.size, self.margins = _element("pgSz", page) or _SIZE, _element("pgMar", page) or _MARGINS
        across, down = sorted(_measure(self.size, side) for side in "wh")
        left, right, top, bottom = (_measure(self.margins, side) for side in ("left", "right", "top", "bottom"))
        self.paper = (across, down)
        self.widths = (across - left - right, down - left - right)
        self.height = down - top - bottom

    def style(self, name: str) -> str:
        """A style's id, which in a document from another language's Word is not its name."""
        return self.styles.get(name.lower()) or name.title().replace(" ", "").replace("Toc", "TOC")


def _element(name: str, xml: str) -> str:
    match = re.search(rf"<w:{name}\b[^>]*/>", xml)
    return match[0] if match else ""


def _measure(element: str, name: str) -> float:
    match = re.search(rf'w:{name}="-?([\d.]+)"', element)
    return float(match[1]) / 20 if match else 0.0


def finish(docx: bytes, document: Document, house: HouseStyle, pictures: Sequence[Picture]) -> bytes:
    """Complete what pandoc wrote. The text refers to `pictures` as picture0, picture1 and so on."""
    with zipfile.ZipFile(io.BytesIO(docx)) as source:
        package = _Package({name: source.read(name) for name in source.namelist()}, document, house)
    package.drop_unused_images()
    for index, picture in enumerate(pictures):
        package.add(f"picture{index}", f"media/report{index}.{picture.suffix}", "image", picture.mime, picture.data)
    package.restyle()
    package.paginate()
    package.describe()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as target:
        for name, data in package.parts.items():
            target.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


class _Package:
    def __init__(self, parts: dict[str, bytes], document: Document, house: HouseStyle) -> None:
        self.parts, self.document, self.house = parts, document, house

    def append(self, name: str, xml: str) -> None:
        """Add to the end of a part's root element."""
        before, _, closing = self.parts[name].rpartition(b"</")
        self.parts[name] = before + xml.encode() + b"</" + closing

    def add(self, relation: str, target: str, kind: str, mime: str, data: bytes) -> None:
        self.parts[f"word/{target}"] = data
        self.append("[Content_Types].xml", f'<Override PartName="/word/{target}" ContentType="{mime}"/>')
        link = f'<Relationship Id="{relation}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        self.append("word/_rels/document.xml.rels", link)

    def drop_unused_images(self) -> None:
        """pandoc copies a reference document's images, which may be another report's figures."""
        relationships = "word/_rels/document.xml.rels"
        self.parts[relationships] = re.sub(
            rb'<Relationship [^>]*/relationships/image"[^>]*/>', b"", self.parts[relationships]
        )
        links = b"".join(data for name, data in self.parts.items() if name.endswith(".rels"))
        for name in [name for name in self.parts if name.startswith("word/media/")]:
            if name.removeprefix("word/").encode() not in links:
                del self.parts[name]
                listed = rf'<Override [^>]*PartName="/{re.escape(name)}"[^>]*/>'.encode()
                self.parts["[Content_Types].xml"] = re.sub(listed, b"", self.parts["[Content_Types].xml"])

    def restyle(self) -> None:
        colours = {name: colour[1:] for name, colour in asdict(palette(self.document.front.colour)).items()}
        template = Template((TEMPLATES / "styles.xml").read_text(encoding="utf-8"))
        if not self.house.is_ours:  # the cover is then plain, with no coloured panel behind its title
            template.template = re.sub(r'(?s)(styleId="(?:Title|Subtitle)".*?)\$on_fill', r"\1$ink", template.template)
        ours = template.substitute(colours, width=ooxml.twips(self.house.widths[0]))
        if self.house.is_ours:
            self.parts |= {"word/styles.xml": ours.encode(), "word/settings.xml": _SETTINGS.encode()}
            return
        names: dict[str, str] = dict(_STYLE.findall(ours))
        lacking = {name.lower() for name in names.values()} - set(self.house.styles)
        # pandoc has made plain stand-ins for some of them.
        theirs = _STYLE.sub(lambda s: "" if s[2].lower() in lacking else s[0], self.parts["word/styles.xml"].decode())
        added = "".join(style[0] for style in _STYLE.finditer(ours) if style[2].lower() in lacking)
        added = re.sub(
            r'(<w:(?:basedOn|next) w:val=")(\w+)',
            lambda s: s[1] + self.house.style(names[s[2]]),
            added,
        )
        self.parts["word/styles.xml"] = theirs.encode()
        self.append("word/styles.xml", added)

    def paginate(self) -> None:
        text = self.parts["word/document.xml"].decode()
        last = list(_SECTION.finditer(text))[-1]
        theirs = last[1] or ""
        edges = "".join(re.findall(r"<w:(?:header|footer)Reference\b[^>]*/>", theirs))
        title_page = _element("titlePg", theirs) if edges else "<w:titlePg/>"
        edges += self._edges(edges)
        pieces = re.split(SECTION_END.format(r"(\w+)"), text[: last.start()])
        body, shapes = pieces[0::2], pieces[1::2]
        for index, shape in enumerate(shapes):
            across, down = map(ooxml.twips, self.house.paper[:: -1 if shape == "landscape" else 1])
            size = f'<w:pgSz w:w="{across}" w:h="{down}" w:orient="{shape}"/>'
            section = f"<w:sectPr>{edges}{size}{self.house.margins}{'' if index else title_page}</w:sectPr>"
            body[index] += section if index + 1 == len(shapes) else ooxml.paragraph("Gap", properties=section)
        text = "".join(body) + text[last.end() :]
        text = re.sub("</w:pPr>" + PROPERTIES.format("(.*?)"), r"\1</w:pPr>", text)
        # In a list, pandoc's numbering has to follow ours.
        text = re.sub(r"(<w:numPr>(?:<[^>]*/>)*</w:numPr>)(<w:keepNext/>)", r"\2\1", text)
        self.parts["word/document.xml"] = text.encode()

    def _edges(self, theirs: str) -> str:
        """Put the synthetic and draft marks in every footer, and return references to the parts that had to be made."""
        front, style = self.document.front, self.house.style
        words = self.document.marks
        marks = ooxml.run(words, '<w:b/><w:color w:val="6b4700"/>') if words else ""
        for name in self.parts:
            if re.fullmatch(r"word/footer[^/]*\.xml", name):
                # A reference document made from an earlier report has that run's marks.
                self.parts[name] = _OLD_MARKS.sub(">", self.parts[name].decode()).encode()
                self.append(name, ooxml.paragraph(style("footer"), marks) if marks else "")
        number = ooxml.run("\u2003\u2003") + ooxml.field("PAGE", "2")
        wanted = {("footer", "default"): marks + number, ("footer", "even"): marks + number, ("footer", "first"): marks}
        if not theirs:
            running = ooxml.run(front.running_title)
            wanted |= {("header", "default"): running, ("header", "even"): running, ("header", "first"): ""}
        references = ""
        for (kind, pages), runs in wanted.items():
            if not re.search(rf'<w:{kind}Reference\b[^>]*w:type="{pages}"', theirs):
                name, root = f"{kind}-{pages}", {"header": "w:hdr", "footer": "w:ftr"}[kind]
                part = f"{_XML}<{root} {_MAIN}>{ooxml.paragraph(style(kind), runs)}</{root}>"
                mime = f"application/vnd.openxmlformats-officedocument.wordprocessingml.{kind}+xml"
                while f"word/{name}.xml" in self.parts:
                    name += "-2"
                self.add(name, f"{name}.xml", kind, mime, part.encode())
                references += f'<w:{kind}Reference w:type="{pages}" r:id="{name}"/>'
        return references

    def describe(self) -> None:
        """The file's properties, with no date."""
        front = self.document.front
        self.parts["docProps/core.xml"] = (
            f'{_XML}<cp:coreProperties xmlns:dc="http://purl.org/dc/elements/1.1/" '
            'xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties">'
            f"<dc:title>{escape(front.title)}</dc:title><dc:creator>{escape('; '.join(front.evaluators))}</dc:creator>"
            "<dc:language>en-GB</dc:language></cp:coreProperties>"
        ).encode()
