import numpy as np
from numpy.testing import assert_allclose
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann

from mne_robustphase.dsp.decoding.covariance import (
    band_covariances,
    geometric_mean,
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
