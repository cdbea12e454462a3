"""Citations in the narrative, in one list with the sources of the methods."""

import json

import pytest

from render import specimen
from render.documents import body, html_text, pdf_pages, read, word_text
from render.specimen import prose, text
from trialbook.api.library import library
from trialbook.errors import InputError
from trialbook.plan.load import Origin
from trialbook.plan.reporting import Appearance
from trialbook.render.to_pdf import report_pdf
from trialbook.render.to_word import report_docx
from trialbook.report.blocks import reference_list
from trialbook.report.sources import HEDGES, LEE

BIB = r"""
@book{zed, author = {Zed, Ann}, title = {Made-up {R\&D} under <10}, year = {2001}, publisher = {Nobody}}
@article{abe:2, author = {Abé, Bo}, title = {An invented paper}, year = {2002}, journal = {No Journal}}
@book{unused, author = {Never, Cited}, title = {Left out}, year = {2003}}
@article{mine, author = {Hedges, Larry V.}, title = {Effect Sizes in Cluster-Randomized Designs}, year = {2007}}
"""
NUMBERED = """<?xml version="1.0"?>
<style xmlns="http://purl.org/net/xbiblio/csl" class="in-text" version="1.0">
<info><title>Numbers</title><id>numbers</id><updated>2020-01-01T00:00:00+00:00</updated></info>
<citation><layout prefix="[" suffix="]" delimiter=","><text variable="citation-number"/></layout></citation>
<bibliography second-field-align="flush"><layout><text variable="citation-number" suffix=". "/>
<names variable="author"><name form="short"/></names></layout></bibliography>
</style>"""
LIST = prose(str(reference_list([HEDGES.reference, LEE.reference]).html))


def front(folder, files=None, **keys):
    for name, content in (files or {"sources.bib": BIB}).items():
        (folder / name).write_text(content, encoding="utf-8")
    about = Appearance(**{"bibliography": ["sources.bib"]} | keys)
    return specimen.front(library=library(about, Origin(folder / "trial.yml"), [HEDGES, LEE]))


def test_what_is_cited_and_the_methods_sources_are_in_one_list_in_every_format(tmp_path):
    narrative = "So [see @zed, p. 3; @abe:2]: @zed [p. 4] agrees [-@mine].[^1]\n\n[^1]: As @abe:2 does."
    cells = front(tmp_path), text(narrative), text("# References"), LIST
    document = read(*cells)
    for words in html_text(body(*cells)), word_text(report_docx(document, None)), pdf_pages(report_pdf(document))[-1]:
        assert "So (see Zed 2001, 3; Abé 2002): Zed (2001, 4) agrees (2007)." in words
        places = [words.index(entry) for entry in ("Abé, Bo", "Hedges, Larry", "Lee, D. S.", "Zed, Ann")]
        assert places == sorted(places) and words.count("Hedges") == 1
        assert "R&D" in words and "<10" in words and "Never" not in words and "@" not in words
    assert "As Abé (2002) does." in html_text(body(*cells))


def test_what_is_not_a_citation_is_left_as_typed(tmp_path):
    typed = r"Write to a@zed.org or @someone; `[@zed]`, \@zed, [\@zed], <https://example.org/@zed> and [a, b]."
    assert html_text(body(front(tmp_path), text(typed))) == (
        "Write to a@zed.org or @someone; [@zed], @zed, [@zed], https://example.org/@zed and [a, b]."
    )


def test_a_style_numbers_them_in_order_and_a_list_is_added_if_the_notebook_has_none(tmp_path):
    about = front(tmp_path, {"sources.bib": BIB, "numbers.csl": NUMBERED}, csl="numbers.csl")
    aside = text("Only here [@unused].", metadata={"tags": ["review"]})
    words = html_text(body(about, aside, text("One [@zed]."), text("Two [@abe:2], and [@zed].")))
    assert words == "One [1]. Two [2], and [1]. References 1. Zed 2. Abé 3. Hedges 4. Lee"


def test_ris_and_csl_json_are_read(tmp_path):
    item = {"id": "j", "type": "book", "author": [{"family": "Jay"}], "issued": {"date-parts": [[1999]]}, "title": "J"}
    files = {"a.ris": "TY  - BOOK\nID  - r\nAU  - Ray, A\nPY  - 1998\nTI  - R\nER  - \n", "b.json": json.dumps([item])}
    assert "(Ray 1998; Jay 1999)" in body(front(tmp_path, files, bibliography=list(files)), text("[@r; @j]"))


def test_every_unknown_key_is_named_with_its_cell(tmp_path):
    with pytest.raises(InputError, match=r"(?s)Cell 2: @zedd is not.*mean @zed\?.*Cell 3: @other.*Cell 3: @unusde"):
        read(front(tmp_path), text("[@zedd]"), text("[@zed; @other] and @unusde"))


@pytest.mark.parametrize(
    ("files", "keys", "told"),
    [
        ({"sources.bib": "@book{x, title = {"}, {}, "sources.bib: This cannot be used"),
        ({"sources.bib": BIB, "s.csl": "<style"}, {"csl": "s.csl"}, "s.csl: This cannot be used"),
        ({"other.bib": BIB}, {}, "report.bibliography: cannot read 'sources.bib'"),
        ({"a.docx": ""}, {"bibliography": "a.docx"}, "export it as: .bib"),
    ],
)
def test_a_file_that_cannot_be_used_is_named(tmp_path, files, keys, told):
    with pytest.raises(InputError, match=told):
        read(front(tmp_path, files, **keys), text("[@zed]"))


def test_without_a_bibliography_a_citation_is_warned_of_and_the_methods_sources_are_listed():
    cells = specimen.front(), text("As shown [@zed], by a@b.org and `[@code]`."), LIST
    assert read(*cells).warnings == (
        "Cell 2: [@zed] is printed as typed, because the params name no report.bibliography.",
    )
    assert "Lee, D. S. (2009). Training, wages" in body(*cells)
