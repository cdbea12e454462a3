"""What a section shows in a notebook, as sentences and tables. No other file here knows how a section is shown."""

import html
import re
from dataclasses import dataclass, field
from unittest import mock

from bs4 import BeautifulSoup
from IPython.core.interactiveshell import InteractiveShell

import trialbook
from trialbook.report.sections.contents import section_names

_FULL_STOP = re.compile(r"(?<=[.?!])(?<!\bal\.)\s+(?=[A-Z‘\[])")
_MARKS = re.compile(r" \[([a-z,]+)\]$")
_BLOCKS = ["p", "li", "h1", "h2", "h3", "h4", "div", "dt", "dd", "summary", "pre", "tr"]


@dataclass
class Table:
    """Cells by row and column. One that is under a group, a spanner or another row is named "Upper / Own"."""

    caption: str
    stub: str
    rows: dict[str, dict[str, str]]
    notes: list[str]
    row_notes: dict[str, list[str]]  # the lettered notes that each row points to

    def column(self, heading):
        return {row: cells[heading] for row, cells in self.rows.items()}


@dataclass
class Shown:
    sentences: list[str] = field(default_factory=list)  # with each figure's caption, alt text and note
    tables: dict[str, Table] = field(default_factory=dict)  # by the name that {{ table.NAME }} takes
    figures: dict[str, list[str]] = field(default_factory=dict)  # each one's lettering, in the order drawn
    review: list[str] = field(default_factory=list)  # the lines that only review.html shows


def parts():
    """The name of every part of a report, so that a new one is tested without being listed."""
    return section_names()


def read(section):
    shown = Shown()
    for data, about in _outputs(section._ipython_display_):
        if "alt" in about:
            for text in (about["caption"], about["alt"], about["note"]):
                shown.sentences += _sentences(text)
            lettering = re.findall(r"<!-- (.*?) -->", data.get("image/svg+xml", ""))
            shown.figures[about["name"]] = [" ".join(html.unescape(text).split()) for text in lettering]
        elif "text/latex" in data:
            shown.sentences.append(data["text/latex"])
        else:
            page = BeautifulSoup(data["text/html"], "html.parser")
            if about.get("review"):
                shown.review += _lines(page)
            elif page.table:
                shown.tables[page.div["id"].removeprefix("tb-")] = _table(page.table)
            else:
                shown.sentences += [sentence for line in _lines(page) for sentence in _sentences(line)]
    return shown


def concerns(results):
    """The lines with which review.html opens. Making a report hands them to the exporters."""
    ((data, _),) = _outputs(lambda: trialbook.Report(results))
    (opening,) = (bundle["review_opening"] for bundle in data.values() if isinstance(bundle, dict))
    return _lines(BeautifulSoup(opening, "html.parser"))


def _outputs(show):
    """The MIME bundle and metadata of each output. Starting a real shell would change the process for other tests."""
    outputs = []

    def publish(data, metadata=None, **_):
        outputs.append((data, (metadata or {}).get("trialbook", {})))

    with (
        mock.patch.object(InteractiveShell, "initialized", return_value=True),
        mock.patch.object(InteractiveShell, "instance"),
        mock.patch("IPython.core.display_functions.publish_display_data", publish),
    ):
        show()
    return outputs


def _text(element):
    return " ".join(element.get_text().split())


def _sentences(text):
    return [sentence for sentence in _FULL_STOP.split(" ".join(text.split())) if sentence]


def _lines(page):
    for element in page.find_all(_BLOCKS):
        element.insert_before("\0")
        element.insert_after("\0")
    return [line for line in map(str.strip, _text(page).split("\0")) if line]


def _headings(rows):
    if len(rows) == 1:
        return [_text(cell) for cell in rows[0].find_all("th")]
    spanned = iter(rows[1].find_all("th"))
    headings = []
    for cell in rows[0].find_all("th"):
        if cell.get("rowspan") == "2":
            headings.append(_text(cell))
        else:
            headings += [f"{_text(cell)} / {_text(next(spanned))}" for _ in range(int(cell["colspan"]))]
    return headings


def _table(table):
    stub, *headings = _headings(table.thead.select("tr.gt_col_headings"))
    assert len(set(headings)) == len(headings), f"Two columns have one heading: {headings}"
    notes = [_text(note) for note in table.select(".gt_sourcenote")]
    lettered = {note[1 : note.index("]")]: note.partition("] ")[2] for note in notes if note.startswith("[")}
    rows, row_notes, group, parent = {}, {}, "", ""
    for row in table.tbody.find_all("tr"):
        first, *cells = row.find_all(["th", "td"])
        if "gt_group_heading_row" in row.get("class", ()):
            group, parent = _text(first), ""
            continue
        if "padding-left" in first.get("style", ""):
            path = [group, parent, _text(first)]
        else:
            parent = _MARKS.sub("", _text(first))
            path = [group, parent]
        marks = _MARKS.search(_text(first))
        path[-1] = _MARKS.sub("", path[-1])
        name = " / ".join(filter(None, path))
        assert name not in rows, f"Two rows have one heading: {name}"
        rows[name] = dict(zip(headings, map(_text, cells), strict=True))
        row_notes[name] = [lettered[letter] for letter in marks[1].split(",")] if marks else []
    caption = "".join(map(_text, table.select(".gt_title")))
    return Table(caption, stub, rows, notes, row_notes)
