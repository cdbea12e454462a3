"""The lopsided trial's ICCs, correlations and SDs."""

from net.lopsided import ANALYSED, R, shown
from net.printing import cell, fixed, percent


def test_iccs():
    iccs = shown("iccs")
    assert iccs.sentences[0] == (
        "In a model with no predictors, the share of the variance that lay between schools was "
        f"{percent(R.icc.post)} for reading and {percent(R.icc.pre)} for the pre-test."
    )
    total = R.unadjusted.sd**2  # of the empty model, on everyone who has the outcome
    models = {
        "Reading / Empty model": (R.unadjusted.n, R.icc.post * total, (1 - R.icc.post) * total),
        "Reading / Adjusted model": (R.post.n, *R.post.variances),
    }
    for model, (n, school, residual) in models.items():
        row = iccs.tables["iccs"].rows[model]
        assert row["n"] == str(n)
        assert row["Variance / At this level"] == fixed(school, 3)
        assert row["Variance / Residual"] == fixed(residual, 3)
        assert row["ICC (95% CI)"].split()[0] == fixed(school / (school + residual), 3)


def test_variance_components():
    school, residual = R.anxiety.variances
    assert shown("iccs").tables["variances"].rows["Anxiety"] == {
        "Variance (share of the total) / School": f"{fixed(school, 3)} ({percent(school, school + residual)})",
        "Variance (share of the total) / Residual": f"{fixed(residual, 3)} ({percent(residual, school + residual)})",
    }


def test_correlations():
    means = ANALYSED.groupby("school")[["pre", "post"]].mean()
    assert shown("iccs").tables["correlations"].rows["Reading"] == {
        "Baseline": "Pre-test",
        "n": str(len(ANALYSED)),
        "Correlation": fixed(ANALYSED.pre.corr(ANALYSED.post)),
        "Among school means": fixed(means.pre.corr(means.post)),
    }


def test_the_effect_size_by_each_definition():
    table = shown("effect_sizes").tables["effect_definitions"]
    for definition, sd in {
        "Total SD, model with no predictors": R.post.sd,
        "Total SD, model with the arm alone": R.definitions.arm_model,
        "Total SD, adjusted model": R.definitions.adjusted_model,
        "Pooled SD of the two arms": R.post.pooled_sd,
        "SD within schools": R.definitions.within,
    }.items():
        effect = [value / sd for value in R.post.difference]
        assert table.rows[f"Reading / {definition}"] == {"SD": fixed(sd), "Effect size (95% interval)": cell(effect)}
    assert [row for row, notes in table.row_notes.items() if "used in this report" in " ".join(notes)] == [
        "Reading / Total SD, model with no predictors"
    ]
