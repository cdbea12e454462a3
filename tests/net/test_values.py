"""The values that the lopsided trial's narrative can quote."""

import pytest

from net.lopsided import ANALYSED, PUPILS, R, report
from net.printing import fixed, p_cell, p_equals, percent, points, quoted


def check(expected):
    values = report().values()
    assert {name: values[name] for name in expected} == expected


def sample_and_test(answer):
    tutor, usual = answer.tutor.n, answer.usual.n
    sample = {"n": str(tutor + usual), "n_arm": str(tutor), "n_versus": str(usual)}
    return sample | {"p": p_cell(answer.p), "p_equals": p_equals(answer.p)}


@pytest.mark.parametrize(
    ("stem", "name", "months", "progress"),
    [
        ("primary", "post", "6", "six additional months’ progress"),
        ("main.writing", "writing", "−5", "five months’ less progress"),
        ("main.anxiety", "anxiety", "–", "–"),
        ("sensitivity.unadjusted", "unadjusted", "9", "nine additional months’ progress"),
        ("subgroup.fsm.0", "not_eligible", "4", "four additional months’ progress"),
        ("subgroup.fsm.1", "eligible", "10", "ten additional months’ progress"),
        ("interaction.fsm.1", "interaction", "–", "–"),
        ("cace.took", "cace", "8", "eight additional months’ progress"),
    ],
)
def test_an_effect_on_a_score(stem, name, months, progress):
    answer = getattr(R, name)
    fields = sample_and_test(answer) | {
        "effect": quoted(answer.effect),
        "effect_size": fixed(answer.effect[0]),
        "difference": quoted(answer.difference),
        "months": months,
        "progress": progress,
    }
    check({f"{stem}.{field}": text for field, text in fields.items()})


def test_an_effect_on_a_binary_outcome():
    fields = sample_and_test(R.passed) | {
        "effect": points(R.passed.points),
        "risk_ratio": quoted(R.passed.risk_ratio, null=1),
        "odds_ratio": quoted(R.passed.odds_ratio, null=1),
    }
    check({f"main.passed.{field}": text for field, text in fields.items()})


@pytest.mark.parametrize("arm", ["tutor", "usual"])
def test_an_arms_participants(arm):
    randomised, analysed = PUPILS[PUPILS.arm == arm], ANALYSED[ANALYSED.arm == arm]
    lost = len(randomised) - len(analysed)
    check(
        {
            f"randomised.{arm}.pupils": str(len(randomised)),
            f"post_tested.{arm}.pupils": str(randomised.post.count()),
            f"analysed.{arm}.clusters": str(analysed.school.nunique()),
            f"attrition.{arm}.pupils": str(lost),
            f"attrition.{arm}.percent": percent(lost, len(randomised)),
            f"balance.randomised.pre.{arm}.mean": fixed(randomised.pre.mean()),
            f"balance.analysed.pre.{arm}.sd": fixed(analysed.pre.std()),
            f"balance.analysed.fsm.1.{arm}.count": str(analysed.fsm.sum()),
            f"balance.analysed.fsm.1.{arm}.percent": percent(analysed.fsm.mean()),
        }
    )


def test_the_trial_as_a_whole():
    check(
        {
            "attrition.percent": percent(len(PUPILS) - len(ANALYSED), len(PUPILS)),
            "cace.took.first_stage_f": fixed(R.cace.f, 1),
            "icc.post": fixed(R.icc.post, 3),
            "icc.post.adjusted": fixed(R.post.variances[0] / sum(R.post.variances), 3),
            "correlation.post.pre": fixed(PUPILS.post.corr(PUPILS.pre)),
            "mdes.protocol": fixed(R.mdes.protocol),
            "mdes.analysis.fsm": fixed(R.mdes.analysis_fsm),
            "padlocks": "2",
            "cost.per_pupil": "£193.75",
            "cost.per_cluster": "£4,650",
        }
    )
