import numpy as np
from numpy.testing import assert_allclose
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann

from mne_robustphase.dsp.decoding.covariance import (
    RunningMean,
    band_covariances,
    geometric_mean,
    shrink_symmetric,
    tangent_vectors,
)


def test_the_covariance_holds_amplitudes_and_phase_differences():
    amplitudes = np.array([2.0, 3.0 * np.exp(-0.7j)])
    data = (amplitudes[:, None] * np.exp(2j * np.pi * 11.2 * np.arange(561) / 160)).real
    mu, beta = band_covariances(data[np.newaxis] + 100, 160.0, [(8, 14), (14, 30)])[0]
    assert_allclose(mu, np.outer(amplitudes, amplitudes.conj()), rtol=0.02)
    assert np.abs(beta).max() < 0.05


def test_the_geometry_agrees_with_pyriemann():
    data = np.random.default_rng(0).standard_normal((20, 4, 256))
    matrices = band_covariances(data, 128.0, [(8, 14)])[:, 0]
    mean = geometric_mean(matrices)
    assert distance_riemann(mean, mean_riemann(matrices)) < 1e-3
    assert_allclose(
        np.linalg.norm(tangent_vectors(matrices, mean), axis=1),
        [distance_riemann(matrix, mean) for matrix in matrices],
    )


def test_the_running_mean_moves_along_pyriemanns_geodesics():
    data = np.random.default_rng(0).standard_normal((6, 4, 256))
    expected, *matrices = band_covariances(data, 128.0, [(8, 14)])[:, 0]
    mean = RunningMean(expected, 10)
    for count, matrix in enumerate(matrices, start=11):
        mean.add(matrix)
        expected = geodesic_riemann(expected, matrix, 1 / count)
    assert_allclose(mean.value, expected, atol=1e-12)


def test_only_what_a_swap_leaves_alike_is_shrunk():
    # Channels 0 and 2 are partners, 1 is on the midline, and 3 has no partner.
    alike, opposed = np.diag([1.0, 2, 1, 0]).ravel(), np.diag([1.0, 0, -1, 5]).ravel()
    found = shrink_symmetric(alike + opposed, np.array([2, 1, 0, -1]), 0.75)
    assert_allclose(found, alike / 4 + opposed)
