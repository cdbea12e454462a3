"""What the lopsided trial's report says of missing data.

Auxiliary columns all but determine each imputed value, so imputation must give R's answer on the data as they were
before any went missing.
"""

import pytest

from net.lopsided import (
    ANALYSED,
    N_IN_MODEL,
    PUPILS,
    R,
    analysed_plainly,
    by_arm,
    estimate,
    model_row,
    results,
    risk_cells,
    schools,
    score_row,
    shown,
    sizes,
)
from net.printing import Nearly, cell, counted, fixed, p_cell, percent, points, quoted


def nearly(cells):
    return {heading: Nearly(text) for heading, text in cells.items()}


def test_how_much_is_missing():
    rows = shown("missing").tables["missing"].rows
    for label, columns in {
        "Reading": ["post"],
        "Pre-test": ["pre"],
        "Not in the primary analysis": ["post", "pre"],
    }.items():
        assert rows[label] == {
            f"Pupils missing (%) / {arm}": counted(pupils[columns].isna().any(axis=1).sum(), len(pupils))
            for arm, pupils in (by_arm(PUPILS) | {"Total": PUPILS}).items()
        }


def test_the_branch_of_the_procedure_that_was_taken():
    sentences, lost = shown("missing").sentences, 554 - R.post.n
    assert sentences[0] == f"The primary analysis left out {lost} pupils, or {percent(lost, 554)} of those randomised."
    start = sentences.index(
        f"Of the 554 pupils randomised, {counted(lost, 554)} lacked at least one of the model’s variables."
    )
    assert sentences[start + 1 : start + 5] == [
        "This is above the plan’s threshold of 5%.",
        "Missing values were therefore imputed.",
        "The primary model was refitted with the predictors of missingness added.",
        "At p < 0.05, the predictors of missingness were the arm and eligibility for free school meals.",
    ]


def test_models_of_missingness():
    terms = {
        "Lacking reading / Arm: Tutoring": R.missingness.post.arm,
        "Lacking reading / FSM": R.missingness.post.fsm,
        "Lacking the pre-test / Arm: Tutoring": R.missingness.pre.arm,
        "Lacking the pre-test / FSM": R.missingness.pre.fsm,
    }
    assert shown("missing").tables["missingness"].rows == {
        row: {"Odds ratio (95% CI)": cell(term.odds_ratio, null=1), "p": p_cell(term.p)} for row, term in terms.items()
    }


def test_an_imputed_effect_size():
    missing = shown("missing")
    imputed = f"Across three imputed data sets, the analysis gave an effect size of {quoted(R.imputed.effect)}."
    assert missing.sentences[missing.sentences.index(Nearly(imputed)) + 1] == (
        f"The main analysis gave an effect size of {quoted(R.post.effect)}, and remains the headline result."
    )
    table = missing.tables["missing_analyses"]
    assert table.rows["Primary analysis"] == score_row(R.post)
    for name, cells in {
        "Multiple imputation": nearly(model_row(R.imputed)),
        "With the predictors of missingness": model_row(R.with_fsm),
    }.items():
        assert {column: table.rows[name][column] for column in cells} == cells
    assert table.rows["Multiple imputation"]["Tutoring / n (missing)"] == "329 (0)"
    gap = "The imputed and complete-case effect sizes differ by more than 0.05, so the missing data matter."
    assert gap in table.row_notes["Multiple imputation"]


def test_an_imputed_risk_difference():
    missing, answer = shown("missing", params="binary.yml"), R.passed_imputed
    imputed = f"Across three imputed data sets, the analysis gave a difference of {points(answer.points)}."
    assert Nearly(imputed) in missing.sentences
    assert missing.tables["missing_analyses"].rows["Multiple imputation"] == nearly(
        {N_IN_MODEL: sizes(answer)} | schools(answer) | risk_cells(answer)
    )


def test_the_tipping_point():
    sentences = shown("missing").sentences
    for sentence in (
        "The conclusion drawn from the interval would change if pupils without an outcome in the Tutoring arm "
        "had scored "
        f"{fixed(-R.tipping.limit)} SDs lower than imputed.",
        f"The estimate would be zero if they had scored {fixed(-R.tipping.zero)} SDs lower than imputed.",
        f"A limit of the interval is zero at a shift of {fixed(R.tipping.limit)}.",
        f"The estimate is zero at a shift of {fixed(R.tipping.zero)}.",
    ):
        assert sentence in sentences


def test_lee_bounds_when_control_is_trimmed():
    low, high = R.lee.bounds
    assert shown("missing").tables["lee_bounds"].rows["Tutoring v Usual teaching"] == {
        "Trimmed / Arm": "Usual teaching",
        "Trimmed / Share": percent(R.lee.share),
        "Bounds / Difference": f"{fixed(low)} to {fixed(high)}",
        "Bounds / Effect size": f"{fixed(low / R.post.sd)} to {fixed(high / R.post.sd)}",
    }


def test_lee_bounds_when_the_programme_arm_is_trimmed():
    low, high = R.passed_lee.bounds
    assert shown("missing", params="binary.yml").tables["lee_bounds"].rows["Tutoring v Usual teaching"] == {
        "Trimmed / Arm": "Tutoring",
        "Trimmed / Share": percent(R.passed_lee.share),
        "Bounds / Difference": f"{fixed(100 * low, 1)} to {fixed(100 * high, 1)} points",
        "Bounds / Effect size": "–",
    }


def test_those_included_and_those_left_out():
    rows = shown("missing").tables["included"].rows
    for column, pupils in {"Included": ANALYSED, "Left out": PUPILS.drop(ANALYSED.index)}.items():
        assert rows["FSM / Eligible"][f"{column} / n/N or n (missing)"] == f"{pupils.fsm.sum()}/{len(pupils)} (0)"
        assert (
            rows["Pre-test"][f"{column} / % or mean (SD)"] == f"{fixed(pupils.pre.mean())} ({fixed(pupils.pre.std())})"
        )


def test_schools_by_the_share_that_they_lost():
    table = shown("missing", params="binary.yml").tables["missing_clusters"]
    for arm, pupils in by_arm(PUPILS).items():
        lost = (pupils.passed.isna() | pupils.pre.isna()).groupby(pupils.school).mean()
        bands = {
            "None": lost == 0,
            "Up to 10%": (lost > 0) & (lost <= 0.1),
            "Over 10%, up to 25%": (lost > 0.1) & (lost <= 0.25),
            "Over 25%, up to 50%": (lost > 0.25) & (lost <= 0.5),
            "Over 50%, but not all": (lost > 0.5) & (lost < 1),
            "All": lost == 1,
        }
        assert table.column(arm) == {band: str(schools.sum()) for band, schools in bands.items()}


def test_pooling_when_the_imputations_differ(tmp_path):
    """With no covariates, least squares gives a difference in shares. So the risks must be pooled as it is."""
    outcomes = {"passed": {"type": "binary", "estimator": "ols"}}
    missing = {"imputations": 5, "burn_in": 5}
    row = estimate(analysed_plainly(tmp_path, model={"covariates": []}, outcomes=outcomes, missing=missing), "imputed")
    assert row.estimate == pytest.approx(row.raw_arm.mean - row.raw_versus.mean)
    assert (row.risk_arm, row.risk_versus) == pytest.approx((row.raw_arm.mean, row.raw_versus.mean))
    assert (row.risk_difference_low, row.risk_difference_high) == pytest.approx((row.ci_low, row.ci_high))
    between = 5 * row.monte_carlo_error**2
    share = (1 + 1 / 5) * between / row.se**2
    assert share > 0.001, "The imputations must differ for this test to mean anything."
    assert row.missing_information == pytest.approx(share + 2 * (1 - share) / (row.df + 3))


def test_the_monte_carlo_error_is_given_in_sds():
    row = estimate(results(), "imputed")
    lead = f"The fraction of missing information was {fixed(2 / (R.imputed.df + 3))}, and the Monte Carlo error of "
    (sentence,) = (sentence for sentence in shown("missing").sentences if sentence.startswith(lead))
    error = float(sentence.removeprefix(f"{lead}the effect size was ").removesuffix("."))
    assert error == pytest.approx(row.monte_carlo_error / R.imputed.sd, rel=0.05)  # it is printed to two figures
