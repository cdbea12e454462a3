import copy
import pickle

import pytest
from markupsafe import Markup

from trialbook.report import numbers
from trialbook.report.printed import Number, combined
from trialbook.report.words import listed


@pytest.mark.parametrize(
    ("value", "places", "text"),
    [
        (0.045, 2, "0.05"),
        (-0.045, 2, "−0.05"),
        (2.675, 2, "2.68"),
        (-0.004, 2, "0.00"),
        (1234567.5, 0, "1,234,568"),
        (1.234e-12, 13, "1.23e−12"),
        (None, 2, "–"),
    ],
)
def test_halves_go_away_from_zero_and_zero_has_no_sign(value, places, text):
    assert numbers.number(value, places) == text


def test_tiny_units_keep_their_figures():
    assert numbers.number(0.000321, numbers.places_for(0.0015)) == "0.0003"
    assert numbers.places_for(None, 15.0) == 2


def test_no_probability_is_printed_as_certain():
    assert [numbers.p_value(p) for p in (0.0, 0.00099, 0.001, 0.0496)] == ["<0.001", "<0.001", "0.001", "0.050"]
    assert [numbers.probability(p) for p in (0.0, 0.5, 0.995)] == ["<0.01", "0.50", ">0.99"]


def test_a_total_with_a_withheld_part_is_withheld():
    assert (numbers.total([3, 4]), numbers.total([3, None])) == (7, None)


def test_lists_read_as_english():
    assert [listed(parts) for parts in ([], ["a"], ["1,200", "b", "c"])] == ["", "a", "1,200, b and c"]
    assert listed(["a, b", "c"]) == "a, b; and c"


@pytest.mark.parametrize(
    ("printed", "piece"),
    [
        (numbers.number(-1234.5678), Number("−1,234.57", -1234.5678, 2)),
        (numbers.number(1.234e-12, 13), Number("1.23e−12", 1.234e-12, 2, "scientific")),
        (numbers.plain(2.5004, 3), Number("2.5", 2.5004, 1)),
        (numbers.percent(0.12345), Number("12.3%", 0.12345, 1, "percent")),
        (numbers.p_value(0.00002), Number("<0.001", 0.00002, 3, "below")),
        (numbers.probability(0.9991), Number(">0.99", 0.9991, 2, "above")),
        (numbers.months(2), Number("+2", 2, 0, "signed")),
        (numbers.pounds(1200.004), Number("£1,200", 1200.004, 0, "pounds")),
        (numbers.count(None), Number("–", None)),
    ],
)
def test_a_printed_number_remembers_its_value_and_how_it_was_printed(printed, piece):
    assert (printed, printed.pieces) == (piece.text, (piece,))


def test_a_composite_keeps_each_number_under_its_name_and_a_blank_keeps_its_place():
    cell = "Odds ratio " + numbers.interval(1.234, None, 2.345, 1) + " [a]"
    assert cell == "Odds ratio 1.2 (–, 2.3) [a]"
    kept = [(piece.name, piece.value) for piece in cell.pieces if isinstance(piece, Number)]
    assert kept == [("estimate", 1.234), ("lower", None), ("upper", 2.345)]
    assert copy.deepcopy(cell).pieces == pickle.loads(pickle.dumps(cell)).pieces == cell.pieces


def test_braces_in_a_part_are_text():
    assert combined("{} ({arm})", numbers.count(3), arm="{n}").pieces == (Number("3", 3), " (", "{n}", ")")


def test_a_printed_number_beside_markup_is_escaped():
    small, bold = numbers.p_value(0.0), Markup("<b>p</b>")
    assert (small + bold, bold + small) == (Markup("&lt;0.001<b>p</b>"), Markup("<b>p</b>&lt;0.001"))
    with pytest.raises(TypeError, match="Markup"):
        combined("{} {}", bold, small)
