import numpy as np
import pytest

from trialbook.stats.bayes.diagnostics import arviz
from trialbook.stats.bayes.smoothing import smoothed


@pytest.mark.parametrize("draws", [100, 4000])
def test_it_agrees_with_arviz_for_light_and_heavy_tails(draws):
    rng = np.random.default_rng(0)
    log_likelihood = -0.5 * (np.linspace(0.05, 1.5, 12)[:, None] * rng.normal(1, size=(12, draws))) ** 2
    expected_weights, expected_k = arviz().psislw(log_likelihood.copy())
    log_weights, k = smoothed(-log_likelihood)
    assert k.min() < 0.5 and k.max() > 1
    np.testing.assert_allclose(k, expected_k, rtol=1e-8)
    np.testing.assert_allclose(log_weights, expected_weights, rtol=1e-8)


def test_equal_ratios_keep_equal_weights():
    log_weights, _ = smoothed(np.zeros((1, 200)))
    np.testing.assert_allclose(np.exp(log_weights), 1 / 200)
