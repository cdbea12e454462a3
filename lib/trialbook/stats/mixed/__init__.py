"""Linear mixed models by REML or ML, computed from per-cluster cross-products."""

from trialbook.stats.mixed.fit import MixedFit, fit_mixed
from trialbook.stats.mixed.inference import mixed_inference
from trialbook.stats.mixed.rows import predicted_effects

__all__ = ["MixedFit", "fit_mixed", "mixed_inference", "predicted_effects"]
