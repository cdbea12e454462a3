"""Logistic and Tobit fits against R, against brute-force integration, and under changes that should not matter."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, log_expit, log_ndtr, logsumexp

from trialbook.stats.likelihood import clustered_covariance
from trialbook.stats.logistic import fit_logistic, marginal_risks
from trialbook.stats.tobit import fit_tobit
from trialbook.stats.types import FitError, Levels, information_criteria

FOLDER = Path(__file__).parents[1] / "reference" / "likelihood"
R = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
D = np.genfromtxt(FOLDER / "synthetic.csv", delimiter=",", names=True, encoding="utf-8")
N = len(D)
X = np.column_stack([np.ones(N), D["arm"], D["pre"], D["fsm"]])
SCHOOL = D["school"].astype(np.intp) - 1
BY_SCHOOL = Levels((SCHOOL,))
LIMITS = {"floor": (45, np.inf), "ceiling": (-np.inf, 40), "both": (42, 60)}


def criteria(fit):
    return information_criteria(fit.log_likelihood, fit.parameters, len(fit.units))


def se(covariance):
    return np.sqrt(np.diag(covariance))


def assert_covariance(ours, expected, tolerance):
    scale = np.outer(se(expected), se(expected))
    assert_allclose(ours / scale, expected / scale, rtol=0, atol=tolerance)


def assert_as_r(fit, expected, tolerance):
    assert_allclose((fit.beta - expected["beta"]) / se(expected["covariance"]), 0, atol=tolerance)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-5)
    assert criteria(fit)[0] == pytest.approx(expected["aic"], abs=1e-4)


def in_arm(x, arm):
    return np.column_stack([x[:, 0], np.full(len(x), arm), x[:, 2:]])


def three_levels(seed, school_sd, class_sd, schools=14, size=6):
    rng = np.random.default_rng(seed)
    classes = np.repeat(np.arange(3 * schools), 1 + rng.poisson(size, 3 * schools))
    school, n = classes // 3, len(classes)
    x = np.column_stack([np.ones(n), school % 2, rng.normal(size=n)])
    effects = rng.normal(0, school_sd, schools)[school] + rng.normal(0, class_sd, 3 * schools)[classes]
    return (x @ [-0.5, 0.5, 0.8] + effects + rng.logistic(size=n) > 0).astype(float), x, Levels((school, classes))


def grid(points):
    z = np.linspace(-7, 7, points)
    return z, -(z**2) / 2 - logsumexp(-(z**2) / 2)


def total(values, codes):
    return np.add.reduceat(values, np.flatnonzero(np.diff(codes, prepend=-1)))


def differentiate(f, at, h=1e-4):
    return np.stack([(f(at + step) - f(at - step)) / (2 * h) for step in h * np.eye(len(at))], axis=-1)


def assert_maximises(fit, by_cluster, at, cluster, tolerance):
    """`by_cluster` is each cluster's log-likelihood by brute force. Returns the covariance of all its parameters."""
    p, scores = len(fit.beta), differentiate(by_cluster, at)
    covariance = np.linalg.inv(-differentiate(lambda v: differentiate(by_cluster, v).sum(axis=0), at, 1e-3))
    sandwich = covariance @ scores.T @ scores @ covariance * len(scores) / (len(scores) - 1)
    assert fit.log_likelihood == pytest.approx(by_cluster(at).sum(), abs=tolerance)
    assert_allclose(covariance @ scores.sum(axis=0) / se(covariance), 0, atol=tolerance)
    assert_covariance(fit.covariance, covariance[:p, :p], tolerance)
    assert_covariance(clustered_covariance(fit, cluster), sandwich[:p, :p], tolerance)
    return covariance


def test_plain_logistic_equals_glm():
    fit, expected = fit_logistic(D["typical"], X, Levels()), R["glm"]
    assert_as_r(fit, expected, 1e-6)
    assert criteria(fit)[1] == pytest.approx(expected["bic"])
    assert_covariance(fit.covariance, expected["covariance"], 1e-6)
    assert_covariance(clustered_covariance(fit, SCHOOL), expected["clustered"], 1e-6)
    assert_covariance(clustered_covariance(fit, np.arange(N)), expected["robust"], 1e-6)


@pytest.mark.parametrize("outcome", R["glmer"])
def test_two_level_logistic_equals_glmer(outcome):
    fit, expected = fit_logistic(D[outcome], X, BY_SCHOOL), R["glmer"][outcome]
    assert_as_r(fit, expected, 1e-4)
    assert_covariance(fit.covariance, expected["covariance"], 5e-4)
    assert criteria(fit)[1] == pytest.approx(expected["bic"])
    assert fit.variances[0] == pytest.approx(expected["variance"], rel=1e-4, abs=1e-9)
    risks = marginal_risks(fit, in_arm(X, 1), in_arm(X, 0))
    assert_allclose([risks.arm, risks.versus], expected["risks"], atol=1e-5)


def test_quadrature_error_is_recorded():
    assert fit_logistic(D["typical"], X, BY_SCHOOL).quadrature_error < 1e-4
    assert fit_logistic(D["extreme"], X, BY_SCHOOL).quadrature_error > 1e-3


def test_zero_variance_is_exactly_zero_and_the_plain_fit():
    for fit_with in (lambda v: fit_logistic(D["flat"], X, v), lambda v: fit_tobit(D["flat_score"], X, v, (42, 60))):
        fit, plain = fit_with(BY_SCHOOL), fit_with(Levels())
        assert fit.variances == (0.0,)
        assert fit.parameters == plain.parameters + 1
        assert_allclose(fit.beta, plain.beta)
        assert_allclose(clustered_covariance(fit, SCHOOL), clustered_covariance(plain, SCHOOL))


@pytest.mark.parametrize(
    ("seed", "school_sd", "class_sd", "zeros"),
    [(1, 0.8, 0.8, [False, False]), (2, 2, 2, [False, False]), (3, 0, 1, [True, False]), (4, 1, 0, [False, True])],
)
def test_three_level_logistic_equals_brute_force(seed, school_sd, class_sd, zeros):
    y, x, levels = three_levels(seed, school_sd, class_sd, schools=10, size=4)
    (school, classes), (z, log_weights) = levels.nested, grid(71 if school_sd == 2 else 41)
    parent = np.arange(classes.max() + 1) // 3

    def by_school(v):
        index = (x @ v[:3])[:, None, None] + v[3] * z[:, None] + v[4] * z
        inner = logsumexp(total(log_expit((2 * y - 1)[:, None, None] * index), classes) + log_weights, axis=2)
        return logsumexp(total(inner, parent) + log_weights, axis=1)

    def risks_at(v):
        spread = np.hypot(v[3], v[4]) * z
        arm, versus = (expit((in_arm(x, a) @ v[:3])[:, None] + spread).mean(0) @ np.exp(log_weights) for a in (1, 0))
        return np.array([arm - versus, np.log(arm / versus)])

    fit = fit_logistic(y, x, levels)
    assert [v == 0 for v in fit.variances] == zeros
    at = np.append(fit.beta, np.sqrt(fit.variances))
    covariance = assert_maximises(fit, by_school, at, school, 1e-3)
    assert np.linalg.eigvalsh(covariance).min() > 0

    slopes, risks = differentiate(risks_at, at), marginal_risks(fit, in_arm(x, 1), in_arm(x, 0))
    assert_allclose([risks.difference, np.log(risks.ratio)], risks_at(at), rtol=1e-6)
    assert_allclose([risks.difference_se, risks.log_ratio_se], se(slopes @ covariance @ slopes.T), rtol=1e-3)
    given = clustered_covariance(fit, school)
    risks = marginal_risks(fit, in_arm(x, 1), in_arm(x, 0), given)
    assert_allclose([risks.difference_se, risks.log_ratio_se], se(slopes[:, :3] @ given @ slopes[:, :3].T), rtol=1e-5)


def test_unadjusted_risks_are_the_two_by_two_table():
    x, y = X[:, :2], D["typical"]
    risks = marginal_risks(fit_logistic(y, x, Levels()), in_arm(x, 1), in_arm(x, 0))
    p, n = (np.array([f(y[D["arm"] == arm]) for arm in (1, 0)]) for f in (np.mean, len))
    assert_allclose([risks.arm, risks.versus], p, rtol=1e-6)
    assert risks.difference_se == pytest.approx(np.sqrt(np.sum(p * (1 - p) / n)))
    assert risks.log_ratio_se == pytest.approx(np.sqrt(np.sum((1 - p) / (p * n))))


@pytest.mark.parametrize("name", LIMITS)
def test_single_level_tobit_equals_survreg(name):
    fit, expected = fit_tobit(D["score"], X, Levels(), LIMITS[name]), R["survreg"][name]
    assert_as_r(fit, expected, 1e-5)
    assert fit.residual == pytest.approx(expected["residual"])
    assert_covariance(fit.covariance, expected["covariance"], 1e-5)
    assert_covariance(clustered_covariance(fit, SCHOOL), expected["clustered"], 1e-5)
    assert_as_r(fit_tobit(np.clip(D["score"], *LIMITS[name]), X, Levels(), LIMITS[name]), expected, 1e-5)


@pytest.mark.parametrize("outcome", R["lmer"])
def test_uncensored_tobit_equals_lmer(outcome):
    fit, expected = fit_tobit(D[outcome], X, BY_SCHOOL, (-np.inf, np.inf)), R["lmer"][outcome]
    assert_as_r(fit, expected, 1e-5)
    assert criteria(fit)[1] == pytest.approx(expected["bic"])
    assert_allclose([*fit.variances, fit.residual], [expected["variance"], expected["residual"]], rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(("limits", "extra_sd"), [(LIMITS["both"], 0), (LIMITS["ceiling"], 0), (LIMITS["floor"], 40)])
def test_two_level_tobit_equals_brute_force(limits, extra_sd):
    y = D["score"] + np.random.default_rng(5).normal(0, extra_sd, 36)[SCHOOL]
    (low, high), (z, log_weights) = limits, grid(401)

    def by_school(v):
        mean, sigma, column = (X @ v[:4])[:, None] + v[4] * z, v[5], y[:, None]
        rows = -(((column - mean) / sigma) ** 2) / 2 - np.log(sigma * np.sqrt(2 * np.pi))
        rows[y <= low] = log_ndtr((low - mean[y <= low]) / sigma)
        rows[y >= high] = log_ndtr((mean[y >= high] - high) / sigma)
        return logsumexp(total(rows, SCHOOL) + log_weights, axis=1)

    fit = fit_tobit(y, X, BY_SCHOOL, limits)
    assert_maximises(fit, by_school, np.append(fit.beta, np.sqrt([*fit.variances, fit.residual])), SCHOOL, 1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("model", "depth"), [("logistic", 0), ("logistic", 1), ("logistic", 2), ("tobit", 0), ("tobit", 1)]
)
def test_shuffling_relabelling_rescaling_and_swapping_arms(model, depth, seed):
    y, x, levels = three_levels(seed, 0.8, 0.8)
    rng = np.random.default_rng(seed)
    order, school = rng.permutation(len(y)), levels.nested[0]
    relabelled = [rng.permutation(codes.max() + 1)[codes][order] for codes in levels.nested]
    other_x = np.column_stack([x[:, 0], 1 - x[:, 1], (x[:, 2] + 1000) * [1e-9, 1, 1e9][seed]])[order]
    before, after = Levels(levels.nested[:depth]), Levels(tuple(relabelled[:depth]))
    if model == "logistic":
        unit, fit, other = 1, fit_logistic(y, x, before), fit_logistic(y[order], other_x, after)
    else:
        unit, y = [1e8, 1e-8, 3][seed], 2 * y + rng.normal(size=len(y))
        fit = fit_tobit(y, x, before, (0, 2.5))
        other = fit_tobit((y[order] + 50) * unit, other_x, after, (50 * unit, 52.5 * unit))
        assert other.residual / unit**2 == pytest.approx(fit.residual)
    assert -other.beta[1] / unit == pytest.approx(fit.beta[1], abs=1e-6)
    assert se(other.covariance)[1] / unit == pytest.approx(se(fit.covariance)[1], rel=1e-5)
    assert_allclose(np.array(other.variances) / unit**2, fit.variances, rtol=1e-5)
    robust = se(clustered_covariance(other, relabelled[0]))[1] / unit
    assert robust == pytest.approx(se(clustered_covariance(fit, school))[1], rel=1e-5)


def test_a_large_trial_recovers_the_truth_in_little_memory():
    y, x, levels = three_levels(6, 0, 0.7, schools=4000, size=9)
    tracemalloc.start()
    fit = fit_logistic(y, x, Levels(levels.nested[1:]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.all(np.abs(fit.beta - [-0.5, 0.5, 0.8]) < 3 * se(fit.covariance))
    assert fit.variances[0] == pytest.approx(0.49, abs=0.04)
    assert peak < 1000 * len(y)


STRATA = np.eye(4)[SCHOOL % 8 // 2][:, 1:]
NOISE = np.random.default_rng(7).normal(size=N)


@pytest.mark.parametrize("levels", [Levels(), BY_SCHOOL])
@pytest.mark.parametrize(
    ("y", "extra", "columns"),
    [
        (D["arm"], STRATA, (1,)),
        (D["typical"] * D["arm"], STRATA, (1,)),
        (D["pre"] > 0.2, STRATA, (2,)),
        (D["typical"] * (1 - STRATA[:, 1]), STRATA * 1e-8, (5,)),
        (np.maximum(D["typical"] * (1 - STRATA[:, 0]), STRATA[:, 2]), STRATA, (4, 6)),
        (D["typical"] * STRATA.sum(axis=1), STRATA, (4, 5, 6)),
        (D["pre"] + NOISE > 0, np.column_stack([STRATA, 1e6 * NOISE]), (2, 7)),
        (D["typical"], np.arange(N) == 17, (4,)),
    ],
    ids=["arm", "empty arm", "threshold", "stratum", "two strata", "reference stratum", "a sum", "one pupil"],
)
def test_separation_names_its_columns(y, extra, columns, levels):
    with pytest.raises(FitError, match="separation") as error:
        fit_logistic(y.astype(float), np.column_stack([X, extra]), levels)
    assert error.value.columns == columns


def test_one_overlapping_pupil_is_not_separation():
    y = (D["pre"] > 0).astype(float)
    y[np.argmin(np.abs(D["pre"] - 0.05))] = 0
    x = X[:, [0, 2]]
    assert_allclose(x.T @ (y - expit(x @ fit_logistic(y, x, Levels()).beta)), 0, atol=1e-6)


def test_tobit_names_a_stratum_that_is_wholly_censored():
    with pytest.raises(FitError, match="separation") as error:
        fit_tobit(D["score"] * (1 - STRATA[:, 1]), np.column_stack([X, STRATA]), Levels(), LIMITS["floor"])
    assert error.value.columns == (5,)


@pytest.mark.parametrize(
    ("y", "levels", "message"),
    [
        (np.ones(N), BY_SCHOOL, "same in every row"),
        (D["typical"] + 1, BY_SCHOOL, "0s and 1s"),
        (SCHOOL % 3 == 0, BY_SCHOOL, "never varies within"),
        (D["typical"], Levels((SCHOOL,), (np.arange(N) % 3,)), "crossed"),
        (D["typical"], Levels((SCHOOL // 4, SCHOOL // 2, SCHOOL)), "at most two"),
        (D["typical"], Levels((SCHOOL, SCHOOL)), "told apart"),
        (D["typical"], Levels((np.arange(N),)), "one row"),
        (D["typical"], Levels((0 * SCHOOL,)), "two clusters"),
    ],
)
def test_logistic_refuses(y, levels, message):
    with pytest.raises(FitError, match=message):
        fit_logistic(y.astype(float), X, levels)


@pytest.mark.parametrize(
    ("y", "levels", "limits", "message"),
    [
        (D["score"], Levels((SCHOOL // 2, SCHOOL)), (0, 99), "at most one"),
        (D["score"], Levels(), (60, 40), "lower limit"),
        (D["score"], Levels(), (500, 600), "every value"),
        (np.ones(N), Levels(), (0, 2), "same in every row"),
        (np.full(N, np.nan), Levels(), (0, 2), "missing"),
        (D["pre"], Levels(), (-9, 9), "exactly"),
        (D["pre"], Levels(), (0, 9), "did not converge"),
        (NOISE[SCHOOL], BY_SCHOOL, (-9, 9), "did not converge"),
    ],
)
def test_tobit_refuses(y, levels, limits, message):
    with pytest.raises(FitError, match=message):
        fit_tobit(y, X, levels, limits)


def test_sandwich_refuses_clusters_that_split_a_level():
    with pytest.raises(FitError, match="outermost level"):
        clustered_covariance(fit_logistic(D["typical"], X, BY_SCHOOL), np.arange(N))
