"""Images made safe to embed, with their natural size."""

from __future__ import annotations

import base64
import io
import re
from urllib.parse import unquote_to_bytes
from xml.etree import ElementTree

from PIL import Image, ImageOps

from trialbook.render.document import Picture

SVG = "image/svg+xml"
_POINTS = {"": 0.75, "px": 0.75, "pt": 1.0, "pc": 12.0, "in": 72.0, "cm": 72 / 2.54, "mm": 72 / 25.4}
_OUTSIDE = re.compile(r"@import[^;]*;?|url\((?!\s*['\"]?(?:#|data:))[^)]*\)")
_LEFT_OUT = {"script", "foreignObject", "metadata", "set", "animate"}

ElementTree.register_namespace("", "http://www.w3.org/2000/svg")
ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")


def read_picture(data: bytes) -> Picture:
    """The image in `data`, whatever its name claimed. Raises ValueError if there is none."""
    try:
        return _svg(data) if data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") else _raster(data)
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError("it is not a PNG, JPEG or SVG image") from error


def from_uri(uri: str) -> Picture:
    header, _, payload = uri.partition(",")
    data = unquote_to_bytes(payload)
    return read_picture(base64.b64decode(data) if header.endswith(";base64") else data)


def to_uri(picture: Picture) -> str:
    return f"data:{picture.mime};base64,{base64.b64encode(picture.data).decode('ascii')}"


def _raster(data: bytes) -> Picture:
    with Image.open(io.BytesIO(data)) as opened:
        dpi = float(opened.info.get("dpi", (96,))[0])
        scale = 72 / (dpi if dpi >= 50 else 96)
        if opened.format in ("PNG", "JPEG") and opened.getexif().get(0x0112, 1) == 1:
            opened.load()
            return Picture(f"image/{opened.format.lower()}", data, opened.width * scale, opened.height * scale)
        # Word ignores a photograph's orientation tag, and not every format is read everywhere.
        upright, buffer = ImageOps.exif_transpose(opened).convert("RGBA"), io.BytesIO()
        upright.save(buffer, "PNG")
        return Picture("image/png", buffer.getvalue(), upright.width * scale, upright.height * scale)


def _svg(data: bytes) -> Picture:
    """Without scripts, outside resources or dates, and with its ids renumbered, since matplotlib's are random."""
    root = ElementTree.fromstring(data.strip())
    if _local(root.tag) != "svg":
        raise ValueError("it is not a PNG, JPEG or SVG image")
    if root.tag == "svg":
        root.set("xmlns", "http://www.w3.org/2000/svg")
    for element in list(root.iter()):
        element[:] = [child for child in element if _local(child.tag) not in _LEFT_OUT]
    styled = "".join(element.text or "" for element in root.iter() if _local(element.tag) == "style")
    named = [name for element in root.iter() if (name := element.get("id")) and f"#{name}" not in styled]
    ids = {name: f"i{index}" for index, name in enumerate(named)}

    def relink(text: str) -> str:
        return re.sub(r"(?<=url\(#)[^)]+", lambda match: ids.get(match[0], match[0]), _OUTSIDE.sub("", text))

    for element in root.iter():
        if _local(element.tag) == "style":
            element.text = _OUTSIDE.sub("", element.text or "")
        for key, value in list(element.attrib.items()):
            name = _local(key).lower()
            if name.startswith("on") or (name == "href" and not value.strip().startswith(("#", "data:image/"))):
                del element.attrib[key]
            elif name == "href":
                element.set(key, f"#{ids[value[1:]]}" if value[1:] in ids else value.strip())
            else:
                element.set(key, ids.get(value, value) if name == "id" else relink(value))
    box = [float(number) * 0.75 for number in root.get("viewBox", "").replace(",", " ").split()[2:]] or [225, 112.5]
    width, height = _length(root.get("width", "")), _length(root.get("height", ""))
    if len(box) != 2 or min(box) <= 0:
        raise ValueError("its viewBox has no size")
    width = width or (height * box[0] / box[1] if height else box[0])
    return Picture(SVG, ElementTree.tostring(root, "utf-8"), width, height or width * box[1] / box[0])


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _length(text: str) -> float:
    match = re.fullmatch(r"([\d.]+)\s*([a-z]*)", text.strip())
    return float(match[1]) * _POINTS.get(match[2], 0) if match else 0
