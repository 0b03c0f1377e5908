import numpy as np
import pytest

from mne_robustphase.dsp.decoding.embedding import neighbor_stretch


@pytest.mark.parametrize(("delay", "dimension"), [(1, 1), (2, 3), (6, 2)])
def test_caos_mean_matches_a_search_of_all_pairs(delay, dimension):
    # A random walk's nearest points are mostly its neighbours in time.
    x = np.random.default_rng(0).standard_normal(150).cumsum()
    n_points = len(x) - dimension * delay
    points = np.array([x[t::delay][: dimension + 1] for t in range(n_points)])
    ratios = []
    for t, point in enumerate(points):
        apart = np.abs(points - point)[np.abs(np.arange(n_points) - t) > delay]
        nearest = apart[apart[:, :-1].max(axis=1).argmin()]
        ratios.append(nearest.max() / nearest[:-1].max())
    assert neighbor_stretch(x, delay, dimension) == pytest.approx(np.mean(ratios))
