"""What the lopsided trial's review.html tells a reviewer."""

from net.lopsided import PUPILS, R, by_arm, results, shown
from net.printing import cell, fixed, percent, quoted
from net.reading import concerns


def test_what_to_look_at_first():
    lines = concerns(results())
    for line in (
        f"Pre-test differs by {cell(R.imbalance.analysed)} SDs as analysed (Tutoring v Usual teaching).",
        f"{percent(133, 554)} of pupils randomised were not analysed.",
        f"Attrition differs by {fixed(100 * (90 / 329 - 43 / 225), 1)} percentage points: {percent(90, 329)} in the "
        f"Tutoring arm and {percent(43, 225)} in the Usual teaching arm.",
        f"No covariates (Reading) gives an effect size of {quoted(R.unadjusted.effect)}, where the main analysis gives "
        f"an effect size of {quoted(R.post.effect)}.",
    ):
        assert line in lines


def test_each_arms_sample_and_exclusions():
    for arm, pupils in by_arm(PUPILS).items():
        tested = pupils.dropna(subset="post")
        analysed = tested.dropna(subset="pre")
        assert (
            f"{arm}: {len(analysed)} pupils in {analysed.school.nunique()} schools; excluded "
            f"{len(pupils) - len(tested)} lacking Reading, then {len(tested) - len(analysed)} lacking Pre-test."
        ) in shown("primary").review
