"""Citing every table and figure, and moving the lesser ones to appendices."""

from nbformat.v4 import new_markdown_cell, new_notebook

from render.documents import pdf_pages, word_text
from trialbook.render.assembly import showing
from trialbook.render.document import Node, label_of, text_of
from trialbook.render.notebook import read_notebook
from trialbook.render.to_html import report_html
from trialbook.render.to_pdf import report_pdf
from trialbook.render.to_word import report_docx
from trialbook.report.blocks import Line, Plot, Table, cite, paragraph
from trialbook.report.figures.sheet import Sheet


def table(name, rows=1, **more):
    return Table(name, name.title(), "Row", ["n"], [Line(f"Item {n}.", ["1"]) for n in range(rows)], **more)


def plot(name, height, **more):
    return Plot(name, name.title(), "A picture.", Sheet(height).figure, **more)


def document(*cells):
    cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    return read_notebook(new_notebook(cells=cells), None)


def outline(*cells):
    return [text_of([block]) if isinstance(block, Node) else label_of(block) for block in document(*cells).report]


def test_a_sentence_goes_on_from_generated_text_but_never_from_the_authors():
    cells = ("Mine.", showing([table("primary")]), showing([paragraph("Ours."), table("cost"), table("cost_b")]))
    assert outline(*cells) == [
        *("Mine.", "The full results are in Table 1.", "Table 1"),
        *("Ours. Table 2 and Table 3 show what is paid for, and when.", "Table 2", "Table 3"),
    ]


def test_an_exhibit_with_no_sentence_is_introduced_by_its_caption_unless_the_author_has_cited_it():
    own = showing([table("sessions")])
    assert outline(own, "As {{ table.sessions }} showed.")[:2] == ["See Table 1, ‘Sessions’.", "Table 1"]
    assert outline("Few came ({{ table.sessions }}).", own) == ["Few came (Table 1).", "Table 1"]


def test_a_table_that_the_text_skips_is_cited_first():
    cells = ("Few came ({{ table.sessions }}).", showing([table("primary"), table("sessions")]))
    assert outline(*cells) == ["The full results are in Table 1.", "Few came (Table 2).", "Table 1", "Table 2"]


def test_lesser_exhibits_go_to_the_next_appendix_or_to_the_notebooks_own_of_that_title():
    lesser = table("balance_analysed", aside=True)
    body = showing([paragraph(cite("They stayed alike (", lesser, ").")), lesser, table("variances", aside=True)])
    assert outline("# Results", body, "# Appendix A: Model checks", "# Appendix B: Letters\n\nSent.") == [
        *("Results", "They stayed alike (Appendix C). Appendix A has the variance components."),
        "Appendix A: Model checks",
        *("Table 1 divides the unexplained variance between the levels of each model.", "Table 1"),
        *("Appendix B: Letters", "Sent."),
        "Appendix C: Further checks of balance",
        *("Table 2 repeats the baseline comparison for those who were analysed.", "Table 2"),
    ]


def test_a_tag_keeps_a_cells_exhibits_in_place():
    cell = showing([table("variances", aside=True)])
    cell.metadata["tags"] = ["in-place"]
    assert outline(cell, "The end.")[1:] == ["Table 1", "The end."]


def test_a_table_says_that_it_continues_and_leaves_no_row_alone():
    for rows in range(39, 45):
        first, *later = pdf_pages(report_pdf(document(showing([table("long", rows)]))))[1:]
        assert "continued" not in first
        assert all("Table 1, continued" in page and page.count("Item") > 1 for page in later)
    assert later
    assert "continued" in word_text(report_docx(document(showing([table("long", 60), table("short")])), None))


def test_text_fills_the_page_that_has_no_room_for_a_figure():
    cells = ("Before.\n\n" * 12, showing([plot("tall", 500)]), "After.")
    first, second = pdf_pages(report_pdf(document(*cells)))[1:]
    assert "See Figure 1" in first and "After." in first and "Figure 1: Tall" in second


def test_a_figure_that_ends_an_appendix_comes_before_the_next_ones_heading():
    cells = ("# Appendix A: One", "Before.\n\n" * 12, showing([plot("tall", 420)]), "# Appendix B: Two", "After.")
    words = " ".join(pdf_pages(report_pdf(document(*cells))))
    assert words.index("Figure 1: Tall") < words.rindex("Appendix B: Two")


def test_a_figure_never_comes_before_its_citation_wherever_the_page_ends():
    cells = []
    for lines in range(0, 24, 3):
        cells += ["Before.\n\n" * lines + "# Flow", showing([plot("tall", 420)]), showing([table("long", 25)])]
    pages = pdf_pages(report_pdf(document(*cells)))
    for number in range(1, 9):
        cited, shown = (
            next((at, page.index(words)) for at, page in enumerate(pages) if words in page)
            for words in (f"See Figure {number}", f"Figure {number}: Tall")
        )
        assert cited < shown


def test_a_flow_diagram_is_also_given_as_text_for_a_narrow_screen():
    box = {"banner": "", "title": "Lost", "is_loss": True, "lines": [{"text": "Left <b>: 3", "is_reason": True}]}
    html = report_html(document(showing([plot("flow", 100, steps=[[box]])])))
    assert '<div class="box loss"><p><strong>Lost</strong></p><ul><li>Left &lt;b&gt;: 3</li></ul></div>' in html
