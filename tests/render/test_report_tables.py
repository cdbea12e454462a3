"""The report's own tables, from a block to the documents and tables.xlsx. All numbers are synthetic."""

import io
import json
import math

import openpyxl
import pytest
from IPython.core.formatters import DisplayFormatter
from markupsafe import Markup
from nbformat.v4 import new_code_cell, new_output

from render import specimen
from render.documents import body, read
from trialbook.context import TABLE_MIME
from trialbook.render.to_excel import tables_xlsx
from trialbook.report import numbers
from trialbook.report.blocks import Line, Table, rating
from trialbook.report.display import great_table, output
from trialbook.report.numbers import BLANK, combined, count, interval, number

EFFECTS = Table(
    "effects",
    "Effects",
    "Outcome",
    [("Tutoring", "n (missing)"), ("Tutoring", "Mean (SD)"), "Effect size (95% CI)", "p"],
    [
        Line(
            "Reading",
            [
                numbers.count_and_missing(1204, 16),
                numbers.mean_and_sd(101.2468, 14.8642, 2),
                interval(0.21357, 0.10468, 0.32246),
                numbers.p_value(0.00012),
            ],
            "Primary",
        ),
        Line(
            "Maths",
            [numbers.count_and_missing(None, 30), BLANK, interval(-0.5, None, 0.125), numbers.p_value(0.0496)],
            "Secondary",
            indent=True,
        ),
        Line("Writing", [count(8), "", "Not estimated", BLANK], "Primary"),
    ],
    ["Means are unadjusted."],
)
AWKWARD = Table(
    "awkward",
    " A  <b>\ncaption ",
    "",
    [(specimen.AWKWARD[0], "a"), "{{b}}", (specimen.AWKWARD[0], "c")],
    [
        Line("Label alone", ["", "", ""]),
        *(Line(label, [label, "\x07 x  y", rating("pound", 2)], label, indent=True) for label in specimen.AWKWARD),
    ],
    specimen.AWKWARD,
    align="left",
)


def cell_of(table, *mimes):
    data, about = output(table, protected=False)
    data = json.loads(json.dumps({mime: data[mime] for mime in mimes or data}, allow_nan=False))
    return new_code_cell(outputs=[new_output("display_data", data, metadata={"trialbook": about})])


def sheet_of(table):
    return openpyxl.load_workbook(io.BytesIO(tables_xlsx(read(cell_of(table)))))["Table 1"]


def values(sheet, first, last):
    return [[cell.value for cell in row] for row in sheet[first:last]]


def one_column(heading, *cells):
    return Table("t", "T", "Row", [heading], [Line(str(i), [cell]) for i, cell in enumerate(cells)])


@pytest.mark.parametrize("table", [EFFECTS, AWKWARD, one_column("", "1")], ids=lambda table: table.name)
def test_the_data_give_the_table_that_an_earlier_releases_html_gives(table):
    assert "<table" in body(cell_of(table, TABLE_MIME))
    assert body(cell_of(table, TABLE_MIME)) == body(cell_of(table, "text/html"))


def test_the_html_is_not_read_where_there_are_data():
    cell = cell_of(EFFECTS)
    cell.outputs[0].data["text/html"] = "<p>Other</p>"
    assert body(cell) == body(cell_of(EFFECTS))


def test_a_great_table_shows_its_data_only_until_a_user_changes_it():
    table = great_table(EFFECTS)
    shown, changed = (DisplayFormatter().format(each)[0] for each in (table, table.cols_hide("c3")))
    assert shown[TABLE_MIME] == output(EFFECTS, protected=False)[0][TABLE_MIME] and "text/html" in shown
    assert TABLE_MIME not in changed and "text/html" in changed


def test_markup_in_a_table_is_refused():
    with pytest.raises(TypeError, match="not markup"):
        output(one_column("n", Markup("<b>1</b>")), protected=False)


def test_each_number_has_a_cell_and_a_heading_of_its_own_and_is_unrounded():
    sheet = sheet_of(EFFECTS)
    _ = None
    assert values(sheet, 4, 11) == [
        ["Outcome", "Tutoring", _, _, _, "Effect size (95% CI)", _, _, "p"],
        [_, "n (missing)", _, "Mean (SD)", _, _, _, _, _],
        [_, "n", "missing", "mean", "SD", "estimate", "lower", "upper", _],
        ["Primary", _, _, _, _, _, _, _, _],
        ["Reading", 1204, 16, 101.2468, 14.8642, 0.21357, 0.10468, 0.32246, 0.00012],
        ["Writing", 8, _, _, _, "Not estimated", _, _, "–"],
        ["Secondary", _, _, _, _, _, _, _, _],
        ["Maths", "–", 30, "–", _, -0.5, "–", 0.125, 0.0496],
    ]
    assert {"A4:A6", "B4:E4", "B5:C5", "F4:H5", "I4:I6", "F9:H9"} <= set(map(str, sheet.merged_cells.ranges))
    assert (sheet.freeze_panes, sheet["A13"].value) == ("A7", "Means are unadjusted.")


@pytest.mark.parametrize(
    ("printed", "value", "pattern"),
    [
        (number(-1234.5678), -1234.5678, "#,##0.00"),
        (number(1.234e-12, 13), 1.234e-12, "0.00E+00"),
        (numbers.plain(2.5004, 3), 2.5004, "#,##0.0"),
        (numbers.percent(0.12345), 0.12345, "#,##0.0%"),
        (numbers.p_value(0.00002), 0.00002, '[<0.001]"<0.001";0.000'),
        (numbers.probability(0.9991), 0.9991, '[>0.99]">0.99";0.00'),
        (numbers.months(2), 2, "+0;-0;0"),
        (numbers.pounds(12.346), 12.346, '"£"#,##0.00'),
        (rating("padlock", 3), 3, '0" of 5 padlocks"'),
        (number(math.inf), "inf", "General"),
        ("2023", "2023", "General"),
    ],
)
def test_a_format_shows_what_the_report_prints(printed, value, pattern):
    cell = sheet_of(one_column("Value", printed))["B5"]
    assert (cell.value, cell.number_format) == (value, pattern)


def test_numbers_of_one_name_share_a_column_and_words_have_their_own():
    cells = [interval(2.0, 1.0, 3.0), numbers.limits(4.0, 5.0) + " points", "=1+1 " + number(6.0)]
    sheet = sheet_of(one_column("Effect", *cells))
    assert values(sheet, 5, 8) == [
        [None, "estimate", "lower", "upper", "unit or note"],
        ["0", 2, 1, 3, None],
        ["1", None, 4, 5, "points"],
        ["2", 6, None, None, "=1+1"],
    ]
    assert sheet["E8"].data_type == "s"


def test_a_column_of_mixed_summaries_has_its_numbers_in_the_order_of_its_cells():
    three = combined("{n}/{N} ({missing})", n=count(1), N=count(2), missing=count(3))
    median = numbers.bracketed(median=count(6), min=count(7), max=count(8))
    sheet = sheet_of(one_column("Summary", numbers.count_and_missing(4, 5), three, median))
    assert values(sheet, 5, 8) == [
        [None, "median or n", "N", "missing", "min", "max"],
        ["0", 4, None, 5, None, None],
        ["1", 1, 2, 3, None, None],
        ["2", 6, None, None, 7, 8],
    ]


@pytest.mark.parametrize(("heading", "names"), [("ELPD (SE)", ["ELPD", "SE"]), ("Fit", ["value 1", "value 2"])])
def test_numbers_without_names_are_headed_from_their_column(heading, names):
    sheet = sheet_of(one_column(heading, combined("{} ({})", number(1.5), number(0.25))))
    assert values(sheet, 5, 6) == [[None, *names], ["0", 1.5, 0.25]]


def test_a_sentence_with_numbers_in_it_stays_a_sentence():
    sheet = sheet_of(one_column("Sample", combined("{} pupils in {} schools", count(800), count(40))))
    assert values(sheet, 4, 5) == [["Row", "Sample"], ["0", "800 pupils in 40 schools"]]
