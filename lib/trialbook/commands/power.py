"""`trialbook power`: the minimum detectable effect sizes that the params' assumptions give, before any data exist."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from nbformat.v4 import new_markdown_cell, new_notebook

from trialbook.analysis.power.planned import planned_power
from trialbook.analysis.provenance import provenance
from trialbook.data import load_dataset
from trialbook.errors import InputError, Problem
from trialbook.plan.load import Params, load_params
from trialbook.render.assembly import announcing, showing
from trialbook.render.exporters import ReportHTMLExporter
from trialbook.render.notebook import read_notebook
from trialbook.report.blocks import Block, Table
from trialbook.report.sections import power
from trialbook.report.words import Words
from trialbook.results.model import Results

_SUBTITLE = "Power calculations by trialbook"


def main(params: Path, overrides: Sequence[str], out: Path | None) -> int:
    loaded = load_params(params, overrides)
    rows = tuple(planned_power(loaded.plan, loaded.origin, _comparisons(loaded), with_data=False))
    if not rows:
        fix = "add some, such as power: {clusters: [50, 50], pupils: [1000, 1000], icc: 0.15, r: 0.6}."
        raise InputError(loaded.origin.problem(("power",), "there are no assumptions to work from.", fix))
    words = Words(Results(provenance=provenance(loaded), mdes=rows))
    blocks = power.before_data(words)
    for table in (block for block in blocks if isinstance(block, Table)):
        print(_as_text(table), end="\n\n")
    page = (out or Path("reports", params.stem)) / "power.html"
    _write(page, _as_html(words, blocks))
    print(f"Wrote the tables and power curves to {page}")
    return 0


def _comparisons(params: Params) -> int:
    """With no data the arms are unknown, and a correction depends on how many there are."""
    plan = params.plan
    if plan.design.multiplicity and not plan.design.comparisons and plan.power.tests is None:
        if plan.data and params.origin.resolve(plan.data.pupils.path).exists():
            return len(load_dataset(params).comparisons)
        message = "without data, the number of comparisons to correct for is not known."
        raise InputError(
            params.origin.problem(("design", "multiplicity"), message, "list design.comparisons, or set power.tests.")
        )
    return len(plan.design.comparisons or ()) or 1


def _as_text(table: Table) -> str:
    headings = table.headings
    rows = [["", *part] for part in zip(*headings, strict=True) if any(part)]
    for i, line in enumerate(table.lines):
        if line.group and (not i or line.group != table.lines[i - 1].group):
            rows.append([line.group, *[""] * len(headings)])
        indent = "  " if line.group else ""
        rows.append([indent + line.label, *line.cells])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    body = ("  ".join([label.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for label, *cells in rows)
    return "\n".join([table.caption, "", *body, *table.notes])


def _as_html(words: Words, blocks: Sequence[Block]) -> str:
    cover = {"title": words.plan.title, "subtitle": _SUBTITLE, "colour": words.plan.report.colour}
    notebook = new_notebook(cells=[announcing(cover), new_markdown_cell("# Sample size"), showing(blocks)])
    return str(ReportHTMLExporter().from_document(read_notebook(notebook, Path())))


def _write(page: Path, html: str) -> None:
    try:
        if page.exists() and _SUBTITLE.encode() not in page.read_bytes():
            raise InputError(
                Problem("trialbook did not write this file.", str(page), fix="move it, or choose another --out.")
            )
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(Problem(f"cannot write the page: {error.strerror}.", str(page))) from None
