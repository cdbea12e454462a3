"""A report's sentences: its paragraphs, and the notes beneath its tables and figures."""

import re

from render.documents import html_text
from trialbook.report.blocks import Plot, Prose, Table
from trialbook.report.sections.contents import Contents, section_names
from trialbook.report.words import Words


def prose_of(results, *sections):
    report, pieces = Contents(results), []
    for name in sections or section_names():
        for block in getattr(report, name)()._blocks:
            if isinstance(block, Prose) and not block.review:
                pieces.append(html_text(block.html))
            elif isinstance(block, Table):
                pieces += block.notes
            elif isinstance(block, Plot):
                pieces.append(block.note)
    return " ".join(" ".join(pieces).split())


def leaks(results):
    """Any column's name that is no English word, expression, "label: level" or straight apostrophe."""
    text, words = prose_of(results), Words(results)
    found = re.findall(r"\S*(?:\w_\w|[=!<>]=|[a-z]\([a-z]|\w'\w)\S*", text)
    for row in results.estimates:
        if row.sample.level and (label := words.analysis(row)) in text:
            found.append(label)
    return found
