"""What the formats must agree on, and the exporters that nbconvert finds."""

import io
import subprocess
import sys

import nbformat
import openpyxl
import pytest
from nbconvert import get_exporter

from render import specimen
from render.documents import html_text, pdf_pages, word_text
from trialbook.render.document import SYNTHETIC
from trialbook.render.to_excel import as_number, tables_xlsx
from trialbook.render.to_html import report_html


@pytest.fixture(scope="module")
def workbook(document):
    return openpyxl.load_workbook(io.BytesIO(tables_xlsx(document)))


def test_the_same_numbers_and_labels_are_in_every_document(document, pdf, docx, workbook):
    cells = [str(cell.value) for sheet in workbook for row in sheet.iter_rows() for cell in row if cell.value]
    texts = [html_text(report_html(document)), " ".join(pdf_pages(pdf)), word_text(docx), " ".join(cells)]
    numbers = ["−0.05 (−0.25, 0.15)", "101.25 (100.41, 102.09)", "2,391 (1,204; 1,187)"]
    for text in texts:
        for words in (*numbers, *specimen.AWKWARD, "Table 6: Labels such as <10 & #1", "Means are unadjusted."):
            assert words in text
    rows = " ".join(f"{label} {count}" for count, label in enumerate(specimen.AWKWARD))
    for text in texts[:3]:
        assert rows in text
        assert "Item 70 70,000.5 70,001.5 70,002.5" in text


def test_every_table_has_a_sheet_marked_synthetic(workbook):
    assert workbook.sheetnames == ["Index", "Table 1", "Unnumbered 1", *(f"Table {n}" for n in range(2, 7))]
    assert all(SYNTHETIC in sheet["A2"].value for sheet in workbook)
    assert workbook["Index"]["A5"].hyperlink.location == "'Table 1'!A1"


def test_a_sheet_holds_numbers_as_numbers_and_never_a_formula(workbook):
    row = workbook["Table 1"][5]
    assert [cell.value for cell in row[1:6]] == ["0.21 (0.10, 0.32)", 3, "3 of 5 padlocks", 2391, 0.45]
    assert [cell.number_format for cell in row[4:6]] == ["#,##0", "0.0%"]
    assert (workbook["Table 2"]["H6"].value, workbook["Table 2"]["H6"].number_format) == (0.04, "0.000")
    assert all(cell.data_type != "f" for sheet in workbook for row in sheet.iter_rows() for cell in row)


@pytest.mark.parametrize("text", ["007", "<0.001", "1,23", "1e5", "12345678901234567", "1.", "nan", "١٢", "3/4"])
def test_what_is_not_a_plain_number_stays_text(text):
    assert as_number(text) is None


def test_signs_and_currency_are_read():
    assert as_number("−£1,200.50") == (-1200.5, '"£"#,##0.00')


@pytest.mark.parametrize(
    ("name", "suffix", "start"),
    [("html", ".html", "<!DOC"), ("review", ".html", "<!DOC"), ("pdf", ".pdf", b"%PDF"), ("docx", ".docx", b"PK")],
)
def test_nbconvert_finds_each_exporter(name, suffix, start):
    output, resources = get_exporter(f"trialbook_{name}")().from_notebook_node(specimen.notebook(specimen.text("Hi")))
    assert output.startswith(start) and resources["output_extension"] == suffix


def test_the_nbconvert_command_finds_images_beside_the_notebook(tmp_path):
    folder = tmp_path / "my {trial} é"
    folder.mkdir()
    (folder / "plot.svg").write_text(specimen.plot("svg"), encoding="utf-8")
    nbformat.write(specimen.notebook(specimen.front(), specimen.text('![A](plot.svg "Own")')), folder / "done.ipynb")
    command = [sys.executable, "-m", "nbconvert", "--to", "trialbook_pdf", str(folder / "done.ipynb")]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path)
    assert "Figure 1: Own" in pdf_pages((folder / "done.pdf").read_bytes())[-1]
