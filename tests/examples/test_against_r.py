import pytest

from examples.trials import R, estimate, results_of

# Satterthwaite's df, and a logistic model's standard error, come from numerical derivatives in R.
TOLERANCE = {"df": 1e-3, "se": 1e-4}


@pytest.mark.parametrize("case", R["estimates"], ids=lambda case: "-".join([case["trial"], *case["keys"].values()]))
def test_estimate(case):
    row = estimate(results_of(case["trial"]), **case["keys"])
    assert row.n_arm + row.n_versus == case["n"]
    for name, value in case["values"].items():
        assert getattr(row, name) == pytest.approx(value, rel=TOLERANCE.get(name, 1e-5), abs=1e-5), name


def test_star_reproduces_the_published_effect_of_a_small_class():
    row = estimate(results_of("star"), "sensitivity", "textbook", arm="small")
    assert (f"{row.estimate:.2f}", f"{row.se:.2f}") == ("13.90", "2.45")
