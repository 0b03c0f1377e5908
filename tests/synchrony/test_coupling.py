import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

import mne_robustphase as rp
from tests.signals import as_raw, fixed_epochs, noise


def coupled(depth=0.6, bursts=None):
    """A wandering 6 Hz rhythm, a radian after whose peaks 60 Hz is strongest."""
    wander = gaussian_filter1d(
        np.random.default_rng(0).normal(0, 0.05, (1, 15_000)).cumsum(axis=1), 50
    )
    raw, truth = rp.simulation.simulate_rhythm(
        n_channels=1, freq=6.0, snr_db=20.0, phase_offsets=wander, bursts=bursts
    )
    modulation = 1 + depth * np.nan_to_num(np.cos(truth.phase - 1))
    return as_raw(
        raw.get_data() + 4e-5 * modulation * np.cos(2 * np.pi * 60 * raw.times)
    )


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::SyntaxWarning")
def test_agrees_with_tensorpac():
    from tensorpac import methods

    raw = coupled()
    slow = rp.compute_phase(raw, 6.0)
    fast = rp.compute_phase(raw, 60.0, bandwidth=14.0, prototype="chebyshev1")
    valid = slow.valid[0] & fast.valid[0]
    phase, amplitude = slow.phase[None, :, valid], fast.envelope[None, :, valid]
    ours = {
        m: rp.phase_amplitude_coupling(raw, 6.0, 60.0, method=m).values
        for m in ("tort", "mvl")
    }
    assert_allclose(
        ours["tort"], methods.modulation_index(phase, amplitude).item(), rtol=0.02
    )
    assert_allclose(
        ours["mvl"],
        methods.mean_vector_length(phase, amplitude).item() / amplitude.mean(),
    )


def test_a_known_modulation_is_recovered():
    result = rp.phase_amplitude_coupling(
        fixed_epochs(coupled(), 20.0),
        [6.0, 12.0],
        [60.0, 100.0],
        method="mvl",
        n_surrogates=99,
        spread=True,
        n_ensemble=10,
    )
    assert_allclose(result.values[0], [[0.3, 0], [0, 0]], atol=0.03)
    assert_allclose(result.preferred_phase[0, 0, 0], 1.0, atol=0.05)
    assert result.p_values[0, 0, 0] <= 0.03
    assert 0 < result.spread[0, 0, 0] < 0.01
    ax = result.plot().axes[0]
    assert_allclose(ax.collections[0].get_array(), result.values[0].T)
    assert [6, 60] in ax.lines[0].get_xydata().tolist()


def test_from_an_estimate():
    options = {"bandwidth": [14.0, 2.0], "prototype": "chebyshev1"}
    est = rp.compute_phase(coupled(), [60.0, 6.0], **options)
    direct = rp.phase_amplitude_coupling(coupled(), 6.0, 60.0, prototype="chebyshev1")
    assert_allclose(
        rp.phase_amplitude_coupling(est, 6.0, 60.0).values, direct.values, 1e-5
    )
    with pytest.raises(ValueError, match="one of 60, 6 Hz"):
        rp.phase_amplitude_coupling(est, 6.0, 80.0)


def test_reliable_samples_undo_the_dilution():
    raw = coupled(bursts=[(10, 25)])
    diluted, kept = (
        rp.phase_amplitude_coupling(raw, 6.0, 60.0, method="mvl", reliable_only=flag)
        for flag in (False, True)
    )
    assert diluted.values < 0.12
    assert_allclose(kept.values, 0.3, atol=0.03)
    assert_allclose(kept.n_samples, 15 * 250, rtol=0.1)


@pytest.mark.parametrize("method", ["tort", "mvl"])
def test_noise_is_significant_one_time_in_twenty(method):
    raw = noise(n_channels=40, duration=20.0)
    result = rp.phase_amplitude_coupling(
        raw,
        [4.0, 7.0, 10.0],
        [35.0, 60.0, 85.0, 110.0],
        method=method,
        n_surrogates=99,
        decim=4,
    )
    assert 0.03 < np.mean(result.p_values <= 0.05) < 0.07


def test_doubtful_bands_are_told():
    with pytest.warns(RuntimeWarning, match="too narrow.*12 Hz or more"):
        rp.phase_amplitude_coupling(coupled(), 6.0, 60.0, amplitude_bandwidth=4.0)
    with pytest.warns(RuntimeWarning, match="fakes coupling"):
        rp.phase_amplitude_coupling(coupled(), 6.0, 12.0)


def test_a_pair_that_looks_like_a_band_is_told():
    with pytest.warns(RuntimeWarning, match="phase_freqs=6 and bandwidth=4"):
        rp.phase_amplitude_coupling(coupled(), (4, 8), 60.0)
    with pytest.warns(RuntimeWarning, match="=60 and amplitude_bandwidth=20"):
        rp.phase_amplitude_coupling(coupled(), 6.0, (50, 70))


def test_an_empty_phase_bin_is_told():
    with pytest.warns(RuntimeWarning, match="no sample falls into"):
        result = rp.phase_amplitude_coupling(coupled(), 6.0, 60.0, n_bins=20_000)
    assert np.isnan(result.values).all()


def test_the_least_p_value_of_19_surrogates_gets_a_dot():
    result = rp.phase_amplitude_coupling(coupled(), 6.0, 60.0, n_surrogates=19)
    assert result.plot().axes[0].lines[0].get_xydata().tolist() == [[6, 60]]


def test_no_usable_data_give_nan():
    raw = coupled().set_annotations(mne.Annotations([0], [60], "bad"))
    with pytest.warns(RuntimeWarning, match="No usable data"):
        assert np.isnan(
            rp.phase_amplitude_coupling(raw, 6.0, 60.0, n_surrogates=19).p_values
        ).all()


def test_one_short_burst_is_too_little():
    raw = coupled(bursts=[(10, 12)])
    with pytest.warns(RuntimeWarning, match="1 of 1 values.*too few independent"):
        result = rp.phase_amplitude_coupling(
            raw, 6.0, 60.0, reliable_only=True, n_surrogates=19
        )
    assert np.isnan([result.values, result.preferred_phase, result.p_values]).all()
    assert 3 < result.n_independent[0] < 10
    whole = rp.phase_amplitude_coupling(raw, 6.0, 60.0)
    assert_allclose(whole.n_independent, whole.n_samples / 250 * 2, rtol=0.02)


def test_a_generator_of_arrays_is_read_once():
    epochs = fixed_epochs(coupled(), 20.0)
    result = rp.phase_amplitude_coupling(
        iter(epochs.get_data()), 6.0, 60.0, sfreq=250.0
    )
    assert_allclose(
        result.values, rp.phase_amplitude_coupling(epochs, 6.0, 60.0).values
    )


def test_a_causal_phase_finds_the_same_modulation():
    result = rp.phase_amplitude_coupling(
        coupled(), 6.0, 60.0, method="mvl", causal=True
    )
    assert_allclose(result.values, 0.3, atol=0.05)
    assert_allclose(result.preferred_phase, 1.0, atol=0.1)
