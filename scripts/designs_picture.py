"""Draws docs/designs.svg, the picture of each way of randomising."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

PICTURE = Path(__file__).parents[1] / "docs" / "designs.svg"
COLOURS = {"P": "#1f4e79", "c": "#ffffff", "Q": "#d98e04", "u": "#9db8d2"}
KEY = {"P": "Programme", "c": "Control", "Q": "Second programme", "u": "Control, in a programme school"}
STEP, PANEL_WIDTH, PANEL_HEIGHT = 16, 300, 112

# Each school is two rows of pupils. A row in brackets is a class, a pair or a tutor's group.
PANELS: dict[str, list[tuple[str, str]]] = {
    "Cluster": [("PPP", "PPP"), ("ccc", "ccc"), ("PPP", "PPP"), ("ccc", "ccc")],
    "Multisite": [("PcP", "cPc"), ("cPP", "Pcc"), ("Pcc", "PPc"), ("cPc", "cPP")],
    "Classes within schools": [("(PPP)", "(ccc)"), ("(ccc)", "(PPP)"), ("(PPP)", "(ccc)"), ("(ccc)", "(PPP)")],
    "Individual": [("PccPcPPcPccPPcP", "cPPcPccPcPPccPc")],
    "Matched pairs of pupils": [
        ("(Pc)", "(cP)"),
        ("(cP)", "(cP)"),
        ("(Pc)", "(Pc)"),
        ("(cP)", "(Pc)"),
        ("(Pc)", "(cP)"),
    ],
    "Delivery groups": [("(PPP)", "ccc"), ("(PPP)", "ccc"), ("(PPP)", "ccc"), ("(PPP)", "ccc")],
    "Two stages": [("PuP", "uPu"), ("ccc", "ccc"), ("uPP", "Puu"), ("ccc", "ccc")],
    "Pooled arms": [("PPP", "PPP"), ("QQQ", "QQQ"), ("ccc", "ccc"), ("ccc", "ccc")],
}
WITHOUT_SCHOOLS = ("Individual", "Matched pairs of pupils", "Delivery groups")


def pupil(x: float, y: float, arm: str) -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="5" fill="{COLOURS[arm]}" stroke="#333"/>'


def outline(x: float, y: float, width: float, height: float, radius: int) -> str:
    return f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" rx="{radius}" fill="none" stroke="#777"/>'


def panel(title: str, left: float, top: float) -> Iterator[str]:
    yield f'<text x="{left:g}" y="{top + 18:g}" font-weight="bold">{title}</text>'
    for school in PANELS[title]:
        width = STEP * len(school[0].strip("()"))
        if title not in WITHOUT_SCHOOLS:
            yield outline(left, top + 30, width + 12, 56, 2)
        for line, row in enumerate(school):
            y = top + 46 + 24 * line
            if row.startswith("("):
                yield outline(left + 5, y - 9, width + 2, 18, 9)
            yield from (pupil(left + 14 + STEP * i, y, arm) for i, arm in enumerate(row.strip("()")))
        left += width + 20


def picture() -> str:
    parts = []
    for i, title in enumerate(PANELS):
        parts += panel(title, 12 + PANEL_WIDTH * (i % 3), PANEL_HEIGHT * (i // 3))
    for i, (arm, name) in enumerate(KEY.items()):
        x, y = 2 * PANEL_WIDTH + 26, 2 * PANEL_HEIGHT + 22 + 20 * i
        parts += [pupil(x, y, arm), f'<text x="{x + 14}" y="{y + 5}">{name}</text>']
    size = f'width="{3 * PANEL_WIDTH}" height="{3 * PANEL_HEIGHT}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="Arial, sans-serif" font-size="14">'
    return "\n".join([opening, f'<rect {size} fill="#fff"/>', *parts, "</svg>\n"])


if __name__ == "__main__":
    PICTURE.write_text(picture(), encoding="utf-8", newline="\n")
