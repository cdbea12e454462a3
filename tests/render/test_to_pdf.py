import io
import re

import pytest
from pypdf import PdfReader

from render import specimen
from render.documents import pdf_pages, read
from render.specimen import FILLER, front, grid, outcomes, prose, shown, table, text
from trialbook.errors import InputError
from trialbook.render.document import SYNTHETIC, text_of
from trialbook.render.layout import lay_out
from trialbook.render.theme import PORTRAIT
from trialbook.render.to_pdf import report_pdf
from trialbook.report.blocks import Line, Table
from trialbook.report.display import great_table


def tags(element):
    element = element.get_object()
    if isinstance(element, list):
        for child in element:
            yield from tags(child)
    elif isinstance(element, dict):
        yield element
        if "/K" in element:
            yield from tags(element["/K"])


def test_it_is_tagged_with_alt_text_and_bundled_fonts_only(pdf):
    reader = PdfReader(io.BytesIO(pdf))
    root = reader.trailer["/Root"]
    assert b"<pdfuaid:part>1<" in root["/Metadata"].get_data()
    assert reader.metadata.title == "Reading Together" and reader.metadata.creation_date is None
    found = list(tags(root["/StructTreeRoot"]))
    assert {"/H1", "/H2", "/Table", "/TH", "/L", "/TOC", "/Caption", "/Formula"} <= {tag.get("/S") for tag in found}
    described = [tag.get("/Alt") for tag in found if tag.get("/S") in ("/Figure", "/Formula")]
    assert all(described) and {"Three effects", "3 of 5 padlocks"} <= set(described)
    fonts = {font.get_object()["/BaseFont"] for page in reader.pages for font in page["/Resources"]["/Font"].values()}
    assert all(re.search("Liberation|DejaVu|NewCM", font) for font in fonts)


def test_every_page_says_synthetic_and_draft(pdf):
    assert all(SYNTHETIC in page and "Draft" in page for page in pdf_pages(pdf))


def test_a_finished_real_report_says_neither():
    pages = pdf_pages(report_pdf(read(front(synthetic=False, date=None, evaluators=[]), text("Words"))))
    assert pages == ["Reading Together Evaluation report", "Reading Together Words 2"]


def test_the_contents_give_each_heading_its_page(pdf):
    pages = pdf_pages(pdf)
    for heading in ("Executive summary", "Impact evaluation", "Every wave", "Appendix A: labels"):
        assert heading in pages[int(re.search(rf"{heading}[ .]*(\d+)", pages[1])[1]) - 1]


def test_only_the_widest_table_turns_and_its_heading_turns_with_it(pdf):
    pages = PdfReader(io.BytesIO(pdf)).pages
    assert (pages[0].mediabox.width, pages[0].mediabox.height) == pytest.approx((595.28, 841.89), abs=0.01)
    (turned,) = [words for page, words in zip(pages, pdf_pages(pdf), strict=True) if page.mediabox.width > 600]
    assert "Every wave See Table 5" in turned and "5,015.5" in turned


def test_a_long_table_repeats_its_header(pdf):
    pages = [page for page in pdf_pages(pdf) if re.search(r"Item (11|70) ", page)]
    assert len(pages) == 2 and all("Wave 1 Wave 2 Wave 3" in page for page in pages)


def test_nothing_is_parted_from_what_follows_wherever_the_page_ends():
    cells = []
    for index in range(14):
        cells += [text(f"{FILLER}\n\n" * index + f"## Heading {index}x"), grid(f"t{index}", 42 if index % 2 else 7, 2)]
    pages = pdf_pages(report_pdf(read(*cells)))[2:]
    for index in range(14):
        after = next(page for page in pages if f"Heading {index}x" in page).partition(f"Heading {index}x")[2]
        assert re.match(rf" See [^:]* Table {index + 1}: [^:]*Item {'1 ' if index % 2 else '7 [^:]*A note'}", after)
    assert not any(re.search(r"Block \d \d+$", page) for page in pages)


def test_a_variable_is_never_parted_from_its_first_category():
    pair = [[Line(f"Variable {i}", [""]), Line(f"Category {i}", ["1"], indent=True)] for i in range(30)]
    for before in range(2):
        lines = [Line("Age", ["5"])] * before + [line for two in pair for line in two]
        html = great_table(Table("balance", "Balance", "Characteristic", ["n"], lines)).as_raw_html()
        pages = pdf_pages(report_pdf(read(shown("text/html", html))))[1:]
        assert len(pages) > 1
        assert all(any(f"Variable {i} Category {i} " in page for page in pages) for i in range(30))


def test_a_tables_notes_are_never_parted_from_its_last_row():
    for rows in range(36, 46):
        pages = pdf_pages(report_pdf(read(specimen.grid("long", rows, 2))))
        assert f"Item {rows}" in next(page for page in pages if "A note on it." in page)


def test_intervals_break_before_the_bracket_all_down_a_column():
    (layout,) = lay_out(read(outcomes()).report[-1])
    assert not layout.landscape and sum(layout.widths) == pytest.approx(PORTRAIT)
    assert {text_of(row.cells[6].content) for row in layout.table.body} == {"0.21\n(0.10, 0.32)"}


def test_a_table_too_wide_for_any_page_is_set_in_parts():
    words = " ".join(pdf_pages(report_pdf(read(grid("huge", 2, 45)))))
    assert all(f"2,{column:03}.5" in words for column in range(45))
    assert "Table 1, continued" in words and words.count("Item 2") > 1


def test_a_cell_longer_than_a_page_loses_nothing():
    pages = pdf_pages(report_pdf(read(table({"Change": ["One"], "Reason": [FILLER * 60 + "The end."]}))))
    assert len(pages) > 2 and "The end." in pages[-1]


@pytest.mark.parametrize(
    "tex",
    [
        r"g = \frac{\bar{Y}_T - \bar{Y}_C}{\sqrt{\hat\sigma^2_u + \hat\sigma^2_e}} \times 100\%",
        r"\operatorname{logit}\Pr(Y_{ij} = 1 \mid u_j) = \mathbf{x}_{ij}^\top \boldsymbol{\gamma} \cdot \tilde{n}",
        r"\begin{aligned} Y &= \alpha + \sum_k \delta_k \\ D &\sim \mathcal{N}\left(0, \tau^2\right) \end{aligned}",
        r"\begin{pmatrix} u_{0j} \\ u_{1j} \end{pmatrix} \sim N(\mathbf{0}, \Sigma),\; \widehat{D} \le \partial \infty",
        r"Y = \begin{cases} a & \text{if } Y^* \leq a \\ Y^* & \text{otherwise} \end{cases} \cap \langle x \rangle",
        r'\text{R\&D \#1 "q" \$5 <10 // a\_b} + \mathrm{Pre}_{i(j)} / [0, 1)',
        " + ".join(rf"\beta_{{{n}}} \text{{Covariate}}_{{ij}}" for n in range(12)),
    ],
)
def test_the_equations_of_a_methods_section_can_be_set(tex):
    reader = PdfReader(io.BytesIO(report_pdf(read(shown("text/latex", f"$${tex}$$")))))
    assert [tag["/S"] for tag in tags(reader.trailer["/Root"]["/StructTreeRoot"]) if "/Alt" in tag] == ["/Formula"]


def test_awkward_front_matter_and_structure_pass_the_accessibility_check():
    logo = f"data:image/png;base64,{specimen.plot('png')}"
    document = read(
        front(title='A "#trial" $x$ \\ ]', logo=logo, colour="#ffe000", evaluators=["@a <b>"]),
        text("### Deep, with a note[^n], $x$ and a [link](https://example.org)\n\n---\n\n-\n- b\n\n[^n]: Note."),
        text("| a |\n|---|\n\n|||\n|-|-|\n|x|y|\n\n> | q |\n> |---|\n> | 1 |\n\n" + "z" * 200),
        prose('<div class="tb-key"><p>Alone</p></div><table><tr><td rowspan="2">a<td>b<tr><td>c<tr><td>d</table>'),
        shown("image/png", specimen.plot("png", 12)),
    )
    pages = pdf_pages(report_pdf(document))
    assert 'A "#trial" $x$ \\ ]' in pages[0] and "@a <b>" in pages[0]
    assert "Note." not in pages[1] and "".join(pages).count("z") == 200


def test_a_letter_that_no_font_has_is_named():
    with pytest.raises(InputError, match=r"fonts cannot show .*学"):
        report_pdf(read(text("A school, 学")))
