"""The output checker's pack."""

import csv
import re

import pytest
from markupsafe import Markup
from matplotlib.figure import Figure
from PIL import Image

from disclosure.small_trials import analysed, plan, pupils
from trialbook.disclosure import protect
from trialbook.report.blocks import Line, Plot, Table
from trialbook.report.pack import write_pack
from trialbook.results.estimates import Rung


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    frame = pupils(1, size=30)
    frame["group"] = ["Few"] * 4 + ["Many"] * (len(frame) - 4)
    return analysed(tmp_path_factory.mktemp("trial"), frame, plan(balance={"pupils": ["group"]}))


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_unprotected_results_are_refused(results, tmp_path):
    with pytest.raises(ValueError, match="disclosure control"):
        write_pack(results, [], tmp_path / "checker")
    assert not (tmp_path / "checker").exists()


def test_text_is_never_a_formula_and_numbers_stay_numbers(results, tmp_path):
    cells = ["=SUM(A1)", "+cmd", " @x", "-2+3", "-0.25", "+1", Markup("<b>R&amp;D</b>"), "<10 é"]
    table = Table("../A: b", "=Caption", "Label", [*"abcdefg", ("Arm", "n")], [Line("=1", cells)], notes=["@note"])
    write_pack(protect(results), [table], tmp_path)
    assert rows(tmp_path / "001_a_b.csv") == [
        ["Label", *"abcdefg", "Arm: n"],
        ["'=1", "'=SUM(A1)", "'+cmd", "' @x", "'-2+3", "-0.25", "+1", "R&D", "<10 é"],
        [],
        ["'@note"],
    ]
    assert rows(tmp_path / "index.csv")[1][:4] == ["Table", "'=Caption", "001_a_b.csv", ""]


def test_each_output_has_its_counts_and_the_index_says_what_was_withheld(results, tmp_path):
    shown, figure = protect(results), Figure()
    figure.subplots().bar([0, 1], [1, 2])
    source = [row for row in shown.balance if (row.variable, row.sample, row.arm) == ("group", "randomised", "Control")]
    histogram = shown.histograms[0]
    items = [
        Table("balance", "Balance", "", [], [], source=source),
        Plot("bars", "Bars", "", figure, source=[histogram]),
    ]
    write_pack(shown, items, tmp_path)
    values = [(row[1], row[3]) for row in rows(tmp_path / "001_balance.counts.csv")[1:]]
    assert values == [("n", str(source[0].n)), ("missing", "0"), ("count", "withheld")] * 2
    bars = [row for row in rows(tmp_path / "002_bars.counts.csv") if row[1].startswith("bar ")]
    assert tuple(int(row[3]) for row in bars) == histogram.counts
    assert bars[0][1].startswith("bar under") and bars[-1][1].endswith("or more")
    with Image.open(tmp_path / "002_bars.png") as image:
        assert image.format == "PNG"
    assert rows(tmp_path / "index.csv")[1][4:] == [str(source[0].n), "2", "2", "0"]
    readme = (tmp_path / "README.txt").read_text(encoding="utf-8")
    assert all(rule in readme for rule in shown.disclosure.rules)
    assert "001_balance.csv (Balance): 2 counts" in readme


def numbers_in(value, place=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from numbers_in(inner, f"{place}.{key}" if place else key)
    elif isinstance(value, list):
        for index, inner in enumerate(value):
            yield from numbers_in(inner, f"{place}[{index}]")
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield place, value


def test_every_number_that_is_released_is_listed_whether_or_not_a_table_shows_it(results, tmp_path):
    rung = Rung(name="plain", arm="Tutoring", versus="Control", n=sum(results.mdes[-1].pupils), high_k=12, p_loo=3)
    shown = protect(results.changed(ladder=[rung]))
    write_pack(shown, [], tmp_path)
    listed = {place: value for place, _, _, value in rows(tmp_path / "all_numbers.csv")[1:]}
    assert (listed["ladder[0].high_k"], listed["mdes[0].clusters"]) == ("12", "(12.0, 12.0)")

    settings = r"^format|\.(params|seed|columns|threshold|model|per|alpha|power|sides|placebo_allocations)\b"
    settings += "|padlocks|deduction"
    found = [pair for pair in numbers_in(shown.model_dump(mode="json")) if not re.search(settings, pair[0])]
    assert len(found) > 200
    for place, value in found:
        fields = [name for name in listed if f"{place}.".startswith((f"{name}.", f"{name}["))]
        assert fields and str(value) in listed[fields[0]], place
