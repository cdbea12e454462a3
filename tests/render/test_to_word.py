import io
import posixpath
import re
import shutil
import subprocess
import zipfile

import docx as python_docx
import pytest
from docx.shared import Cm, Pt
from lxml import etree

from render import specimen
from render.documents import W, pdf_pages, read, word_parts
from trialbook.render.checks import require_word_document
from trialbook.render.document import SYNTHETIC
from trialbook.render.to_word import report_docx

# The order that ECMA-376 gives these elements' children, as far as we use them. Word refuses a file that breaks it.
ORDER = {
    "pPr": "pStyle keepNext keepLines pageBreakBefore widowControl numPr "
    "pBdr shd tabs spacing ind jc outlineLvl rPr sectPr",
    "rPr": "rStyle rFonts b bCs i iCs strike color sz szCs shd vertAlign lang",
    "tblPr": "tblStyle tblW tblInd tblBorders tblLayout tblCellMar tblLook tblCaption",
    "tcPr": "tcW gridSpan vMerge tcBorders shd vAlign",
    "style": "name basedOn next qFormat pPr rPr tblPr",
}


@pytest.fixture(scope="module")
def house(tmp_path_factory, document):
    reference, path = python_docx.Document(), tmp_path_factory.mktemp("house") / "house style é.docx"
    reference.styles["Heading 1"].font.name = "Georgia"
    reference.styles["Heading 1"].font.size = Pt(23)
    section = reference.sections[0]
    section.left_margin = section.right_margin = Cm(3)
    section.different_first_page_header_footer = True
    section.header.paragraphs[0].text = "House header"
    section.footer.paragraphs[0].text = "House footer"
    reference.add_paragraph("The reference's own text")
    reference.save(path)
    return report_docx(document, path)


@pytest.fixture(scope="module")
def restyled(tmp_path_factory, document, docx):
    path = tmp_path_factory.mktemp("restyled") / "earlier.docx"
    python_docx.Document(io.BytesIO(docx)).save(path)
    return report_docx(document, path)


def test_it_has_real_headings_captions_tables_and_equations(docx):
    opened = python_docx.Document(io.BytesIO(docx))
    styled = [(paragraph.style.name, paragraph.text) for paragraph in opened.paragraphs]
    assert {("Heading 1", "Methods"), ("Heading 3", "Timeline"), ("Caption", "Table 2: Outcomes by arm")} <= set(styled)
    outcomes = next(table for table in opened.tables if len(table.columns) == 8)
    assert [row._tr.trPr.find(f"{W}tblHeader") is not None for row in outcomes.rows] == [True, True] + [False] * 3
    assert outcomes.cell(4, 7).text == "0.040"
    assert [section.page_width > section.page_height for section in opened.sections] == [False, False, True, False]
    text = word_parts(docx)["word/document.xml"].decode()
    assert text.count("<m:oMath>") == 3 and 'descr="Three effects"' in text and 'descr="3 of 5 padlocks"' in text
    assert "<!--" not in text and " TOC " in text


def test_its_elements_are_in_the_order_word_requires(docx):
    parts = word_parts(docx)
    for name in ("document", "styles", "footnotes", "footer-default"):
        for element in etree.fromstring(parts[f"word/{name}.xml"]).iter(*(W + tag for tag in ORDER)):
            order = ORDER[etree.QName(element).localname].split()
            places = [order.index(etree.QName(child).localname) for child in element]
            assert places == sorted(set(places))


@pytest.mark.parametrize("which", ["docx", "house", "restyled"])
def test_everything_it_refers_to_is_there(request, which):
    parts = word_parts(request.getfixturevalue(which))
    trees = {name: etree.fromstring(data) for name, data in parts.items() if name.endswith((".xml", ".rels"))}
    root, text = trees["word/document.xml"], parts["word/document.xml"].decode()
    links = {link.get("Id"): link for link in trees["word/_rels/document.xml.rels"]}
    assert set(re.findall(r'r:(?:id|embed)="([^"]+)"', text)) <= set(links)
    inside = [link.get("Target") for link in links.values() if not link.get("TargetMode")]
    assert all(posixpath.normpath(f"word/{target}") in parts for target in inside)
    styles = [style.get(f"{W}styleId") for style in trees["word/styles.xml"].iter(f"{W}style")]
    assert len(styles) == len(set(styles))
    assert set(re.findall(r'<w:(?:p|r|tbl)Style w:val="([^"]+)"', text)) <= set(styles)
    bookmarks = {mark.get(f"{W}name") for mark in root.iter(f"{W}bookmarkStart")}
    assert set(re.findall(r"_Ref\d+", text)) == bookmarks
    assert text.count('"begin"') == text.count('"separate"') == text.count('"end"')
    assert all(cell[-1].tag == f"{W}p" for cell in root.iter(f"{W}tc"))
    for table in root.iter(f"{W}tbl"):
        for row in table.findall(f"{W}tr"):
            spans = [cell.find(f"{W}tcPr/{W}gridSpan") for cell in row.findall(f"{W}tc")]
            assert sum(1 if span is None else int(span.get(f"{W}val")) for span in spans) == len(table[1])


def test_the_same_document_gives_the_same_file(document, docx):
    assert report_docx(document, None) == docx


def test_a_reference_document_sets_styles_margins_and_headers(house):
    opened = python_docx.Document(io.BytesIO(house))
    heading = next(paragraph for paragraph in opened.paragraphs if paragraph.style.name == "Heading 1")
    assert (heading.style.font.name, heading.style.font.size) == ("Georgia", Pt(23))
    section = opened.sections[1]
    assert section.left_margin.cm == pytest.approx(3, abs=0.01) and section.header.paragraphs[0].text == "House header"
    room = section.page_width - 2 * section.left_margin
    assert sum(column.width for column in opened.tables[1].columns) == pytest.approx(room, rel=0.002)
    assert "own text" not in "".join(paragraph.text for paragraph in opened.paragraphs)


def test_a_reference_documents_parts_are_found_by_their_relationships(document, docx, restyled, tmp_path):
    """Word on the web names them document2.xml and styles2.xml, and gives some targets from the root."""
    saved = io.BytesIO()
    python_docx.Document(io.BytesIO(docx)).save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(tmp_path / "web.docx", "w") as target:
        for name in source.namelist():
            data = source.read(name)
            if name.endswith((".rels", "].xml")):
                data = data.replace(b"/document.xml", b"/document2.xml").replace(b"styles.xml", b"styles2.xml")
                data = data.replace(b'Target="styles2', b'Target="/word/styles2')
            target.writestr(name.replace("/document.xml", "/document2.xml").replace("styles.xml", "styles2.xml"), data)
    assert python_docx.Document(tmp_path / "web.docx").part.partname == "/word/document2.xml"
    require_word_document(tmp_path / "web.docx")
    assert word_parts(report_docx(document, tmp_path / "web.docx")) == word_parts(restyled)


def test_an_earlier_report_as_the_reference_leaves_none_of_its_marks_or_figures(docx, tmp_path):
    (tmp_path / "earlier.docx").write_bytes(docx)
    later = report_docx(read(specimen.front(synthetic=False), specimen.text("Words")), tmp_path / "earlier.docx")
    parts = word_parts(later)
    assert not any(b"Synthetic" in data or b">Draft<" in data or b"media/" in data for data in parts.values())
    assert not any("media" in name for name in parts)
    opened = python_docx.Document(io.BytesIO(later))
    assert opened.tables[0].cell(0, 0).paragraphs[0].text == "Reading Together"  # white, so it needs its panel
    assert "PAGE" in opened.sections[1].footer._element.xml


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_opens_it_and_every_page_says_synthetic(tmp_path, docx, house):
    (tmp_path / "ours.docx").write_bytes(docx)
    (tmp_path / "house.docx").write_bytes(house)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [shutil.which("soffice"), profile, "--headless", "--convert-to", "pdf", "ours.docx", "house.docx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    for name in ("ours", "house"):
        pages = pdf_pages((tmp_path / f"{name}.pdf").read_bytes())
        assert all(SYNTHETIC in page and "Draft" in page for page in pages)
        assert "Wave 1 Wave 2 Wave 3" in next(page for page in pages if "Item 70" in page)
        assert all(words in " ".join(pages) for words in (*specimen.AWKWARD, "(Table 1; Figure 1)"))
    assert "House footer" in pages[2]
