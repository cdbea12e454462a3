"""The examples' reports as they are laid out: what is cited, what is in an appendix, and what the reviewer is given."""

import re
from functools import cache

import nbformat
import pytest
from bs4 import BeautifulSoup

from examples.trials import ROOT, SYNTHETIC, results_of
from trialbook.render.assembly import announcing, showing
from trialbook.render.notebook import read_notebook
from trialbook.render.to_html import report_html, review_html
from trialbook.report import review
from trialbook.report.blocks import Plot, Table
from trialbook.report.placement import place_of
from trialbook.report.sections.contents import Contents, section_names
from trialbook.report.sections.exhibits import EXHIBITS
from trialbook.report.values import values

RELEASED = ROOT / "tests/released/format_1/report.ipynb"


@cache
def contents_of(name):
    return Contents(results_of(name))


@cache
def outputs_of(name, call):
    return showing(eval(call, {"report": contents_of(name)})._blocks).outputs


@cache
def document_of(name, path=None):
    """As if its notebook had been run."""
    words = contents_of(name)._words
    notebook = nbformat.read(path or ROOT / "params" / words.plan.notebook, 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = outputs_of(name, cell.source) if cell.source.startswith("report.") else []
    notebook.cells.insert(0, announcing({"values": values(words), "analyses": review.index(words)}))
    return read_notebook(notebook, ROOT / "notebooks")


def page(html):
    return BeautifulSoup(html, "html.parser").main


@pytest.mark.parametrize("name", [*SYNTHETIC, "star"])
def test_every_table_and_figure_is_cited_before_it_appears_and_in_order(name):
    cited, shown = [], []
    for block in page(report_html(document_of(name))).find_all(recursive=False):
        if block.name != "figure":
            cited += [label for label in re.findall(r"(?:Table|Figure) \d+", block.get_text()) if label not in cited]
        elif block.figcaption:
            shown.append(block.figcaption.get_text().partition(":")[0])
            assert shown[-1] in cited
    assert len(shown) > 8
    for kind in ("Table", "Figure"):
        assert [label for label in cited if kind in label] == [label for label in shown if kind in label]


def test_the_last_releases_notebook_shows_everything_once_with_the_diagnostics_in_appendices():
    contents = contents_of("maths_champions")
    calls = set(re.findall(r"report\.(\w+)\(\)", RELEASED.read_text(encoding="utf-8"))) & set(section_names())
    blocks = [block for call in calls for block in getattr(contents, call)()._blocks]
    asked_for = [block.name for block in blocks if isinstance(block, Table | Plot)]
    report = document_of("maths_champions", RELEASED).report
    assert sorted(block.name for block in report if hasattr(block, "name")) == sorted(asked_for)
    first_appendix = next(at for at, block in enumerate(report) if "appendix-a" in str(getattr(block, "attrs", "")))
    body = {block.name for block in report[:first_appendix] if hasattr(block, "name")}
    assert {"flow", "mdes", "attrition", "balance_randomised", "primary", "subgroups", "forest", "iccs"} <= body
    assert not {"power_curves", "balance_analysed", "distributions", "missing_patterns", "variances"} & body


@pytest.mark.parametrize("name", ["maths_champions", "adventure_learning"])
def test_the_review_copy_opens_with_an_index_and_every_row_links_to_one_folded_card(name):
    copy = page(review_html(document_of(name)))
    cards = [fold.div["id"] for fold in copy.select("details.fold") if fold.div.has_attr("id")]
    rows = copy.table.select("tbody tr:not(.group)")
    assert len(rows) == len(results_of(name).estimates)
    assert sorted(row.th.a["href"][1:] for row in rows) == sorted(set(cards)) == sorted(cards)
    assert not copy.select("details[open]") and all(pre.parent.name == "details" for pre in copy.select("pre.source"))
    for row in rows:
        tables = [copy.find(id=link["href"][1:]) for link in row.select("td a")]
        assert any(table.find("a", href=row.th.a["href"]) for table in tables)
    assert "card_" not in report_html(document_of(name))


def test_a_card_gives_the_expressions_and_column_names_that_the_report_leaves_out():
    words = contents_of("maths_champions")._words
    row = next(row for row in words.results.estimates if row.received in words.plan.derive)
    card = BeautifulSoup(review.details(words, row).html, "html.parser").get_text()
    assert f"{words.variable(row.received)}: {row.received} = {words.plan.derive[row.received].value}" in card
    assert f"{words.variable(row.outcome)}: {row.outcome}" in card
    tested = review.details(words, row.changed(placebo_coverage=0.9, placebo_allocations=200))
    assert "covered zero in 90.0%" in tested.html


def test_each_of_the_reports_own_exhibits_has_a_sentence_of_its_own():
    for tables, figures in EXHIBITS.values():
        for name in set(tables.split()) - {"describe_NAME"}:
            assert "{}" in place_of(Table(name, "", "", [], [])).lead, name
        for name in figures.split():
            assert "{}" in place_of(Plot(name, "", "", None)).lead, name
