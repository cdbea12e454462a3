import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_output

from render import specimen
from render.documents import body, html_text, read
from render.specimen import front, gt, outcomes, prose, shown, table, text
from trialbook.errors import InputError
from trialbook.render.document import Front, contents, text_of
from trialbook.render.notebook import without_paths
from trialbook.render.pictures import read_picture
from trialbook.render.theme import palette
from trialbook.render.to_html import report_html, review_html
from trialbook.style import contrast


def test_the_first_front_counts_and_none_gives_plain_defaults():
    assert read(front(), front(title="Later")).front.title == "Reading Together"
    assert read(text("words")).front == Front()


def test_empty_headings_are_dropped_at_every_depth():
    document = read(
        text("# Kept\n\n## Empty\n\n### Empty too"),
        new_code_cell("report.compliance()"),
        prose(""),
        text("## Full\n\nwords\n\n# Review only"),
        prose("<p>detail</p>", review=True),
        text("# Last, [linked](#empty)\n\nwords\n\n## Trailing"),
    )
    assert [text_of(h.children) for h in contents(document.report)] == ["Kept", "Full", "Last, linked"]
    assert 'href="#empty"' not in report_html(document)
    assert 'id="review-only"' in review_html(document)


def test_heading_levels_have_no_gaps_and_anchors_do_not_repeat():
    headings = contents(read(text("## Cost\n\n#### Cost\n\na\n\n# Cost\n\nb")).report)
    assert [(h.attrs["level"], h.attrs["anchor"]) for h in headings] == [
        ("1", "cost"),
        ("2", "cost-2"),
        ("1", "cost-3"),
    ]


def test_review_material_is_in_the_review_alone_and_moves_no_number(document):
    report, review = html_text(report_html(document)), html_text(review_html(document))
    for words in ("Fitted by REML", "Exclusions", "report.compliance()", "Look first", "ab12", "UserWarning"):
        assert words in review and words not in report
    for words in ("Table 2: Outcomes by arm", "Table 6: Labels", "Figure 2: Our own plot", "printed <b>"):
        assert words in review and words in report
    assert review.index("Look first") < review.index("trialbook.Report") < review.index("ab12")
    assert "/home" not in review


def test_a_cell_tagged_review_is_left_out_whole():
    cell = outcomes()
    cell.metadata["tags"] = ["review"]
    assert body(cell, text("note", metadata={"tags": ["review"]})) == ""


def test_the_same_inputs_give_the_same_html_despite_random_ids():
    def build():
        figure = shown("image/svg+xml", specimen.plot.__wrapped__("svg"))
        return read(front(), table({"a": [1]}, title="Own"), figure)

    assert gt({"a": [1]}) != gt({"a": [1]})
    first, second = build(), build()
    assert report_html(first) == report_html(second)
    assert review_html(first) == review_html(second)


def test_a_reference_in_prose_falls_back_to_its_words():
    html = body(prose('<p><a class="tb-ref" data-ref="table.absent">the flow table</a></p>'))
    assert html == "<p>the flow table</p>\n"


def test_scripts_handlers_and_outside_resources_are_left_out():
    html = body(
        shown(
            "text/html",
            '<p onclick="x()" style="background:url(http://example.invalid)">kept<script>x()</script>'
            '<a href="javascript:x()"> too</a></p><img src="http://example.invalid/a.png">'
            '<link rel="stylesheet" href="a.css"><iframe src="a.html"></iframe><style>p{}</style>',
        )
    )
    assert html == "<p>kept too</p>\n"


def test_an_svg_loses_scripts_and_outside_resources():
    picture = read_picture(
        b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 20" onload="x()"><script>x()</script>'
        b'<style>@import url(a.css);</style><image href="http://example.invalid/a.png"/><rect id="r" width="1"/>'
        b'<use href="#r"/></svg>'
    )
    assert not any(word in picture.data for word in (b"x()", b"a.css", b"example"))
    assert b'<rect id="i0"' in picture.data and b'href="#i0"' in picture.data
    assert (picture.width, picture.height) == (30, 15)


def test_a_data_frame_is_a_table_like_any_other():
    frame = pd.DataFrame({"Year": ["One", "Two"], "Pupils": [12, 7]})
    about = {"trialbook": {"name": "years", "caption": "Pupils by year"}}
    _citation, plain, indexed = read(
        shown("text/html", frame._repr_html_(), cell=about), shown("text/html", frame.set_index("Year")._repr_html_())
    ).report
    for found in (plain, indexed):
        rows = [[text_of(cell.content) for cell in row.cells] for row in (*found.head, *found.body)]
        assert rows == [["Year", "Pupils"], ["One", "12"], ["Two", "7"]]
        assert [cell.align for cell in found.body[0].cells] == ["left", "right"]
    assert (plain.number, plain.name, indexed.number) == (1, "years", None)


def test_a_great_table_keeps_its_structure():
    _citation, found = read(outcomes()).report
    assert (found.name, found.caption, found.notes) == ("outcomes", ("Outcomes by arm",), (("Means are unadjusted.",),))
    assert [(c.column, c.colspan, c.rowspan) for c in found.head[0].cells[:3]] == [(0, 1, 2), (1, 2, 1), (3, 2, 1)]
    assert [cell.column for cell in found.head[1].cells] == [1, 2, 3, 4]
    assert found.body[0].cells[0].stub and found.columns == 8


def test_what_a_plotting_call_returns_is_not_shown():
    returned = ["[<matplotlib.lines.Line2D at 0x7f3a>]", "<Axes: xlabel='x'>", "Text(0.5, 1.0, 'Title')", "<10", "42"]
    assert html_text(body(*(shown("text/plain", words) for words in returned))) == "<10 42"


def test_a_notebook_that_failed_is_not_exported():
    cell = new_code_cell("1 / 0", outputs=[new_output("error", ename="ZeroDivisionError", evalue="no", traceback=[])])
    with pytest.raises(InputError, match=r"Cell 2 failed \(ZeroDivisionError"):
        read(text("words"), cell)


@pytest.mark.parametrize(
    ("warning", "shortened"),
    [
        ("/tmp/ipykernel_9/41.py:2: UserWarning: 1/2", "cell:2: UserWarning: 1/2"),
        (r"C:\Users\A B\env\pandas\frame.py:7: old", "frame.py:7: old"),
    ],
)
def test_warnings_lose_their_folders(warning, shortened):
    assert without_paths(warning) == shortened


@pytest.mark.parametrize("colour", ["#ffffff", "#ffff00", "#777777", "#ff0000", "#00a0e0", "#000000"])
def test_text_is_legible_whatever_the_colour(colour):
    assert contrast("#000000", "#ffffff") == pytest.approx(21)
    colours = palette(colour)
    assert min(contrast(colours.fill, colours.on_fill), contrast(colours.ink, colours.tint)) >= 4.5
