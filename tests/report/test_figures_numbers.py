"""The numbers drawn are the results': marks are read back against the printed axes, as a reader would."""

import re

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.text import Text

from report.test_figures import check_layout, specimen, texts
from trialbook.report import figures
from trialbook.report.words import Words
from trialbook.results.model import Protection

BLUE = "#1f4e79"


def axis(plot, vertical=False, log=False):
    """From a position on the figure to the value that the tick labels give it, for a figure with one panel."""
    ticks = [
        (
            text.get_position()[vertical] - vertical * 0.34 * 8,
            float(found[1].replace("−", "-")),
        )  # less the baseline's drop
        for text in plot.figure.findobj(Text)
        if (found := re.fullmatch(r"(−?[\d.]+)%?", text.get_text()))
        and text.get_ha() == ("right" if vertical else "center")
    ]
    places, values = np.array(ticks).T
    values = np.log(values) if log else values
    line = np.polynomial.Polynomial.fit(places, values, 1)
    assert len(ticks) >= 3 and line(places) == pytest.approx(values)
    return lambda at: np.exp(line(np.array(at))) if log else line(np.array(at))


def lines(plot, colour=BLUE):
    return [line for line in plot.figure.findobj(Line2D) if to_hex(line.get_color()) == colour]


def bars(plot, colour=BLUE):
    """Each one's middle and height."""
    patch = next(patch for patch in plot.figure.findobj(PathPatch) if to_hex(patch.get_facecolor()) == colour)
    corners = patch.get_path().vertices.reshape(-1, 5, 2)[:, :4]
    return axis(plot)(corners[..., 0].mean(axis=1)), axis(plot, vertical=True)(corners[..., 1].min(axis=1))


def forest(results, rows=None):
    return figures.forest(Words(results), results.estimates if rows is None else rows, "forest", "Effects")


def test_forest_marks_and_prints_each_effect_size():
    sizes, _ = forest(specimen())
    drawn = [axis(sizes)(line.get_xdata()) for line in lines(sizes)[:4]]
    assert np.concatenate(drawn) == pytest.approx([-0.03, 0.27, 0.12, -0.4, -0.02, -0.21])
    assert {"0.12 (−0.03, 0.27)", "−0.21 (−0.40, −0.02)", "900; 880"} <= set(texts(sizes))
    assert "Primary analysis: 0.12 (−0.03, 0.27)" in sizes.alt
    assert "credible" in sizes.note


def test_risk_ratios_have_their_own_log_axis():
    results = specimen()
    _, ratios = forest(results)
    drawn = [axis(ratios, log=True)(line.get_xdata()) for line in lines(ratios)[:2]]
    assert np.concatenate(drawn) == pytest.approx([0.8, 2.8, 1.5])
    assert [ratios.name, *(plot.name for plot in forest(results, ratios.source))] == ["forest_ratios", "forest"]


@pytest.mark.parametrize("limits", [(0.0, 1e300), (1e-5, 1e5), (None, None), (0.999, 1.001)])
def test_any_risk_ratio_can_be_drawn(limits):
    results = specimen()
    row = results.estimates[-1].changed(risk_ratio=1, risk_ratio_low=limits[0], risk_ratio_high=limits[1])
    check_layout(*forest(results, [row]))


def test_forest_skips_what_failed_and_cuts_a_vast_interval_short():
    results = specimen()
    row = results.estimates[1]
    assert forest(results, [row.changed(failure="It did not converge."), row.changed(effect_size=None)]) == []
    (plot,) = forest(results, [row, row, row.changed(effect_low=-40, effect_high=40)])
    assert "−0.21 (−40.00, 40.00)" in texts(plot) and "arrow" in plot.note
    assert abs(axis(plot)(0)) < 2


def test_a_long_forest_is_split_between_groups_and_loses_no_row():
    results = specimen(("A", "B", "Control"))
    rows = [results.estimates[2].changed(arm=arm, effect_size=i / 100) for i in range(20) for arm in "AB"]
    plots = forest(results, rows)
    assert [(plot.name, plot.caption) for plot in plots] == [
        ("forest", "Effects (1 of 2)"),
        ("forest_2", "Effects (2 of 2)"),
    ]
    assert [list(plot.source) for plot in plots] == [rows[::2], rows[1::2]]


def test_flow_gives_each_stage_its_counts():
    (plot,) = figures.flow(Words(specimen()))
    drawn = " ".join(texts(plot)).replace(": ", " ")
    assert "Declined Reading 320 schools" in drawn and "Randomised 80 schools, 2,000 pupils" in drawn
    for phrase in (
        "Allocated 40 schools, 1,000 pupils Pupils per school mean 25.6, SD 4.3",
        "Listed no pupils 1 school (about 27 pupils)",
        "Received as allocated 39 schools, 993 pupils Did not receive 7 pupils",
        "Reading 39 schools, 970 pupils",
        "Lost to follow-up 80 pupils Whole schools 3 (50 pupils) Closed 3 (50 pupils) Other pupils 30 Reading 0 15",
        "Post-tested 37 schools, 920 pupils",
        "Not analysed 20 pupils Reading before missing 20",
        "Analysed 37 schools, 900 pupils",
    ):
        assert drawn.count(phrase) == 2, phrase


def test_flow_never_works_out_a_withheld_or_small_count():
    results = specimen()
    losses = [
        loss.changed(pupils=None) if loss.column or loss.reason == "Reading 1" else loss for loss in results.losses
    ]
    (plot,) = figures.flow(Words(results.changed(losses=losses, disclosure=Protection(threshold=10))))
    drawn = " ".join(texts(plot)).replace(": ", " ").lower()
    for phrase in (
        "receive number of pupils",
        "follow-up number of pupils",
        "other pupils",
        "analysed number of pupils",
    ):
        assert drawn.count(f"{phrase} withheld") == 2, phrase


def test_flow_gives_a_total_that_tells_none_of_its_withheld_parts():
    results = specimen()
    losses = [loss.changed(pupils=None) if loss.after == "randomised" else loss for loss in results.losses]
    (plot,) = figures.flow(Words(results.changed(losses=losses, disclosure=Protection(threshold=10))))
    pupils = {row.stage: row.pupils for row in results.flow if row.arm == "Control"}
    drawn = " ".join(" ".join(texts(plot)).replace(": ", " ").split())
    assert drawn.count(f"Lost to follow-up {pupils['randomised'] - pupils['post_tested']} pupils") == 2


def histogram(**changes):
    results = specimen()
    return figures.distributions(Words(results.changed(histograms=[results.histograms[0].changed(**changes)])))[0]


def test_histogram_bars_are_shares_of_the_arm():
    plot = histogram()
    assert np.ravel(bars(plot)) == pytest.approx([5, 15, 25, 35, 10, 40, 30, 20])
    assert "n = 1,000; at floor 1.2%; at ceiling 15.0%" in texts(plot)


def test_a_merged_bar_keeps_its_area_and_a_withheld_one_is_not_drawn():
    plot = histogram(edges=(0, 20, 30, 40), counts=(500, None, 200), at_floor=None)
    assert np.ravel(bars(plot)) == pytest.approx([10, 35, 25, 20])
    assert "Withheld" in texts(plot) and "at floor withheld" in " ".join(plot.alt.split()) and "wider bar" in plot.note


def test_without_the_total_shares_are_of_the_bars_shown():
    plot = histogram(n=None, counts=(100, 400, 300, None))
    assert bars(plot)[1] == pytest.approx([12.5, 50, 37.5])
    assert {"n withheld; at floor withheld; at ceiling withheld", "Share of the arm’s pupils not withheld"} <= set(
        texts(plot)
    )


@pytest.mark.parametrize("unit", [1e-9, 1e-4, 1e6, 1e13])
def test_tick_labels_differ_and_fit_in_any_units(unit):
    plot = histogram(edges=[unit * edge for edge in (100, 110, 120, 130, 140)])
    check_layout(plot)
    assert len(set(texts(plot))) == len(texts(plot))


def test_curves_pass_through_the_results():
    results = specimen()
    words = Words(results.changed(quantiles=results.quantiles[:1], mdes=results.mdes[:1]))
    for (plot,), points in (
        (figures.qq(words), [(-0.67, -0.9), (0, 0.1), (0.67, 0.6)]),
        (figures.power_curves(words), [(0, 5), (0.2, 80), (0.4, 99)]),
        (figures.posterior(words), [(-0.2, 1), (0, 0.93), (0.1, 0.61), (0.5, 0)]),
        (figures.tipping_point(words), [(-2, -0.2), (0, 0.2), (2, 0.6)]),
        (figures.chains(words)[:1], [(1, 1), (2, 2), (3, 3)]),
        (figures.imputation_checks(words)[2:], [(5, 11), (15, 19)]),
    ):
        x, y = lines(plot)[0].get_data()
        assert np.c_[axis(plot)(x), axis(plot, vertical=True)(y)] == pytest.approx(np.array(points), abs=1e-9), (
            plot.name
        )


def test_observed_and_imputed_shares_cover_the_same_bins():
    results = specimen()
    check = results.missing.checks[1].changed(imputed=(None, 15, 10, 5))
    _, plot = figures.imputation_checks(Words(results.changed(missing=results.missing.changed(checks=[check]))))
    assert "Reading withheld and withheld; b 44.4% and 50.0%; c 33.3% and 33.3%" in plot.alt


def test_each_missing_pattern_is_marked_under_its_count():
    (plot,) = figures.missing_patterns(Words(specimen()))
    at = {text.get_text(): text.get_position() for text in plot.figure.findobj(Text)}
    marked = [p.get_path() for p in plot.figure.findobj(PathPatch) if to_hex(p.get_facecolor()) == BLUE]
    grid = [
        [any(path.contains_point((at[count][0], at[label][1])) for path in marked) for count in ("1,800", "140", "60")]
        for label in ("Reading", "Reading before")
    ]
    assert grid == [[False, True, True], [False, False, True]]


def test_a_difference_beyond_chance_lies_outside_its_band():
    (plot,) = figures.chance_imbalance(Words(specimen()))
    bands = [line.get_xdata() for line in plot.figure.findobj(Line2D) if line.get_linewidth() > 5]
    shares = [(dot.get_xdata()[0] - low) / (high - low) for (low, high), dot in zip(bands, lines(plot), strict=False)]
    assert shares == pytest.approx([-0.25, 7 / 9])
    assert {"−1.50", "−1.00 to 1.00", "2.0 pp", "−5.0 to 4.0 pp"} <= set(texts(plot))


@pytest.mark.parametrize(("stated", "used"), [("#7a1f5c", "#7a1f5c"), ("#ffe000", BLUE)])
def test_the_trials_colour_leads_only_where_it_is_legible(stated, used):
    assert lines(figures.qq(Words(specimen(report={"colour": stated})))[0], used)
