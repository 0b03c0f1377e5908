"""Delay embedding: its delay, its dimension and the shape of its trajectory."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage, spatial, special

MAX_DIMENSION = 15
# Fewer points than this say nothing about neighbours or a joint distribution.
MIN_POINTS = 32
_N_BINS = 64
# Cao's E1 approaches 1, and counts as saturated from here.
_SATURATION = 0.9


def embed(data: NDArray, delay: int, dimension: int) -> NDArray:
    """Return a view of the delayed copies, shape (..., dimension, n_points)."""
    n_points = data.shape[-1] - (dimension - 1) * delay
    return sliding_window_view(data, n_points, axis=-1)[..., ::delay, :]


def measure_trajectory(trajectory: NDArray) -> tuple[NDArray, NDArray]:
    """Return, for each axis, the distance between its extreme points and its extent.

    ``trajectory`` is (..., dimension, n_points) and both results (..., dimension).
    """
    highest, lowest = (
        np.take_along_axis(trajectory, index[..., None, :], axis=-1)
        for index in (trajectory.argmax(axis=-1), trajectory.argmin(axis=-1))
    )
    chords = highest - lowest
    return np.linalg.norm(chords, axis=-2), np.diagonal(chords, axis1=-2, axis2=-1)


def find_delay(series: NDArray) -> int:
    """Return the lag of the first minimum of mutual information (Fraser and Swinney).

    The search ends at a quarter of the series. A series that forgets its past within
    one sample, as a map does, has no minimum but that of chance: its delay is 1.
    """
    series = _standardize(series)
    if np.mean(series[1:] * series[:-1]) < np.mean(series**2) / np.e:
        return 1
    bins = np.minimum((series - series.min()) * _N_BINS, _N_BINS - 1).astype(np.intp)
    # The ripple of a bare histogram would pass for minima, and the whole of Scott's
    # bandwidth blurs away the first minimum of the Lorenz system.
    smoothing = 0.15 * bins.std() * len(bins) ** (-1 / 6)
    last_lag, previous = len(series) // 4, np.inf
    for lag in range(1, last_lag + 1):
        counts = np.bincount(bins[:-lag] * _N_BINS + bins[lag:], minlength=_N_BINS**2)
        joint = counts.reshape(_N_BINS, _N_BINS) / counts.sum()
        joint = ndimage.gaussian_filter(joint, smoothing)
        independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
        information = special.rel_entr(joint, independent).sum()
        if information >= previous:
            return lag - 1
        previous = information
    return last_lag


def find_dimension(series: NDArray, delay: int) -> int:
    """Return the first dimension at which Cao's (1997) E1 saturates.

    Failing that, the largest that was tried: ``MAX_DIMENSION``, or what the length of
    the series allows.
    """
    series = _standardize(series)
    largest = min(MAX_DIMENSION, (len(series) - MIN_POINTS) // delay)
    stretch = neighbor_stretch(series, delay, 1)
    for dimension in range(1, largest):
        previous, stretch = stretch, neighbor_stretch(series, delay, dimension + 1)
        if stretch >= _SATURATION * previous:
            return dimension
    return largest


def neighbor_stretch(series: NDArray, delay: int, dimension: int) -> float:
    """Return Cao's E: the mean growth of nearest distances with one more dimension.

    Distances are in the maximum norm. A neighbour is neither a duplicate nor within
    ``delay`` samples in time (the Theiler window).
    """
    extended = embed(series, delay, dimension + 1).T
    points = extended[:, :-1]
    # One of each set of duplicates is enough, and keeps the search short.
    distinct, origin = np.unique(points, axis=0, return_index=True)
    tree = spatial.KDTree(distinct)
    waiting, ratios = np.arange(len(points)), []
    # Most points are settled by a few candidates, and all by the larger number.
    for n_candidates in (4, 2 * delay + 3):
        ranks = np.arange(min(n_candidates, len(distinct))) + 1
        distances, found = tree.query(points[waiting], ranks, p=np.inf)
        found = origin[found]
        allowed = (distances > 0) & (np.abs(found - waiting[:, None]) > delay)
        settled = np.flatnonzero(allowed.any(axis=1))
        first = allowed[settled].argmax(axis=1)
        apart = extended[waiting[settled]] - extended[found[settled, first]]
        ratios.append(np.abs(apart).max(axis=1) / distances[settled, first])
        waiting = np.delete(waiting, settled)
    every = np.concatenate(ratios)
    return float(every.mean()) if len(every) else 1.0


def _standardize(series: NDArray) -> NDArray[np.float64]:
    """Centre on a range of 1, rounded so that ties stay ties in any unit."""
    return np.round((series - series.mean()) / np.ptp(series) * 2**30) / 2**30
