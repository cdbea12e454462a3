"""Every part of the report, for each kind of trial."""

import inspect
import re
from pathlib import Path

import pytest
from great_tables import GT

import made_up
import trialbook
from render.documents import html_text
from render.specimen import AWKWARD
from trialbook.report.blocks import Line, Plot, Prose, Rating, Table
from trialbook.report.display import Section, great_table
from trialbook.report.printed import pieces_of
from trialbook.report.sections.contents import exhibits_from_data, section_names
from trialbook.report.words import Words
from trialbook.results import notes
from trialbook.results.notes.stored import from_text

DESIGN = {"type": "cluster", "cluster": "school", "arm": "arm", "control": "usual", "strata": ["region"]}
OUTCOMES = {"post": {"label": "Reading", "baseline": "pre"}, "passed": {"type": "binary", "baseline": "pre"}}
FULL = {
    "outcomes": OUTCOMES,
    "variables": {"fsm": {"label": "FSM", "type": "binary", "national": {"1": 24.6}}},
    "analyses": {
        "simple": {"covariates": [], "outcomes": ["post", "passed"], "permutations": 50},
        "nobody": {"where": "pre > 99"},
        "best": {"choose": {"own_variances": {"arm_variances": True}}},
    },
    "subgroups": {"fsm": {"column": "fsm", "outcomes": ["post", "passed"]}, "prior": "pre"},
    "compliance": {"took": {"column": "took", "outcomes": ["post", "passed"]}, "hours": {"column": "hours", "per": 10}},
    "balance": {"pupils": ["fsm"], "simulate": 100},
    "describe": {"hours": {"variables": ["hours", "took"], "by": "region"}},
    "missing": {
        "imputations": 3,
        "burn_in": 2,
        "all_subsets": True,
        "by": "region",
        "stress": ["tipping_point", "lee_bounds"],
    },
    "power": {
        "icc": 0.1,
        "r": 0.6,
        "protocol": {"clusters": [20, 20], "pupils": [400, 400], "stated": 0.11},
        "scenarios": {"losses": {"attrition": 0.2}},
    },
    "cost": {
        "pupils_per_year": 20,
        "ingredients": [
            {"label": "Training", "type": "start_up", "amount": 388},
            {"label": "Books", "type": "recurring", "amount": 100},
        ],
    },
    "security": {"threats": {"confounding": "high"}},
    "changes": ["The test was a week late."],
}
THREE = made_up.pupils(arms=("new", "other", "usual"), schools=42)
TRIALS = {
    "plain": (None, {}),
    "full": (None, FULL),
    "protected": (None, FULL | {"disclosure": {"threshold": 10}}),
    "all withheld": (None, FULL | {"disclosure": {"threshold": 5000}}),
    "three arms": (THREE, FULL | {"design": DESIGN | {"multiplicity": "holm", "exploratory": [["new", "other"]]}}),
    "multisite": (made_up.pupils(within=True), {"design": DESIGN | {"type": "multisite"}, "model": {"slope": True}}),
    "individual": (made_up.pupils(within=True), {"design": {"type": "individual", "arm": "arm", "control": "usual"}}),
    "binary": (None, {"outcomes": {"passed": {"type": "binary"}}, "subgroups": {"fsm": "fsm"}}),
    "descriptive": (None, FULL | {"descriptive_only": True}),
    "bayes": (
        None,
        {
            "outcomes": {"post": {"baseline": "pre"}, "pre": {}},
            "model": {"estimator": "bayes", "draws": 2000},
            "bayes": {"ladder": {"bare": {"baseline": []}, "full": {}}, "joint": ["post", "pre"]},
        },
    ),
}


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    made = {}

    def make(name):
        if name not in made:
            data, keys = TRIALS[name]
            results = made_up.analysed(tmp_path_factory.mktemp("trial"), data, **keys)
            made[name] = results, trialbook.Report(results)
        return made[name]

    return make


def blocks(report):
    parts = (method() for name, method in inspect.getmembers(report, inspect.ismethod) if name[0] != "_")
    return [block for part in parts if isinstance(part, Section) for block in part._blocks]


def text(shown):
    pieces = []
    for block in shown:
        if isinstance(block, Prose) and not block.review:
            pieces.append(html_text(block.html))
        elif isinstance(block, Table):
            pieces += [
                block.caption,
                *block.notes,
                *(part for line in block.lines for part in (line.label, *line.cells)),
            ]
    return "\n".join(pieces)


def table(section, name):
    found = next(block for block in section._blocks if isinstance(block, Table) and block.name == name)
    return {(line.group, line.label.partition(" [")[0]): list(line.cells) for line in found.lines}


@pytest.mark.parametrize("name", TRIALS)
def test_every_part_reads_cleanly(trial, name):
    report = trial(name)[1]
    shown = blocks(report)
    said = "\n".join([text(shown), *report.values().values()])
    assert not re.findall(r"\b(?:nan|inf|None(?!\n)|significant\w*|no effect)\b|\.\.|\( *\)|[{}]", said)
    assert not re.findall(
        r".*–.*",
        text(
            block
            for block in shown
            if isinstance(block, Prose) and "Journal" not in block.html and not re.search(r"\d–\d", block.html)
        ),
    )
    tables = [block for block in shown if isinstance(block, Table)]
    assert len({own.name for own in tables}) == len(tables)
    assert all(len(line.cells) == len(own.columns) for own in tables for line in own.lines)


@pytest.mark.parametrize("name", TRIALS)
def test_every_figure_in_a_table_keeps_its_unrounded_value(trial, name):
    tables = [block for block in blocks(trial(name)[1]) if isinstance(block, Table) and block.align == "right"]
    cells = [(own.name, cell) for own in tables for line in own.lines for cell in line.cells]
    cells = [(table, cell) for table, cell in cells if not isinstance(cell, Rating)]
    words = [(table, piece) for table, cell in cells for piece in pieces_of(cell) if isinstance(piece, str)]
    assert len(words) > 10
    assert [(table, piece) for table, piece in words if re.search(r"\d", piece)] == []


def test_the_standard_notebook_calls_every_section():
    notebook = (Path(trialbook.__file__).parent / "render/templates/standard.ipynb").read_text(encoding="utf-8")
    assert set(re.findall(r"report\.(\w+)\(", notebook)) == set(section_names())


@pytest.mark.parametrize("name", ["protected", "three arms", "bayes"])
def test_the_checker_is_given_every_exhibit_that_rests_on_data(trial, name):
    results, report = trial(name)
    given = {block.name for block in exhibits_from_data(report)}
    left_out = [block for block in blocks(report) if isinstance(block, Table | Plot) and block.name not in given]
    assert "primary" in given and "design" in {block.name for block in left_out}
    assert {row for block in left_out for row in block.source} <= set(results.cost)


def test_the_primary_table_holds_the_datas_own_counts_and_means(trial):
    results, report = trial("full")
    data = made_up.pupils()
    expected = []
    for arm in ("new", "usual"):
        post = data.loc[data["arm"] == arm, "post"]
        expected += [f"{post.count()} ({post.isna().sum()})", f"{post.mean():.2f} ({post.std():.2f})".replace("-", "−")]
    cells, row = table(report.primary(), "primary")["", "Reading"], results.estimates[0]
    assert cells[:4] == expected
    assert cells[-2] == f"{row.effect_size:.2f} ({row.effect_low:.2f}, {row.effect_high:.2f})"
    assert cells[-2] == table(report.summary(), "summary")["", "Reading"][0]
    assert (
        report.values()["primary.effect"]
        == f"{row.effect_size:.2f} (95% CI {row.effect_low:.2f} to {row.effect_high:.2f})"
    )


def test_attrition_and_balance_are_the_datas(trial):
    report, data = trial("full")[1], made_up.pupils()
    lost = data["post"].isna()
    assert table(report.attrition(), "attrition")["Pupils", "Number lost"][-1] == str(lost.sum())
    new = data.loc[(data["arm"] == "new") & ~lost, "fsm"]
    cells = table(report.characteristics(), "balance_analysed")["Pupil level", "Yes"]
    assert cells[:2] == [f"{new.sum()}/{len(new)} (0)", f"{100 * new.mean():.1f}%"]
    assert cells[4] == "24.6%"
    assert isinstance(report.balance(), GT)


def test_the_summary_singles_out_free_school_meals(trial):
    assert list(table(trial("full")[1].summary(), "summary"))[:2] == [("", "Reading"), ("", "FSM: Yes")]


def test_the_cost_is_the_published_example(trial):
    # £688 over 20 pupils a year for three years is £11.47.
    cells = table(trial("full")[1].cost(), "cost")
    assert cells["Total", "Per school"] == ["£488", "£100", "£100", "£688"]
    assert cells["Total", "Per pupil per year"][-1] == "£11.47"


def test_a_stated_mdes_that_differs_is_marked(trial):
    section = trial("full")[1].mdes()
    assert table(section, "mdes")["Minimum detectable effect size", "MDES stated in the plan"][0] == "0.11 [a]"
    assert "differs" in text(section._blocks)


def test_counts_that_the_plan_states_are_said_to_be_the_plans(trial, tmp_path):
    power = {"icc": 0.1, "r": 0.5, "randomisation": {"clusters": [18, 18]}}
    said = text(trialbook.Report(made_up.analysed(tmp_path, power=power)).mdes()._blocks)
    assert "the numbers of schools are as the plan states them" in said
    assert "as the plan states them" not in text(trial("full")[1].mdes()._blocks)


def test_a_failed_analysis_is_shown_with_its_reason(trial):
    said = text(trial("full")[1].additional()._blocks)
    assert "Not estimated" in said and "Nobody in the arm" in said


def test_a_dose_is_not_called_compliance(trial):
    said = text(trial("full")[1].compliance()._blocks)
    assert "effect on reading of 10 further hours was" in said and "for reading among compliers was" in said


def test_the_methods_follow_the_params(trial):
    assert "Satterthwaite" in text(trial("plain")[1].methods()._blocks)
    individual = text(trial("individual")[1].methods()._blocks)
    assert "least squares" in individual and "HC1" in individual and "random intercept" not in individual
    assert "Holm" in text(trial("three arms")[1].methods()._blocks)
    assert "Markov chain Monte Carlo" in text(trial("bayes")[1].methods()._blocks)


def test_a_descriptive_report_compares_nothing(trial):
    said = text(blocks(trial("descriptive")[1]))
    assert "makes no comparison" in said
    assert not re.search(r"Effect size \(|p [=<]|months’", said)


def test_each_estimate_has_its_details_for_the_reviewer(trial):
    results, report = trial("full")
    details = {str(block.html) for block in blocks(report) if isinstance(block, Prose) and block.review}
    assert len(details) == len(results.estimates)
    assert all(f"<dt>{term}</dt>" in html for html in details for term in ("Model", "Formula", "Sample", "R", "Stata"))


def test_own_conclusions_displace_only_the_lesser_ones(trial):
    html = trial("full")[1].key_conclusions(*"abcd")._blocks[0].html
    assert html.count("<li>") == 5 and "reading" in html and "free school meals" not in html


def test_a_set_of_results_is_never_cut_short(tmp_path):
    data = made_up.pupils(arms=("a", "b", "c", "usual"), schools=48)
    report = trialbook.Report(made_up.analysed(tmp_path, data, outcomes=OUTCOMES, subgroups={"fsm": "fsm"}))
    html = report.key_conclusions()._blocks[0].html
    assert html.count("<li>") == 5
    assert html.count("Among pupils eligible") == html.count("was a secondary outcome") == 3


@pytest.mark.parametrize(
    ("codes", "meant"),
    [(("FSM", "Non-FSM"), "FSM"), (("Yes", "Zilch"), "Yes"), (("Poorer", "Richer"), None), ((1, 2), None)],
)
def test_the_subgroup_singled_out_is_never_a_guess(tmp_path, codes, meant):
    data = made_up.pupils()
    eligible = int(data["fsm"].sum())
    results = made_up.analysed(
        tmp_path, data.assign(fsm=data["fsm"].map({1: codes[0], 0: codes[1]})), subgroups={"fsm": "fsm"}
    )
    rows = [label for _, label in table(trialbook.Report(results).summary(), "summary")][1:]
    counted = [sum(row.pupils) for row in results.mdes if (row.stage, row.group) == ("randomisation", "fsm")]
    assert (rows, counted) == (([f"Free school meals: {meant}"], [eligible]) if meant else ([], []))
    assert any("power.group" in warning for warning in results.warnings) == (meant is None)


def test_padlocks_belong_to_their_own_outcome_and_comparison(tmp_path):
    results = made_up.analysed(
        tmp_path,
        THREE,
        outcomes={"post": {}, "hours": {"primary": True}},
        power={"randomisation": {"clusters": [500, 500], "pupils": [9000, 9000]}},
        security={"awarded": {"new": 1}},
    )
    first, second = results.security
    assert second.mdes > 3 * first.mdes
    cells = table(trialbook.Report(results).summary(), "summary")
    assert 'data-value="1"' in cells["new v usual", "post"][2]
    assert f'data-value="{results.further_security[0].padlocks}"' in cells["new v usual", "hours"][2]
    assert f'data-value="{second.padlocks}"' in cells["other v usual", "post"][2]


def test_a_descriptive_analysis_is_no_check_of_the_headline(tmp_path):
    keys = {
        "analyses": {"keen": {"where": "pre > 0", "causal": False}},
        "subgroups": {"fsm": {"column": "fsm", "analysis": "keen"}},
    }
    report = trialbook.Report(made_up.analysed(tmp_path, **keys))
    assert "main analysis" not in text(report.additional_findings()._blocks)
    for part in (report.key_conclusions, report.summary, report.additional_findings, report.additional):
        assert "descriptive and not causal" in text(part()._blocks)


def test_a_binary_effect_is_quoted_in_points_and_own_conclusions_can_quote_it(trial):
    results, report = trial("binary")
    points = f"{100 * results.estimates[0].risk_difference:.1f} percentage points"
    assert report.values()["primary.difference"].startswith(points)
    assert f"Mine is {points}" in report.key_conclusions("Mine is {{ primary.effect }}.")._blocks[0].html
    with pytest.raises(trialbook.InputError, match="no value called"):
        report.key_conclusions("{{ primary.efect }}")


def test_a_binary_outcome_without_its_type_is_warned_of(tmp_path, trial):
    assert "type: binary" in made_up.analysed(tmp_path, outcomes={"Passed": {}}).warnings[0]
    assert not trial("binary")[0].warnings


def test_arms_follow_their_labels_and_a_quotation_must_name_its_comparison(tmp_path):
    results = made_up.analysed(tmp_path, THREE, variables={"arm": {"labels": {"other": "B", "new": "A"}}})
    values = trialbook.Report(results).values()
    assert results.arms == ("other", "new", "usual")
    assert "primary.new_v_usual.effect" in values and "primary.effect" not in values


def test_advice_on_params_stays_out_of_the_report(trial):
    words = Words(trial("plain")[0])
    stored = from_text("'pre' is odd in the arm 'new'. Try inference: cr2.")
    assert words.note(stored) == "‘Baseline (pre)’ is odd in the arm ‘new’."
    coded = notes.NOT_ESTIMATED(notes.NOT_A_DOSE(column="pre"))
    assert coded.text == "Not estimated. 'pre' is yes or no, so it cannot be taken in several units. Try removing per."
    assert words.note(coded) == "Not estimated. ‘Baseline (pre)’ is yes or no, so it cannot be taken in several units."


def test_an_unknown_name_is_an_error_that_lists_the_known(trial):
    with pytest.raises(trialbook.InputError, match="choose from: simple"):
        trial("full")[1].additional("simpel")


@pytest.mark.parametrize("label", [*AWKWARD, "<b>x</b>", "&amp;", "{{m^2}}"])
def test_a_label_stays_text_in_every_part_of_a_table(label):
    own = Table("t", label, label, [(label, label)], [Line(label, [label], label)], [label])
    assert html_text(great_table(own).as_raw_html()).count(label) == 8


def test_a_column_of_zeros_and_ones_is_shown_as_a_percentage(tmp_path):
    data = made_up.pupils()
    data["girl"] = (data.index % 3 == 0).astype(int)
    data["share"] = data.index % 3 / 2  # from 0 to 1 as well, but with halves
    results = made_up.analysed(tmp_path, data, balance={"pupils": ["girl", "share"]})
    cells = table(trialbook.Report(results).characteristics(), "balance_randomised")
    by_label = {label.lower(): row for (_, label), row in cells.items()}
    girls = data.loc[data["arm"] == "new", "girl"]
    assert by_label["girl"][:2] == [f"{girls.sum()}/{len(girls)} (0)", "33.3%"]  # 133 of 400
    assert "%" not in by_label["share"][1]


def test_two_pretests_with_one_label_each_have_a_row_of_differences(tmp_path):
    labels = {name: {"label": "Pre-test"} for name in ("pre", "earlier")}
    outcomes = {"post": {"baseline": ["pre", "earlier"]}}
    results = made_up.analysed(tmp_path, THREE.assign(earlier=THREE["pre"] ** 2), outcomes=outcomes, variables=labels)
    shown = trialbook.Report(results).characteristics()._blocks
    differences = next(block for block in shown if isinstance(block, Table) and block.name == "imbalance")
    assert [len(line.cells) for line in differences.lines] == [2] * 4
