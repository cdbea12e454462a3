import pytest

from trialbook.plan.schema import Plan
from trialbook.plan.spec import specify

DESIGN = {"type": "cluster", "cluster": "school", "arm": "arm", "control": "usual"}
SPEC = specify(Plan.model_validate({"title": "Synthetic", "design": DESIGN, "outcomes": {"post": {}}}), "post")


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"covariate": ("pre",)}, "covariate"),
        ({"estimator": "olls"}, "estimator"),
        ({"effect_sd": -1}, "effect_sd"),
        ({"estimator": "logistic", "inference": "normal"}, "cannot fit a continuous outcome"),
        ({"estimator": "ols"}, "no inference 'satterthwaite'"),
    ],
)
def test_a_change_is_validated(changes, fault):
    with pytest.raises(ValueError, match=fault):
        SPEC.changed(**changes)


def test_a_sound_change_keeps_the_other_keys():
    assert dict(SPEC.changed(fit="ml")) == dict(SPEC) | {"fit": "ml"}
