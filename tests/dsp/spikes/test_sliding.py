import numpy as np
import pytest
from scipy import ndimage

from mne_robustphase.dsp.spikes.sliding import TypicalAmplitude, widen


@pytest.mark.parametrize("reach", [0, 1, 2, 7, 32, 500])
def test_widen_is_scipys_maximum_filter(reach):
    values = np.random.default_rng(reach).normal(size=200)
    expected = ndimage.maximum_filter1d(values, 2 * reach + 1, mode="nearest")
    np.testing.assert_array_equal(widen(values, reach), expected)


def test_typical_amplitude_is_a_power_mean_of_the_usable_neighbours():
    rng = np.random.default_rng(0)
    amplitude, usable = rng.rayleigh(size=300), rng.random(300) > 0.1
    typical = TypicalAmplitude(usable, 40)

    def level(*parts):
        picked = np.r_[parts]
        return np.mean(amplitude[picked][usable[picked]] ** 0.25) ** 4

    for at in (40, 150, 259):
        before, after = slice(at - 40, at), slice(at + 1, at + 41)
        louder = max(level(before), level(after))
        assert typical.louder_side(amplitude)[at] == pytest.approx(louder)
        assert typical.around(amplitude)[at] == pytest.approx(level(before, after))


def test_a_side_cut_short_by_the_edge_does_not_set_the_level():
    amplitude = np.r_[[100.0] * 2, np.ones(300)]
    level = TypicalAmplitude(np.ones(302, bool), 100).louder_side(amplitude)
    assert level[2] == pytest.approx(1.0)
