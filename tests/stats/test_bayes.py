import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.random import SeedSequence
from scipy import stats

from trialbook.stats.bayes import Priors, diagnose, loo, replicate, sample_hmc, sample_posterior
from trialbook.stats.bayes.marginal import Marginal
from trialbook.stats.bayes.priors import standardise
from trialbook.stats.types import FitError, Levels

REFERENCE = Path(__file__).parents[1] / "reference/bayes"
TVSFP = Path(__file__).resolve().parents[3] / "shared/trials/data/tvsfp.csv"
ANSWERS = json.loads((REFERENCE / "answers.json").read_text(encoding="utf-8"))
DATA = pd.read_csv(REFERENCE / "synthetic.csv", encoding="utf-8").sample(frac=1, random_state=0)
Y, X = DATA["post"].to_numpy(), np.column_stack([np.ones(len(DATA)), DATA[["arm", "pre"]]])
SCHOOL, CLASS, MARKER = (DATA[name].to_numpy() for name in ("school", "class", "marker"))
LEVELS = Levels((SCHOOL, CLASS), (MARKER,))
STRUCTURES = {
    "none": Levels(),
    "one": Levels((SCHOOL,)),
    "three nested": Levels((SCHOOL // 3, SCHOOL, CLASS)),
    "nested and crossed": LEVELS,
    "crossed is the largest": Levels((SCHOOL // 3, SCHOOL), (np.arange(len(Y)) % 50, MARKER)),
}


def fit(y=Y, x=X, levels=LEVELS, sampler=sample_posterior, **options):
    return sampler(y, x, levels, **{"priors": Priors(), "draws": 4000, "chains": 4, "seed": SeedSequence(1), **options})


def quantities(posterior):
    """(coefficients and SDs, chains, d)."""
    sds = np.sqrt(np.dstack([posterior.variances, posterior.residual]))
    return np.moveaxis(np.dstack([posterior.beta, sds]), 2, 0)


@pytest.fixture(scope="module")
def posterior():
    return fit(draws=16000)


def test_agrees_with_rstanarm(posterior):
    draws = quantities(posterior)
    assert np.abs((draws.mean(axis=(1, 2)) - ANSWERS["mean"]) / ANSWERS["sd"]).max() < 0.06
    assert draws.std(axis=(1, 2)) == pytest.approx(ANSWERS["sd"], rel=0.06)


def test_loo_agrees_with_rstanarm(posterior):
    result = loo(posterior, Y, X, LEVELS, seed=SeedSequence(2))
    expected = (ANSWERS["elpd"], ANSWERS["elpd_se"], ANSWERS["p_loo"])
    assert (result.elpd, result.se, result.p_loo) == pytest.approx(expected, abs=0.5)


def test_loo_flags_a_wild_outlier():
    y = np.where(np.arange(len(Y)) == 5, 500, Y)
    result = loo(fit(y), y, X, LEVELS, seed=SeedSequence(2))
    assert (result.high_k, result.pointwise.argmin()) == (1, 5)
    assert result.max_k > 1


@pytest.mark.skipif(not TVSFP.exists(), reason="the shared trials are absent")
def test_tvsfp_agrees_with_rstanarm():
    data = pd.read_csv(TVSFP, encoding="utf-8")
    x = np.column_stack([np.ones(len(data)), data.cc > data.tv, data.tv > data.cc, data.cc * data.tv, data.pre])
    y, levels = data["post"].to_numpy(float), Levels(tuple(pd.factorize(data[c])[0] for c in ("school", "class")))
    posterior = fit(y, x, levels, draws=8000)
    assert (posterior.beta[..., 1].mean(), posterior.beta[..., 1].std()) == pytest.approx((0.638, 0.163), abs=0.012)
    assert loo(posterior, y, x, levels, seed=SeedSequence(3)).elpd == pytest.approx(-2677.3, abs=1.5)


@pytest.mark.parametrize("levels", STRUCTURES.values(), ids=STRUCTURES)
def test_elimination_equals_dense_algebra(levels):
    rng, count = np.random.default_rng(0), 6000
    data = standardise(Y, X, Priors(coefficients={1: (5.0, 1.0)}))
    marginal, indicators = Marginal(data, levels), [np.eye(codes.max() + 1)[codes] for codes in levels.all]
    sds = rng.uniform(0.1, 0.9, (3, len(indicators) + 1))
    design = np.hstack([data.x, *indicators])
    mean = np.append(data.prior_mean, np.zeros(design.shape[1] - 3))

    def prior_covariance(sd):
        covariance = np.diag(np.repeat([0, *sd[:-1] ** 2], [3, *(z.shape[1] for z in indicators)]).astype(float))
        covariance[:3, :3] = np.linalg.inv(data.prior_precision)
        return covariance

    dense = [
        stats.multivariate_normal.logpdf(
            data.y, design @ mean, design @ prior_covariance(sd) @ design.T + sd[-1] ** 2 * np.eye(len(Y))
        )
        for sd in sds
    ]
    assert np.diff(marginal.log_likelihood(sds)) == pytest.approx(np.diff(dense), abs=1e-6)

    prior = np.linalg.inv(prior_covariance(sds[0]))
    precision = prior + design.T @ design / sds[0, -1] ** 2
    centre = np.linalg.solve(precision, prior @ mean + design.T @ data.y / sds[0, -1] ** 2)
    repeated = np.tile(sds[0], (count, 1))
    coefficients = marginal.coefficients(repeated, rng)
    draws = np.hstack([coefficients, *marginal.effects(repeated, coefficients, rng)])
    white = (draws - centre) @ np.linalg.cholesky(precision)
    assert np.abs(white.mean(axis=0)).max() < 4.5 / count**0.5
    assert np.abs(np.cov(white.T) - np.eye(len(centre))).max() < 6 / count**0.5


def test_simulation_based_calibration():
    """Parameters drawn from the prior have uniform ranks among their posterior draws (Talts et al., 2018)."""
    rng, rows = np.random.default_rng(5), np.sort(np.random.default_rng(6).integers(0, 12, 60))
    classes = np.unique(rows, return_inverse=True)[1]
    levels = Levels((classes // 2, classes), (np.arange(60) % 4,))
    x, ranks = np.column_stack([np.ones(60), classes // 2 % 2, rng.normal(size=60)]), []
    for seed in SeedSequence(7).spawn(150):
        beta, sds = rng.normal(1, 2, 3), rng.exponential(1.5, 4)
        y = x @ beta + sds[-1] * rng.normal(size=60)
        y += sum(sd * rng.normal(size=12)[codes] for sd, codes in zip(sds, levels.all, strict=False))
        priors = Priors(sd_scale=1.5 / y.std(ddof=1), coefficients=dict.fromkeys(range(3), (1.0, 2.0)))
        draws = quantities(fit(y, x, levels, priors=priors, draws=396, chains=1, seed=seed))[:, 0, ::4]
        ranks.append((draws < np.append(beta, sds)[:, None]).sum(axis=1))
    for rank in np.transpose(ranks):
        assert stats.chisquare(np.bincount(rank // 10, minlength=10)).pvalue > 0.002


@pytest.mark.parametrize("kind", ["weak", "diffuse"])
def test_mixes_well_at_zero_variance(kind):
    y = np.random.default_rng(3).normal(size=len(Y))
    y -= pd.Series(y).groupby(CLASS).transform("mean").to_numpy()
    for check in map(diagnose, quantities(fit(y, priors=Priors(kind)))):
        assert check.r_hat < 1.01
        assert min(check.ess_bulk, check.ess_tail) > 800


def test_diffuse_priors_without_levels_give_least_squares():
    beta, squares = np.linalg.lstsq(X, Y)[:2]
    # Under a flat prior on the SD, the coefficients are t with n - p - 1 df.
    se = np.sqrt(np.linalg.inv(X.T @ X).diagonal() * squares / (len(Y) - 6))
    posterior = fit(levels=Levels(), priors=Priors("diffuse"), draws=20000)
    assert posterior.variances.shape == (4, 5000, 0)
    assert np.abs((posterior.beta.mean(axis=(0, 1)) - beta) / se).max() < 0.03
    assert posterior.beta.std(axis=(0, 1)) == pytest.approx(se, rel=0.02)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit):
    plain, scaled = fit(draws=400), fit((Y + 1000) * unit, X * [1, 1, 1 / unit], draws=400)
    assert scaled.beta[..., 1] / unit == pytest.approx(plain.beta[..., 1], abs=1e-3)
    assert np.sqrt(scaled.variances) / unit == pytest.approx(np.sqrt(plain.variances), abs=1e-3)


def test_one_seed_gives_the_same_draws_twice():
    seed = SeedSequence(4)
    assert np.array_equal(fit(seed=seed, draws=200).beta, fit(seed=seed, draws=200).beta)


def test_replicates_resemble_the_data_cluster_by_cluster(posterior):
    outcomes = replicate(posterior, Y, X, LEVELS, count=500, seed=SeedSequence(1))
    assert (outcomes.mean(), outcomes.std()) == pytest.approx((Y.mean(), Y.std()), abs=0.4)
    gaps = pd.Series(Y - outcomes.mean(axis=0)).groupby(SCHOOL).mean()
    assert gaps.std() < pd.Series(Y - X @ np.linalg.lstsq(X, Y)[0]).groupby(SCHOOL).mean().std() / 2


def test_diagnostics_see_autocorrelation_and_disagreement():
    draws = np.random.default_rng(0).normal(size=(4, 5000))
    for step in range(1, 5000):
        draws[:, step] += 0.6 * draws[:, step - 1]
    assert diagnose(draws * 1e-20).ess_bulk == pytest.approx(20000 * 0.4 / 1.6, rel=0.15)
    assert diagnose(draws).r_hat < 1.01 < diagnose(draws + np.arange(4)[:, None] / 3).r_hat
    with pytest.raises(FitError, match="two chains"):
        diagnose(draws[:1])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"y": np.ones(len(Y))}, "does not vary"),
        ({"y": X @ [1, 2, 3]}, "exactly"),
        ({"y": np.where(SCHOOL == 0, np.nan, Y)}, "missing"),
        ({"y": CLASS**2.0}, "within the groups"),
        ({"levels": Levels((SCHOOL * 0,))}, "two groups"),
        ({"levels": Levels((np.arange(len(Y)),))}, "one row in each group"),
        ({"priors": Priors(coefficients={9: (0, 1)})}, "column 9"),
        ({"chains": 0}, "one chain"),
    ],
)
def test_refusals(change, reason):
    with pytest.raises(FitError, match=reason):
        fit(**change)


def test_hmc_without_pymc_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymc", None)
    with pytest.raises(FitError, match=r'pip install "\.\[hmc\]"'):
        fit(sampler=sample_hmc)


def test_hmc_agrees_with_the_built_in_sampler(posterior):
    pytest.importorskip("pymc", reason="the hmc extra is not installed")
    ours, theirs = quantities(posterior), quantities(fit(sampler=sample_hmc))
    assert np.abs((ours.mean(axis=(1, 2)) - theirs.mean(axis=(1, 2))) / ours.std(axis=(1, 2))).max() < 0.12
    assert theirs.std(axis=(1, 2)) == pytest.approx(ours.std(axis=(1, 2)), rel=0.1)
