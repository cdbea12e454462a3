"""What the lopsided trial's report says of impact. Months are read by eye from R's effect sizes and the bands."""

import numpy as np
from scipy import stats

import trialbook
from net.lopsided import (
    N_IN_MODEL,
    R,
    analysed_plainly,
    binary_row,
    model_row,
    report,
    schools,
    score_row,
    shown,
    sizes,
)
from net.printing import Nearly, cell, fixed, p_cell, percent, points, quoted
from net.reading import read

FAVOURS_TUTORING = "The whole of the confidence interval favours the Tutoring arm."
FAVOURS_USUAL = "The whole of the confidence interval favours the Usual teaching arm."
UNCERTAIN = "The result is uncertain: the data are compatible with an effect in either direction."
ALLOWING = "After allowing for starting scores and other characteristics"
MORE_PASSED = "the estimated share was higher in the Tutoring arm than in the Usual teaching arm, with a difference of"
NOT_CORRECTED = "These results are not corrected for multiple testing, so some of the differences may be due to chance."
PASSED = (
    f"In the Tutoring arm, {percent(R.passed.tutor.events, R.passed.tutor.n)} of pupils passed, "
    f"compared with {percent(R.passed.usual.events, R.passed.usual.n)} in the Usual teaching arm."
)


def scored(how, effect, who=f"{ALLOWING}, pupils"):
    others = "those in the Usual teaching arm"
    return f"{who} in the Tutoring arm scored {how}, on average, than {others}, with an effect size of {effect}."


def made(progress, who="Pupils"):
    others = "those in the Usual teaching arm"
    return f"{who} in the Tutoring arm made the equivalent of {progress}, on average, compared with {others}."


def test_key_conclusions():
    assert shown("key_conclusions").sentences == [
        "Key conclusions",
        made("six additional months’ progress in reading"),
        f"This is an effect size of {quoted(R.post.effect)}.",
        "This finding has a provisional security rating of two padlocks out of five.",
        made("ten additional months’ progress in reading", "Among pupils eligible for free school meals, those"),
        f"This is an effect size of {quoted(R.eligible.effect)}.",
        "This finding rests on a smaller sample than the overall one.",
        "Results were worse in the Tutoring arm than in the Usual teaching arm for one of the three secondary "
        "outcomes: writing.",
        "They were better for anxiety.",
        "They were higher for passing.",
        "For anxiety, lower scores are better.",
        NOT_CORRECTED,
    ]


def test_key_conclusions_of_a_binary_a_harmful_a_lower_is_better_and_an_unclear_result():
    sentences = shown("key_conclusions", params="binary.yml").sentences
    assert sentences[1:3] == [PASSED, f"{ALLOWING}, {MORE_PASSED} {points(R.passed.points)}."]
    assert sentences[4:6] == [
        made("five months’ less progress in writing"),
        f"This is an effect size of {quoted(R.writing.effect)}.",
    ]
    assert sentences[-7:] == [
        scored("lower on anxiety", quoted(R.anxiety.effect)),
        "On this measure, a lower score is better.",
        "This was a secondary outcome.",
        made("two additional months’ progress in spelling"),
        f"This is an effect size of {quoted(R.spelling.effect)}.",
        UNCERTAIN,
        "This was a secondary outcome.",
    ]


def test_a_conclusion_of_ones_own_quotes_a_value():
    sentences = read(report().key_conclusions("Writing fell: {{ main.writing.effect }}.")).sentences
    assert sentences[-1] == f"Writing fell: {quoted(R.writing.effect)}."


def test_summary_of_impact():
    table = shown("summary").tables["summary"]
    fsm = "Reading / FSM: Eligible"
    assert table.column("Effect size (95% CI)") == {"Reading": cell(R.post.effect), fsm: cell(R.eligible.effect)}
    assert table.column("Months’ progress") == {"Reading": "+6", fsm: "+10"}
    assert table.column("Security rating") == {"Reading": "2 of 5 padlocks", fsm: "–"}
    assert table.column("Pupils") == {"Reading": "421", fsm: str(R.eligible.n)}
    assert table.rows["Reading"]["p"] == p_cell(R.post.p)
    assert table.rows["Reading"]["Cost rating"] == "2 of 5 pound signs"


def test_primary_analysis():
    primary = shown("primary")
    assert primary.sentences[:4] == [
        scored("higher on reading", quoted(R.post.effect, R.post.p)),
        "This is equivalent to six additional months’ progress.",
        FAVOURS_TUTORING,
        f"This result is based on {R.post.n} pupils.",
    ]
    assert primary.tables["primary"].rows == {"Reading": score_row(R.post)}


def test_secondary_analyses_in_words():
    assert shown("secondary").sentences == [
        scored("lower on writing", quoted(R.writing.effect, R.writing.p)),
        "This is equivalent to five months’ less progress.",
        FAVOURS_USUAL,
        f"This result is based on {R.writing.n} pupils.",
        scored("lower on anxiety", quoted(R.anxiety.effect, R.anxiety.p)),
        "On this measure, a lower score is better.",
        FAVOURS_TUTORING,
        f"This result is based on {R.anxiety.n} pupils.",
        PASSED,
        f"{ALLOWING}, {MORE_PASSED} {points(R.passed.points, R.passed.p)}.",
        "The whole of the confidence interval lies above zero.",
        f"The risk ratio was {quoted(R.passed.risk_ratio, null=1)}.",
        f"This result is based on {R.passed.n} pupils.",
    ]


def test_secondary_analyses_in_tables():
    tables = shown("secondary").tables
    assert tables["secondary"].rows == {"Writing": score_row(R.writing), "Anxiety": score_row(R.anxiety)}
    assert tables["secondary_binary"].rows == {"Passed": binary_row(R.passed)}


def test_an_interval_that_includes_zero_favours_neither_arm():
    assert shown("secondary", params="binary.yml").sentences[4:7] == [
        scored("higher on spelling", quoted(R.spelling.effect, R.spelling.p)),
        "This is equivalent to two additional months’ progress.",
        "The confidence interval includes zero, so the data are compatible with an effect in either direction.",
    ]


def test_subgroups():
    subgroups = shown("subgroups")
    eligible = f"Among pupils eligible for free school meals, and {ALLOWING.lower()}, those"
    assert subgroups.sentences[:4] == [
        scored("higher on reading", quoted(R.eligible.effect, R.eligible.p), eligible),
        "This is equivalent to ten additional months’ progress.",
        FAVOURS_TUTORING,
        f"This result is based on {R.eligible.n} pupils.",
    ]
    assert subgroups.tables["subgroups"].rows == {
        "FSM: Not eligible": score_row(R.not_eligible),
        "FSM: Eligible": score_row(R.eligible),
    }


def test_an_interaction():
    subgroups = shown("subgroups")
    assert subgroups.sentences[6:8] == [
        "The estimated effect was higher for pupils eligible for free school meals than for other pupils, "
        f"with a difference in effect size of {quoted(R.interaction.effect, R.interaction.p)}.",
        "This suggests that the effect differs between the two groups.",
    ]
    assert subgroups.tables["interactions"].rows == {"FSM: Eligible (interaction)": model_row(R.interaction)}


def test_an_interaction_on_a_binary_outcome():
    subgroups, answer = shown("subgroups", params="binary.yml"), R.passed_interaction
    assert subgroups.sentences[7:9] == [
        "The estimated effect was lower for pupils eligible for free school meals than for other pupils, "
        f"with a ratio of odds ratios of {quoted(answer.odds_ratio, answer.p)}.",
        "The data are compatible with the same effect in both groups.",
    ]
    assert subgroups.tables["interactions"].rows["FSM: Eligible (interaction)"] == {
        N_IN_MODEL: sizes(R.passed),
        **schools(R.passed),
        "Ratio of odds ratios (95% CI)": cell(answer.odds_ratio, null=1),
        "p": p_cell(answer.p),
    }


def test_compliance():
    compliance = shown("compliance")
    assert compliance.sentences[:3] == [
        "With compliance defined as attending, the estimated effect size for reading among compliers was "
        f"{quoted(R.cace.effect, R.cace.p)}, equivalent to eight additional months’ progress.",
        FAVOURS_TUTORING,
        f"By comparison, the main analysis gave an effect size of {quoted(R.post.effect)}.",
    ]
    assert compliance.tables["compliance"].rows["CACE: Attended"] == {
        N_IN_MODEL: sizes(R.cace),
        **schools(R.cace),
        "First stage / Difference in uptake": percent(R.cace.uptake),
        "First stage / F": fixed(R.cace.f, 1),
        "First stage / Correlation": fixed(R.cace.r),
        "Difference (95% CI)": cell(R.cace.difference),
        "Effect size (95% CI)": cell(R.cace.effect),
        "p": p_cell(R.cace.p),
    }


def test_sensitivity_analyses():
    additional = shown("additional")
    assert additional.sentences[:2] == [
        f"For reading, the two additional analyses gave effect sizes from {fixed(R.ols.effect[0])} to "
        f"{fixed(R.unadjusted.effect[0])}, compared with {fixed(R.post.effect[0])} in the main analysis.",
        f"The ‘No covariates’ analysis ({fixed(R.unadjusted.effect[0])}) differed from the main estimate by more "
        "than 0.05.",
    ]
    assert additional.tables["additional"].rows == {
        "Primary analysis": model_row(R.post),
        "No covariates": model_row(R.unadjusted),
        "Least squares": model_row(R.ols),
        "Multiple imputation": {column: Nearly(text) for column, text in model_row(R.imputed).items()},
        "With the predictors of missingness": model_row(R.with_fsm),
    }


def test_additional_findings():
    assert shown("additional_findings").sentences == [
        *shown("additional").sentences[:2],
        f"For reading, the two analyses that allow for missing data gave effect sizes from "
        f"{fixed(R.imputed.effect[0])} to {fixed(R.with_fsm.effect[0])}, "
        f"compared with {fixed(R.post.effect[0])} in the main analysis.",
        f"The analysis with multiple imputation ({fixed(R.imputed.effect[0])}) differed from the main estimate by more "
        "than 0.05.",
        "With compliance defined as attending, the estimated effect size for reading among compliers was "
        f"{quoted(R.cace.effect)}.",
    ]


def test_the_parts_of_each_effect_size():
    rows = shown("effect_sizes").tables["effect_sizes"].rows
    for outcome, answer in {"Reading": R.post, "Writing": R.writing, "Anxiety": R.anxiety}.items():
        tutor, usual = answer.tutor, answer.usual
        assert rows[outcome] == {
            "Difference / Unadjusted": fixed(tutor.mean - usual.mean),
            "Difference / Adjusted": fixed(answer.difference[0]),
            "Tutoring / n (missing)": f"{tutor.n} ({tutor.missing})",
            "Tutoring / Variance": fixed(tutor.sd**2),
            "Usual teaching / n (missing)": f"{usual.n} ({usual.missing})",
            "Usual teaching / Variance": fixed(usual.sd**2),
            "Variance / Pooled": fixed(answer.pooled_sd**2),
            "Variance / Used": fixed(answer.sd**2),
        }


def test_many_secondary_outcomes_are_told_in_brief(tmp_path):
    outcomes = {
        "post": {},
        "writing": {"label": "Writing"},
        "spelling": {"label": "Spelling"},
        "anxiety": {"label": "Anxiety", "higher_is_better": False},
        "passed": {"label": "Passed", "type": "binary"},
    }
    assert read(trialbook.Report(analysed_plainly(tmp_path, outcomes=outcomes)).secondary()).sentences == [
        "Results were worse in the Tutoring arm than in the Usual teaching arm for one of the four secondary "
        "outcomes: writing.",
        "They were better for anxiety.",
        "They were higher for passing.",
        "For anxiety, lower scores are better.",
        "For spelling, the results are compatible with an effect in either direction.",
        NOT_CORRECTED,
        "Writing.",
        f"The effect size was {quoted(R.writing.effect)}, equivalent to five months’ less progress.",
        "Spelling.",
        f"The effect size was {quoted(R.spelling.effect)}, equivalent to two additional months’ progress.",
        "Anxiety (lower is better).",
        f"The effect size was {quoted(R.anxiety.effect)}.",
        "Passed.",
        f"The difference was {points(R.passed.points)}.",
    ]


def test_holms_correction():
    """Writing has the smaller p of the two, so it is tested at 2.5% and the other at 5%."""
    reach = stats.t.ppf(1 - 0.025 / 2, R.writing.df) * R.writing.se / R.writing.sd
    effect = R.writing.effect[0]
    assert shown("primary", params="binary.yml").tables["multiplicity"].rows == {
        "Writing": {
            "Unadjusted / Effect (95% CI)": cell(R.writing.effect),
            "Unadjusted / p": p_cell(R.writing.p),
            "Adjusted / Level": "97.5%",
            "Adjusted / Effect (CI)": cell([effect, effect - reach, effect + reach]),
            "Adjusted / p": p_cell(R.holm.writing),
        },
        "Passed": {
            "Unadjusted / Effect (95% CI)": f"Odds ratio {cell(R.passed.odds_ratio, null=1)}",
            "Unadjusted / p": p_cell(R.passed.p),
            "Adjusted / Level": "95%",
            "Adjusted / Effect (CI)": f"Odds ratio {cell(R.passed.odds_ratio, null=1)}",
            "Adjusted / p": p_cell(R.holm.passed),
        },
    }


def test_a_correction_widens_an_odds_ratios_interval():
    log_odds, low, high = np.log(R.passed.odds_ratio)
    reach = stats.norm.ppf(1 - 0.025 / 2) * (high - low) / (2 * stats.norm.ppf(0.975))
    row = shown("primary", "design.multiplicity=bonferroni", params="binary.yml").tables["multiplicity"].rows["Passed"]
    assert row["Unadjusted / Effect (95% CI)"] == f"Odds ratio {cell(R.passed.odds_ratio, null=1)}"
    assert row["Adjusted / Effect (CI)"] == f"Odds ratio {cell(np.exp([log_odds, log_odds - reach, log_odds + reach]))}"


def test_a_linear_probability_model():
    assert shown("additional", params="binary.yml").sentences[0] == (
        f"For passing, the ‘Linear probability’ analysis gave a difference of {points(R.passed_linear.points)}, "
        f"compared with {fixed(R.passed.points[0], 1)} percentage points in the main analysis."
    )
