"""False alarms and intervals against a known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_robustphase as rp
from mne_robustphase.simulation import simulate_rhythm
from tests.signals import angle_between, as_raw, fixed_epochs, noise, rhythm


def passing(inst, freq=10.0, **options):
    est = rp.compute_phase(inst, freq, decim=5, **options)
    return est.reliable()[est.valid].mean()


@pytest.mark.parametrize("exponent", [0.0, 1.0, 2.0])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"freq": 4.0},
        {"freq": 30.0, "prototype": "butterworth"},
    ],
    ids=str,
)
def test_false_alarms_are_as_asked(exponent, options):
    raw = noise(n_channels=32, duration=200.0, sfreq=100.0, exponent=exponent)
    assert 0.006 < passing(raw, **options) < 0.015


def test_false_alarms_in_epochs():
    assert (
        0.006
        < passing(fixed_epochs(noise(n_channels=32, duration=200.0, sfreq=100.0)))
        < 0.015
    )


@pytest.mark.parametrize(
    "hazard",
    [
        "peak",
        "hum",
        "notch",
        "highpass",
        "lowpass",
        "unstated lowpass",
        "artefact",
    ],
)
def test_the_background_withstands(hazard):
    raw = noise(n_channels=16, duration=200.0)
    freq = 42.0 if hazard in ("hum", "notch") else 10.0
    expected = np.median(rp.compute_phase(raw, freq, decim=50).background)
    data = raw.get_data()
    if hazard == "peak":
        data += (
            8
            * noise(n_channels=16, duration=200.0, random_state=1)
            .filter(17, 19, l_trans_bandwidth=0.5, h_trans_bandwidth=0.5)
            .get_data()
        )
    elif hazard == "hum":
        data += 1e-4 * np.sin(2 * np.pi * 50 * raw.times)
    elif hazard == "artefact":
        data[:, 5000:6000] *= 100
    raw = as_raw(data)
    if hazard == "notch":
        raw.notch_filter(50, notch_widths=3)
    elif hazard == "highpass":
        raw.filter(6, None)
    elif hazard == "lowpass":
        raw.filter(None, 15)
    elif hazard == "unstated lowpass":
        raw = as_raw(raw.filter(None, 18, h_trans_bandwidth=1).get_data())
    assert_allclose(
        np.median(rp.compute_phase(raw, freq, decim=50).background), expected, rtol=0.15
    )


def test_the_background_follows_a_change_of_level_without_a_setting():
    data = noise(n_channels=16, duration=300.0, sfreq=100.0).get_data()
    data[:, 15_000:] *= 3
    est = rp.compute_phase(as_raw(data, 100.0), decim=5)
    before, after = np.median(est.background.reshape(16, 2, -1), axis=(0, 2))
    assert_allclose(after / before, 9, rtol=0.1)
    assert 0.006 < est.reliable()[est.valid].mean() < 0.015
    windowed = rp.compute_phase(as_raw(data, 100.0), decim=5, background_window=20.0)
    assert np.array_equal(windowed.snr, est.snr)


@pytest.mark.parametrize("snr_db", [6.0, 10.0, 20.0, 30.0])
def test_the_interval_holds_the_truth(snr_db):
    raw, truth = simulate_rhythm(
        n_channels=16, duration=120.0, sfreq=100.0, snr_db=snr_db, freq=10.2
    )
    est = rp.compute_phase(raw, 10.2)
    error = angle_between(est.phase, truth.phase)[est.valid]
    assert 0.92 < np.mean(error <= est.phase_interval()[est.valid]) < 0.98
    assert 0.46 < np.mean(error <= est.phase_interval(level=0.5)[est.valid]) < 0.57
    assert np.mean(error <= 1.96 * est.phase_spread[est.valid]) < 0.1
    assert_allclose(est.snr[est.valid].mean(), 1 + 10 ** (snr_db / 10), rtol=0.1)
    expected = rp.phase.detection_probability(10 ** (snr_db / 10))
    assert_allclose(est.reliable()[est.valid].mean(), expected, atol=0.09)


def test_alpha_is_reliable_with_closed_eyes_only(eegbci):
    assert passing(eegbci(1, [1]), picks="Oz") < 0.1
    assert passing(eegbci(1, [2]), picks="Oz") > 0.7
    assert 9.5 < rp.find_peak_frequency(eegbci(1, [2])) < 10.5


@pytest.mark.parametrize(("limit", "snr_db"), [(0.015, 39.0), (0.45, 10.0), (1.5, 3.0)])
def test_a_largest_error_bounds_the_interval(limit, snr_db):
    est = rp.compute_phase(rhythm(snr_db=snr_db))
    reliable = est.reliable(max_phase_error=limit)
    assert 0 < reliable[est.valid].mean() < 1
    assert np.array_equal(reliable, est.valid & (est.phase_interval() < limit))


@pytest.mark.parametrize("snr_db", [13.0, 25.0])
@pytest.mark.parametrize(
    ("hz", "cause"), [(3.0, "drift up"), (-3.0, "drift down"), (0.0, "fading")]
)
def test_three_filters_tell_fading_from_drifting(hz, cause, snr_db):
    times = np.arange(15_000) / 250
    offsets = 2 * np.pi * np.cumsum(hz * np.clip((times - 30) / 2, 0, 1)) / 250
    bursts = [(0, 60 if hz else 30)]
    raw = rhythm(
        n_channels=8, snr_db=snr_db, phase_offsets=[offsets] * 8, bursts=bursts
    )
    drops = rp.phase.classify_envelope_drops(raw, 10.0).query("29 < onset < 33")
    assert drops.groupby("channel").cause.first().tolist() == [cause] * 8


def test_a_steady_neighbour_is_no_drift():
    data = rhythm(snr_db=20.0, bursts=[(0, 30)]).get_data()
    data += rhythm(snr_db=14.0, freq=13.0, random_state=1).get_data()
    drops = rp.phase.classify_envelope_drops(as_raw(data), 10.0).query(
        "29 < onset < 33"
    )
    assert set(drops.cause) == {"fading"}
