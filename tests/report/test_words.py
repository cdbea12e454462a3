"""Things as they read inside a sentence, and sentences that are true of the results that they describe."""

import pytest

import made_up
import trialbook
from analysis.designs import DESIGNS, params_of, pupils_of
from report.prose import leaks, prose_of
from report.test_sections import table
from trialbook.report import english
from trialbook.report.english import arm_phrase
from trialbook.report.people import in_level, who
from trialbook.report.words import Words
from trialbook.results import notes


@pytest.mark.parametrize(
    ("label", "phrase"),
    [
        ("Type of setting", "type of setting"),
        ("Key Stage 2 maths", "Key Stage 2 maths"),
        ("GCSE maths", "GCSE maths"),
        ("English", "English"),
        ("Percentage eligible", "the percentage eligible"),
        ("Vocabulary pre-test", "the vocabulary pre-test"),
        ("Do you like maths?", "‘Do you like maths?’"),
    ],
)
def test_a_label_inside_a_sentence(label, phrase):
    assert english.noun_phrase(label) == phrase


@pytest.mark.parametrize(
    ("label", "noun", "predicate"),
    [
        ("Sat all three papers", "sitting all three papers", "sat all three papers"),
        ("Takes part in the scheme", "taking part in the scheme", "took part in the scheme"),
        ("FSM", "eligibility for free school meals", "were eligible for free school meals"),
        ("Hookworm infection", "hookworm infection", "had hookworm infection"),
        ("Teacher came twice", "‘Teacher came twice’", "were recorded as ‘Teacher came twice’"),
        (english.without_stata_coding("=1 if student female"), "sex", "were female"),
    ],
)
def test_what_a_yes_or_no_label_says(label, noun, predicate):
    trait = english.Trait.named(label)
    assert (trait.noun, trait.predicate) == (noun, predicate)


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    variables = {
        "region": {"label": "Region", "phrases": {"North": "northerners"}},
        "took": {"label": "Attended the club", "type": "binary"},
        "hours": {"label": "Hours", "phrase": "weekly hours"},
        "arm": {"phrases": {"new": "programme schools"}},
    }
    report = {"conditions": {"pre>0 | hours>3": "pupils who were keen"}}
    folder = tmp_path_factory.mktemp("words")
    return Words(made_up.analysed(folder, variables=variables, subgroups={"fsm": "fsm"}, report=report))


@pytest.mark.parametrize(
    ("condition", "people"),
    [
        ("FSM == 1", "pupils eligible for free school meals"),
        ("not fsm", "pupils not eligible for free school meals"),
        ("took == 0", "pupils other than those who attended the club"),
        ("region == 'North' and took", "northerners who attended the club"),
        ("region != 'South'", "pupils other than those whose region was ‘South’"),
        ("cohort == 2 & hours >= 10", "pupils in cohort 2 whose weekly hours were at least 10"),
        ("arm == 'new'", "pupils in programme schools"),
        ("not missing(pre)", "pupils with a record of the pre-test"),
        ("pre > 0 | hours > 3", "pupils who were keen"),
        ("pre > 0 or took", "pupils who met a condition in the analysis plan"),
        ("x17 == 1", "pupils who met a condition in the analysis plan"),
        ("true", "pupils"),
    ],
)
def test_those_who_meet_a_condition(words, condition, people):
    assert who(words, "pupils", condition) == people


def test_a_level_and_an_arm_take_their_stated_phrases(words):
    assert in_level(words, "pupils", "region", "North") == "northerners"
    assert "Pupils in programme schools made" in prose_of(words.results, "key_conclusions")


@pytest.mark.parametrize("name", DESIGNS)
def test_with_labels_no_column_or_expression_reaches_the_prose(name, tmp_path):
    """Every column that is not of the design is renamed so as to be no English word."""
    labels = {"pre": "Earlier reading", "late": "Reading", "passed": "Passed", "fsm": "FSM", "took": "Attended"}
    pupils = pupils_of(name).rename(columns={column: f"{column}_x" for column in labels}).reset_index(names="id")
    keys = params_of(
        name,
        variables={f"{column}_x": label for column, label in labels.items()},
        outcomes={"late_x": {}, "passed_x": {"type": "binary"}},
        model={"baseline": "pre_x", "placebo": 0, "population": "abs(pre_x) < 1000"},
        analyses={"ols": {"estimator": "ols", "label": "Least squares", "where": "pre_x > -1 and fsm_x == 0"}},
        subgroups={"meals": "fsm_x", "earlier": "pre_x"},
        derive={"dose_x": "2 * took_x"},
        compliance={"took": "took_x", "dose": {"column": "dose_x", "label": "Sessions attended"}},
        associations={"took": {"column": "took_x", "where": "fsm_x in [0, 1]"}},
        missing={"imputations": 2, "burn_in": 1, "stress": ["lee_bounds"]},
    )
    assert leaks(made_up.analysed(tmp_path, pupils, **keys)) == []


def test_a_summary_of_checks_accounts_for_every_analysis(tmp_path):
    analyses = {
        "ols": {"estimator": "ols"},
        "simple": {"covariates": []},
        "keen": {"label": "Keen pupils only", "where": "pre > 0", "causal": False},
        "nobody": {"where": "pre > 99"},
    }
    said = prose_of(made_up.analysed(tmp_path, analyses=analyses), "additional_findings")
    assert "Two of the four additional analyses were checks on the main result" in said
    assert "The analysis of keen pupils only, which is descriptive and not causal, gave an effect size" in said
    assert "The ‘Nobody’ analysis gave no result." in said


def test_what_the_protocol_stated_is_kept_apart_from_our_figure(tmp_path):
    power = {"icc": 0.2, "r": 0.5, "protocol": {"clusters": [12, 12], "pupils": [180, 180], "stated": 0.25}}
    results = made_up.analysed(tmp_path, power=power)
    ours = next(row.mdes for row in results.mdes if row.stage == "protocol")
    expected = f"The plan states an MDES of 0.25 at the protocol stage, but its assumptions give {ours:.2f}."
    assert expected in prose_of(results, "sample_size")


def test_an_adjusted_difference_is_not_told_as_a_raw_one(tmp_path):
    pupils = made_up.pupils()
    behind = 2 * (pupils.arm == "new")
    said = prose_of(made_up.analysed(tmp_path, pupils.assign(pre=pupils.pre - behind, post=pupils.post - 0.6 * behind)))
    assert "After allowing for starting scores and other characteristics, pupils in the new arm scored higher" in said
    assert "The unadjusted mean was lower in the new arm" in said


def test_the_methods_are_those_that_ran(tmp_path):
    pupils = made_up.pupils().assign(same=1)
    design = {"type": "cluster", "cluster": "school", "arm": "arm", "control": "usual"}
    results = made_up.analysed(
        tmp_path,
        pupils,
        design=design,
        model={"covariates": ["same"], "permutations": 20},
        compliance={"took": {"column": "took", "multilevel": True}},
        missing={"threshold": 0.5},
        analyses={"one": {"where": "abs(pre) < 2"}},
    )
    said = prose_of(results, "methods")
    assert "The model adjusts for the pre-test." in said and "repeats the randomisation 20 times." in said
    assert "robust" not in said and "Rubin" not in said and "did not call for imputation" in said
    assert "The analysis covers pupils who met a condition" in said

    rows = [row.noted(notes.NO_PERMUTATION_TEST(notes.NO_OTHER_ALLOCATION())) for row in results.estimates]
    assert "permutation" not in prose_of(results.changed(estimates=rows), "methods")


def test_an_outcome_that_may_be_an_illness_is_never_said_to_favour_an_arm(tmp_path):
    outcomes = {"passed": {"label": "Hookworm infection", "type": "binary"}, "post": {"label": "Days absent"}}
    results = made_up.analysed(tmp_path, outcomes=outcomes)
    said = prose_of(results, "key_conclusions", "primary", "secondary")
    assert "of pupils had hookworm infection" in said and "lies above zero" in said
    assert "favours" not in said and "month" not in said


def test_a_note_on_the_strata_is_beside_the_model_that_leaves_them_out(tmp_path):
    pupils = made_up.pupils()
    roll = pupils.school.str[1:].astype(int)
    design = {"type": "cluster", "cluster": "school", "arm": "arm", "control": "usual", "strata": "band"}
    keys = {"design": design, "model": {"covariates": "roll"}, "analyses": {"simple": {"covariates": []}}}
    main, simple = made_up.analysed(tmp_path, pupils.assign(roll=roll, band=roll // 20), **keys).estimates
    assert [note.code for note in main.remarks] == [notes.STRATUM_AS_A_NUMBER.code]
    assert [note.code for note in simple.remarks] == [notes.STRATA_NOT_ADJUSTED.code]


def test_sites_with_coefficients_have_no_adjusted_icc(tmp_path):
    design = {"type": "multisite", "cluster": "school", "arm": "arm", "control": "usual"}
    model = {"estimator": "ols", "covariates": "school"}
    results = made_up.analysed(tmp_path, made_up.pupils(within=True, schools=6), design=design, model=model)
    adjusted = next(row for row in results.iccs if row.model == "adjusted")
    assert adjusted.icc is None and adjusted.cause.says(notes.NO_ICC_OF_ITS_OWN)


def test_a_bayesian_effect_size_has_one_sd_and_one_value(tmp_path):
    results = made_up.analysed(tmp_path, model={"estimator": "bayes", "draws": 1000, "effect_sd": "adjusted_model"})
    main, rows = results.estimates[0], table(trialbook.Report(results).effect_sizes(), "effect_definitions")
    sd, effect = rows["Reading", "Total SD, adjusted model"]
    assert sd == f"{main.sd:.2f}"
    assert effect == f"{main.effect_size:.2f} ({main.effect_low:.2f}, {main.effect_high:.2f})"


def test_if_one_arm_needs_quotation_marks_every_named_arm_has_them():
    labels = ["Small class", "Regular class with aide", "Control"]
    phrases = [arm_phrase(label, beside=labels) for label in labels]
    assert phrases == ["the ‘Small class’ arm", "the ‘Regular class with aide’ arm", "the control arm"]
    assert arm_phrase("Small class", beside=["Small class", "Control"]) == "the Small class arm"
