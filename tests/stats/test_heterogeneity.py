"""Against the comparison of two least-squares fits, with every dummy written out."""

import numpy as np
import pytest
from scipy import stats

from trialbook.stats.heterogeneity import equal_slopes_p


@pytest.mark.parametrize("binary", [True, False])
def test_it_is_the_f_test_of_group_by_x(binary):
    rng = np.random.default_rng(0)
    groups = rng.choice([0, 1, 2, 4, 5, 7], 90)
    x = 1.0 * (rng.random(90) < 0.4) if binary else rng.normal(100, 15, 90)
    x[groups == 2] = 0.1  # a group with no slope of its own
    y = rng.normal(size=90) + groups + 0.1 * groups * x / x.std()
    dummies = np.eye(8)[groups]
    common, own = np.column_stack([dummies, x]), np.column_stack([dummies, dummies * x[:, None]])
    (loose, k0), (tight, k1) = (
        (np.sum((y - m @ np.linalg.lstsq(m, y)[0]) ** 2), np.linalg.matrix_rank(m)) for m in (common, own)
    )
    expected = stats.f.sf((loose - tight) / (k1 - k0) / (tight / (90 - k1)), k1 - k0, 90 - k1)
    assert equal_slopes_p(y, x, groups) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("x", [[0.1, 0.1, 0.7, 0.7, 0.3, 0.3], [0, 1, 0, 0, 1, 1], [0, 1, 0, 1, 0, 1]])
def test_too_few_slopes_or_rows_give_no_evidence(x):
    assert equal_slopes_p(np.array([1.0, 4, 2, 9, 5, 3]), np.array(x, float), np.arange(6) // 2) == 1
