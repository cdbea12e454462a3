"""The lettering, alt text and notes of the lopsided trial's figures."""

import trialbook
from net.lopsided import ANALYSED, PUPILS, R, analysed_plainly, by_arm, shown
from net.printing import cell, fixed, percent
from net.reading import read


def after(text, lettering, count):
    """What is written next, each time that this text is."""
    return [lettering[i + 1 : i + 1 + count] for i, written in enumerate(lettering) if written == text]


def test_the_flow_diagram():
    lettering = shown("flow").figures["flow"]

    def reached(pupils):
        return f"{pupils.school.nunique()} schools, {len(pupils)} pupils"

    def described(pupils):
        sizes = pupils.groupby("school").size()
        return [reached(pupils), f"Pupils per school: mean {fixed(sizes.mean(), 1)}, SD {fixed(sizes.std(), 1)}"]

    randomised = by_arm(PUPILS)
    tested = by_arm(PUPILS.dropna(subset="post")).values()
    for arm, pupils in randomised.items():
        assert after(arm, lettering, 3) == [["Allocated", *described(pupils)]]
    assert after("Lost to follow-up", lettering, 1) == [[f"{p.post.isna().sum()} pupils"] for p in randomised.values()]
    assert f"Whole schools: 1 ({(PUPILS.school == 104).sum()} pupils)" in lettering
    assert after("Post-tested", lettering, 1) == [[reached(pupils)] for pupils in tested]
    assert after("Not analysed", lettering, 2) == [
        [f"{pupils.pre.isna().sum()} pupils", f"Pre-test missing: {pupils.pre.isna().sum()}"] for pupils in tested
    ]
    assert after("Analysed", lettering, 2) == [described(pupils) for pupils in by_arm(ANALYSED).values()]


def test_the_forest_plots():
    forest = shown("forest")
    answers = {"Primary analysis": R.post, "No covariates": R.unadjusted, "FSM: Eligible": R.eligible}
    for label, answer in answers.items():
        sizes = f"{answer.tutor.n}; {answer.usual.n}"
        assert after(label, forest.figures["forest"], 2) == [[sizes, cell(answer.effect)]]
        assert f"{label}: {cell(answer.effect)}." in forest.sentences
    assert after("Passed", forest.figures["forest_ratios"], 2) == [
        [f"{R.passed.tutor.n}; {R.passed.usual.n}", cell(R.passed.risk_ratio, null=1)]
    ]
    order = "in the Tutoring arm than in the Usual teaching arm."
    assert f"Values above 0 mean that the outcome was higher {order}" in forest.sentences
    assert f"Values above 1 mean that the outcome was more common {order}" in forest.sentences
    assert "Lower is better for anxiety." in forest.sentences


def test_floors_and_ceilings():
    for label, column in {"Pre-test": "pre", "Reading": "post", "Writing": "writing", "Anxiety": "anxiety"}.items():
        arms = []
        for arm, pupils in by_arm(PUPILS).items():
            scores = pupils[column].dropna()
            floor, ceiling = (scores == PUPILS[column].min()).mean(), (scores == PUPILS[column].max()).mean()
            arms.append(f"{arm} (n = {len(scores)}; at floor {percent(floor)}; at ceiling {percent(ceiling)})")
        assert f"Histograms of {label} for {arms[0]} and {arms[1]}." in shown("distributions").sentences


def test_the_tipping_points_axis_names_the_arm_that_is_shifted():
    assert "Shift in the imputed outcomes of the Tutoring arm (SDs)" in shown("missing").figures["tipping_point"]


def test_patterns_of_missing_data():
    no_post, no_pre = PUPILS.post.isna(), PUPILS.pre.isna()
    for sentence in (
        f"Missing nothing: {len(ANALYSED)} pupils.",
        f"Missing Reading: {(no_post & ~no_pre).sum()} pupils.",
        f"Missing Pre-test: {(no_pre & ~no_post).sum()} pupils.",
    ):
        assert sentence in shown("missing").sentences


def test_an_observed_imbalance_is_the_arm_less_control(tmp_path):
    results = analysed_plainly(tmp_path, variables={"pre": "Pre-test"}, balance={"simulate": 50})
    lettering = read(trialbook.Report(results).characteristics()).figures["chance_imbalance"]
    means = PUPILS.groupby("arm").pre.mean()
    assert after("Pre-test", lettering, 1) == [[fixed(means["tutor"] - means["usual"])]]
