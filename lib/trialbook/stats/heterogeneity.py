"""Whether a slope differs between groups."""

from __future__ import annotations

import numpy as np
from scipy import special

from trialbook.stats.groups import per_group
from trialbook.stats.types import Codes, Floats


def equal_slopes_p(y: Floats, x: Floats, groups: Codes) -> float:
    """The F test of group by x, with an intercept for each group. 1 where there is nothing to test.

    R: anova(lm(y ~ group + x), lm(y ~ group * x)).
    """
    counts = np.bincount(groups)
    sloped = np.bincount(groups, x != per_group(x, groups)[groups]) > 0
    y, x = (v - (np.bincount(groups, v) / np.maximum(counts, 1))[groups] for v in (y, x))
    xx, xy = np.bincount(groups, x * x)[sloped], np.bincount(groups, x * y)[sloped]
    explained = np.sum(xy**2 / xx)
    left, df = y @ y - explained, len(y) - np.count_nonzero(counts) - len(xx)
    if len(xx) < 2 or df < 1 or left <= 0:
        return 1.0
    between = max(explained - xy.sum() ** 2 / xx.sum(), 0) / (len(xx) - 1)
    return float(special.fdtrc(len(xx) - 1, df, between * df / left))
