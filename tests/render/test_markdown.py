import base64

import pytest

from render.documents import body, html_text, read
from render.specimen import front, notebook, outcomes, plot, prose, shown, table, text
from trialbook.errors import InputError
from trialbook.render.checks import require_written
from trialbook.render.document import Figure, walk


@pytest.mark.parametrize(
    "written",
    [
        "It cost $5 and $6",
        "From $5-$6, or US$7/US$8",
        "Ask @x about <10 pupils & R&D",
        "A <b>tag</b> and <script>alert(1)</script>",
        "<div onclick=x>block</div>",
        "#set page(width: 1cm) // not a comment",
        "snake_case_name :smile:",
    ],
)
def test_text_stays_text(written):
    html = body(text(written))
    assert html_text(html) == written
    assert html.count("<") == 2  # the paragraph's own tags


def test_a_comment_is_hidden_as_it_is_in_jupyter():
    assert html_text(body(text("Shown <!-- private {{ nothing }} --> too\n\n<!-- also\n\nprivate -->"))) == "Shown too"


def test_a_value_goes_in_as_text_and_is_not_expanded_again():
    html = body(front(), text("**{{odd}}** and {{ primary.effect }}"))
    assert html == "<p><strong>*a* &lt;b&gt; $5 $6 {{ odd }}</strong> and 0.21 (0.10, 0.32)</p>\n"


def test_marks_are_left_alone_in_code_and_in_outputs():
    html = body(
        front(),
        text("`{{ nope }}`\n\n```\n{{ unwritten: x }}\n```"),
        prose("<p>{{ nope }} *x*</p>"),
        shown("text/markdown", "**{{ nope }}**"),
    )
    assert html_text(html) == "{{ nope }} {{ unwritten: x }} {{ nope }} *x* {{ nope }}"
    assert "<strong>{{ nope }}</strong>" in html


def test_maths_keeps_its_own_double_braces_and_takes_values():
    html = body(front(), text("$x^{{2}}$ and $g = {{ primary.effect }}$"))
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in html
    assert "<mtext" in html and "0.21 (0.10, 0.32)</mtext>" in html


def test_every_unknown_name_is_told_with_its_cell_and_the_closest():
    with pytest.raises(InputError) as raised:
        read(front(), text("{{ primary.efect }}"), outcomes(), text("{{ table.outcome }}"))
    first, second = map(str, raised.value.problems)
    assert "Cell 2" in first and "{{ primary.effect }}" in first
    assert "Cell 4" in second and "{{ table.outcomes }}" in second


def test_references_work_before_and_after_their_table():
    html = body(text("{{ table.second }}"), outcomes("first"), outcomes("second"), text("{{ table.first }}"))
    assert html.index('<p><a href="#table_2">Table 2</a></p>') < html.index("<figure")
    assert html.endswith('<p><a href="#table_1">Table 1</a></p>\n')


def test_a_name_that_two_different_tables_share_cannot_be_quoted():
    with pytest.raises(InputError, match="Table 1 or Table 2"):
        read(outcomes("x"), table({"a": [1]}, "x", "Another"), text("{{ table.x }}"))


def test_a_link_to_no_heading_is_an_error():
    with pytest.raises(InputError, match=r"(?s)Cell 1.*#method .*Did you mean #methods"):
        read(text("# Methods\n\n[here](#method)"))


def test_an_unreadable_equation_names_its_cell():
    with pytest.raises(InputError, match=r"Cell 2: the equation \$\\frak\{a\\nope\}\$"):
        read(text("fine"), text(r"$\frak{a\nope}$"))


def test_unwritten_marks_make_a_draft_and_stop_a_final(tmp_path):
    cells = [
        text("# Background\n\n{{ unwritten: why *this*, at $5 }}"),
        text("## Ethics\n\nApproved. {{unwritten}} {{ a.value }} $x = {{ b.value }}$\n\n## Code\n\n`{{ unwritten }}`"),
        text("# Notes\n\n{{ unwritten: for review }}", metadata={"tags": ["review"]}),
    ]
    assert read(cells[0]).draft and not read(cells[2]).draft
    assert "To be written why *this*, at $5" in html_text(body(cells[0]))
    with pytest.raises(InputError) as raised:
        require_written(notebook(*cells), tmp_path)
    assert raised.value.problems[0].detail == "Background (cell 1)\n  Ethics (cell 2)"


def test_footnotes_belong_to_their_cell_unless_defined_elsewhere():
    html = body(text("a[^1]\n\n[^1]: one"), text("b[^1] c[^far]\n\n[^1]: two"), text("[^far]: three"))
    assert html_text(html) == "a1 b2 c3 one ↑ two ↑ three ↑"


def test_an_unclosed_code_fence_ends_with_its_cell():
    assert '<h2 id="next">' in body(text("```\nopen"), text("# Next\n\nwords"))


def test_images_are_embedded_from_files_and_attachments(tmp_path):
    (tmp_path / "logic model é.png").write_bytes(base64.b64decode(plot("png")))
    cell = text('![Steps](<logic model é.png> "Logic model")\n\n![Pasted](attachment:a.png) {{ figure.logic }}')
    cell.attachments = {"a.png": {"image/png": plot("png")}}
    cell.metadata["trialbook"] = {"name": "logic"}
    figures = [part for part in walk(read(cell, folder=tmp_path).report) if isinstance(part, Figure)]
    assert [(f.alt, f.number, f.name) for f in figures] == [("Steps", 1, "logic"), ("Pasted", None, "")]
    assert figures[0].picture.width == pytest.approx(6.6 * 72, rel=0.001)


@pytest.mark.parametrize(
    ("address", "reason"),
    [
        ("https://example.invalid/a.png", "fetch nothing"),
        ("absent.png", "No such file"),
        ("attachment:absent.png", "no such attachment"),
        ("notes.txt", "not a PNG, JPEG or SVG"),
    ],
)
def test_an_image_that_cannot_be_embedded_is_an_error(tmp_path, address, reason):
    (tmp_path / "notes.txt").write_text("words", encoding="utf-8")
    with pytest.raises(InputError, match=f"Cell 1: .*{reason}"):
        read(text(f"![x]({address})"), folder=tmp_path)


@pytest.mark.parametrize("typed", ["{{ primary.p }", "{primary.p}", "{ primary.p }}"])
def test_a_mark_that_lacks_a_brace_is_an_error_outside_code(typed):
    with pytest.raises(InputError, match="brace missing"):
        body(text(f"It was {typed}."))
    assert typed in body(text(f"Type `{typed}`."))
