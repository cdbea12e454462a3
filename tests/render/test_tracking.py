"""Two reports as one, with tracked changes. pandoc reads the Word file back, accepting or rejecting them all."""

import io
import zipfile

import pytest
from lxml import etree

import made_up
from trialbook.render import pandoc
from trialbook.render.changes import changes_files
from trialbook.render.document import Cell, Document, Front, Node, Row, Table
from trialbook.render.to_word import report_docx
from trialbook.render.tracking import only_what_moved, tracked


def document(*blocks):
    return Document(Front(), blocks, (), False)


def table(*rows):
    body = tuple(Row(tuple(Cell((text,), i, stub=not i) for i, text in enumerate(row))) for row in rows)
    return Table((Row((Cell(("Outcome",), 0), Cell(("Effect",), 1))),), body, 2, caption=("Effects",), name="effects")


def as_read(docx, folder, changes="accept"):
    (folder / "read.docx").write_bytes(docx)
    text = pandoc.run(["--from=docx", "--to=plain", f"--track-changes={changes}", "read.docx"], {}, folder).decode()
    return [word for word in text.split() if word.strip("-+|=")]


def test_accepting_gives_the_new_report_and_rejecting_the_old(tmp_path):
    same = Node("p", ("Nothing moved here.",))
    old = document(
        Node("p", ("The effect was ", Node("strong", ("0.21",)), " for R&D <pupils>.")),
        same,
        Node("p", ("An old remark.",)),
        table(("Reading", "0.21"), ("Maths", "0.05"), ("Gone", "1.00")),
    )
    new = document(
        Node("p", ("The effect was ", Node("strong", ("−0.04",)), " for R&D <pupils>.")),
        same,
        table(("Reading", "−0.04"), ("Added", "2.00"), ("Maths", "0.05")),
        Node("p", ("Something else entirely follows now.",)),
    )
    both = tracked(old, new)
    docx = report_docx(document(*both), None)
    assert as_read(docx, tmp_path) == as_read(report_docx(new, None), tmp_path)
    assert as_read(docx, tmp_path, "reject") == as_read(report_docx(old, None), tmp_path)

    xml = etree.fromstring(zipfile.ZipFile(io.BytesIO(docx)).read("word/document.xml"))
    deleted = xml.xpath("//w:del//w:delText/text()", namespaces=xml.nsmap)
    assert deleted == ["0.21", "An old remark.", "0.21", "Gone", "1.00"]
    assert len(xml.xpath("//w:trPr/w:del | //w:trPr/w:ins", namespaces=xml.nsmap)) == 2

    moved = only_what_moved(both)
    assert same not in moved
    assert [len(block.body) for block in moved if isinstance(block, Table)] == [3]


@pytest.mark.parametrize("effect", [0.4, 0.0])
def test_the_page_is_in_the_reports_words(tmp_path, effect):
    old, new = (made_up.analysed(tmp_path, made_up.pupils(e), model={"estimator": "ols"}) for e in (0.4, effect))
    page = changes_files([(tmp_path / "a.json", old), (tmp_path / "b.json", new)], "Verdict.", {})["changes.html"]
    was = f'<del class="moved">{old.estimates[0].effect_size:.2f}</del>'
    assert (was in page) == (effect == 0)
    assert ("No sentence, table or figure of the report changed." in page) == (effect == 0.4)
