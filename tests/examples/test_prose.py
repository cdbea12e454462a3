import nbformat
import pytest

from examples.trials import ROOT, SYNTHETIC, estimate, results_of
from report.prose import leaks, prose_of


@pytest.mark.parametrize("name", [*SYNTHETIC, "star"])
def test_no_column_or_expression_reaches_the_prose(name):
    assert leaks(results_of(name)) == []


@pytest.mark.parametrize("name", ["maths_champions", "star"])
def test_a_finished_example_has_nothing_left_to_write(name):
    assert not any("unwritten" in cell.source for cell in nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4).cells)


def test_a_made_up_cost_says_so_wherever_it_is_shown():
    for section in ("cost_summary", "summary", "cost", "cost_rating"):
        assert "illustrative" in prose_of(results_of("maths_champions"), section)


def test_the_summary_says_which_cohort_it_is_about():
    assert "Among students in the first cohort" in prose_of(results_of("maths_for_life"), "key_conclusions")


def test_a_raw_score_is_a_check_and_no_second_finding():
    results = results_of("catch_up_numeracy")
    assert "raw" not in prose_of(results, "key_conclusions")
    assert "As a check, the analysis of the raw maths score gave" in prose_of(results, "secondary")
    assert estimate(results, "association", "dosage") and estimate(results, "association", "fidelity")
