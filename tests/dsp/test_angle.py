import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustphase.dsp.filtering.angle import angle


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_the_angle_is_numpys(scale):
    real, imag = (scale * np.random.default_rng(0).normal(size=(2, 50_000))).astype("f")
    assert_allclose(angle(real, imag), np.arctan2(imag, real, dtype=float), atol=5e-7)


def test_the_axes_and_the_origin_stay_within_pi():
    real, imag = np.float32([[1, 0, -1, -1, 0, 0], [0, 1, 0, -0.0, -1, 0]])
    result = angle(real, imag).astype(float)
    assert_allclose(result, np.pi * np.array([0, 0.5, 1, -1, -0.5, 0]), atol=5e-7)
    assert abs(result).max() < np.pi
