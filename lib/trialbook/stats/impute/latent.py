"""The latent normal variables behind categories (Albert and Chib, 1993) and behind censored scores (Chib, 1992)."""

from __future__ import annotations

import numpy as np

from trialbook.stats.types import Floats


def draw_signed(mean: Floats, sd: Floats, signs: Floats, rng: np.random.Generator) -> Floats:
    """Normal draws restricted to the given signs, by inverting the distribution function."""
    from scipy.special import ndtr, ndtri

    distance = np.maximum(signs * mean / sd, -30.0)  # further out, the probability underflows
    uniform = rng.uniform(1e-16, 1.0, distance.shape)
    draws: Floats = signs * sd * (distance - ndtri(uniform * ndtr(distance)))
    return draws


def draw_beyond(mean: Floats, sd: Floats, limits: Floats, sides: Floats, rng: np.random.Generator) -> Floats:
    """Normal draws below each limit where its side is -1, and above it where that is 1."""
    return limits + draw_signed(mean - limits, sd, sides, rng)


def start_latent(signs: Floats, chains: int, rng: np.random.Generator) -> Floats:
    """(chains, units): draws with SD 1 and the observed share of positive signs; unrestricted where a sign is NaN."""
    from scipy.special import ndtri

    seen = ~np.isnan(signs)
    mean = np.full((chains, len(signs)), ndtri((signs[seen] > 0).mean()))
    draws: Floats = mean + rng.standard_normal(mean.shape)
    draws[:, seen] = draw_signed(mean[:, seen], np.ones(1), signs[seen], rng)
    return draws
