"""The choice of a band by cross-validation within the training trials."""

from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedKFold

from .._inputs import check_band, check_positive
from ._marginals import Recipe, fit_marginals

_LOWER_EDGES = (7.0, 9.0, 11.0, 13.0, 17.0, 21.0)
_UPPER_EDGES = (12.0, 14.0, 16.0, 22.0, 26.0, 30.0)
_NARROWEST, _WIDEST = 3.0, 9.0
_N_FOLDS = 3
# Features of such bands change slowly, so this many a second rank the bands as well.
_SAMPLES_PER_SECOND = 20.0


def candidate_bands(
    sfreq: float, l_freq: float | str, h_freq: float | str
) -> list[tuple[float, float]]:
    """Return the band as given, or those that an edge of "auto" leaves open."""
    lows = _LOWER_EDGES if l_freq == "auto" else [check_positive(l_freq, "l_freq")]
    highs = _UPPER_EDGES if h_freq == "auto" else [check_positive(h_freq, "h_freq")]
    if "auto" not in (l_freq, h_freq):
        check_band(sfreq, lows[0], highs[0], "l_freq or h_freq")
        return [(lows[0], highs[0])]
    bands = [
        (low, high)
        for low, high in product(lows, highs)
        if _NARROWEST <= high - low <= _WIDEST and high < sfreq / 2
    ]
    if not bands:
        raise ValueError(
            f"No mu or beta band fits l_freq={l_freq!r} and h_freq={h_freq!r} at "
            f"{sfreq:g} Hz. Give both edges in Hz."
        )
    return bands


def choose_band(
    recipe: Recipe,
    bands: list[tuple[float, float]],
    data: NDArray,
    codes: NDArray,
    weights: NDArray,
    n_pairs: int,
) -> Recipe:
    """Take the band that gives held-out trials' own classes the most posterior."""
    fewest = np.bincount(codes).min()
    if fewest < _N_FOLDS:
        raise ValueError(
            f"Choosing the band takes {_N_FOLDS} epochs of each class, and one class "
            f"has {fewest}. Give l_freq and h_freq in Hz."
        )
    stride = max(int(recipe.sfreq / _SAMPLES_PER_SECOND), 1)

    def merit(candidate: Recipe) -> float:
        analytic, right = candidate.filter_trials(data), np.empty(len(codes))
        for train, test in StratifiedKFold(_N_FOLDS).split(codes, codes):
            marginals, _ = fit_marginals(
                candidate,
                analytic[train],
                codes[train],
                weights[train],
                n_pairs,
                stride=stride,
            )
            features = candidate.extract(analytic[test], marginals.sources)
            posteriors = marginals.posteriors(features[..., ::-stride]).mean(axis=-1)
            right[test] = posteriors[np.arange(len(test)), codes[test]]
        by_class = np.bincount(codes, weights * right) / np.bincount(codes, weights)
        return float(by_class.mean())

    return max((replace(recipe, band=band) for band in bands), key=merit)
