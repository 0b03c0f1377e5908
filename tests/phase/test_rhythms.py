"""Peaks against known spectra, specparam and real recordings."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal

import mne_robustphase as rp
from benchmarks import resting_eeg
from tests.phase.spectra import SFREQ, TIMES, coloured, with_peak
from tests.signals import as_raw, fixed_epochs, noise, rhythm


def specparam_peaks(samples, sfreq):
    """Return rows of centre, height in bels, and width."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from specparam import SpectralModel

        model = SpectralModel(
            peak_width_limits=(1, 10), max_n_peaks=3, min_peak_height=0.3, verbose=False
        )
        model.fit(*signal.welch(samples, sfreq, nperseg=round(2 * sfreq)), (3, 40))
    return np.atleast_2d(model.get_params("peak"))


@pytest.mark.parametrize(
    ("freq", "width", "height"), [(6, 1, 10), (10, 2, 5), (20, 7, 8)]
)
def test_a_peak_is_measured(freq, width, height):
    table = rp.find_rhythms(coloured(with_peak(freq, width, height)), sfreq=SFREQ)
    assert list(table.columns) == ["channel", "freq", "width", "prominence"]
    assert len(table) == table.channel.nunique() == 8
    assert_allclose(table.freq, freq, atol=width / 8)
    assert_allclose(table.width.median(), width, rtol=0.2)
    assert_allclose(table.prominence.median(), 10 * np.log10(1 + height), atol=1.5)


@pytest.mark.parametrize("seconds", [5, 20, 150])
@pytest.mark.parametrize(
    "density",
    [
        np.ones_like,
        lambda f: f**-2,
        lambda f: 1 / (1 + (f / 15) ** 8),
        lambda f: f**-2 + 0.02 / (1 + (20 / f) ** 4),
    ],
    ids=["white", "steep", "knee", "muscle plateau"],
)
def test_no_peak_is_none(density, seconds):
    data = coloured(density, 16, seconds)
    assert rp.find_rhythms(data, sfreq=SFREQ).empty
    with pytest.warns(RuntimeWarning, match="No rhythm stands out"):
        assert 4 <= rp.find_peak_frequency(data, sfreq=SFREQ) <= 30


def test_the_shoulder_of_a_peak_beyond_the_range_is_none():
    data = coloured(with_peak(10, 3, 30))
    assert rp.find_rhythms(data, sfreq=SFREQ, fmin=11.5).empty


def test_a_line_is_listed_and_a_true_peak_preferred():
    data = coloured(with_peak(10, 2, 3), 2) + 3 * np.cos(2 * np.pi * 23.3 * TIMES)
    table = rp.find_rhythms(data, sfreq=SFREQ, picks=[0])
    assert_allclose(table.freq, [10, 23.3], atol=0.3)
    assert table.prominence[1] > 3 * table.prominence[0]
    assert_allclose(table.width[1], 1.44 / 4, atol=0.05)
    assert_allclose(rp.find_peak_frequency(data, sfreq=SFREQ), 10, atol=0.3)


@pytest.mark.parametrize("freq", [5.2, 11.3, 24.75])
def test_a_tone_is_found_above_a_steep_background(freq):
    raw = rhythm(freq=freq, exponent=2.0, snr_db=3.0)
    assert_allclose(rp.find_peak_frequency(raw), freq, atol=0.1)


def test_peaks_survive_epochs_artefacts_and_chunks(set_chunk_size):
    data = coloured(with_peak(10, 2, 8), 3)
    data[:, 3000:3100] *= 1000
    raw = as_raw(data, SFREQ)
    table = rp.find_rhythms(raw)
    assert_allclose(table.freq, [10] * 3, atol=0.3)
    assert_allclose(rp.find_rhythms(fixed_epochs(raw)).freq, [10] * 3, atol=0.3)
    set_chunk_size(4000)
    assert_frame_equal(rp.find_rhythms(as_raw(1e-13 * data, SFREQ)), table, rtol=1e-4)


def test_peaks_agree_with_specparam(eegbci):
    real = eegbci(1, [2]).get_data(["Oz", "O1", "Pz"]), 160.0
    for data, sfreq in (real, (coloured(with_peak(18, 4, 6), 3), SFREQ)):
        table = rp.find_rhythms(data, sfreq=sfreq)
        highest = table.loc[table.groupby("channel").prominence.idxmax()]
        for samples, ours in zip(data, highest.itertuples(), strict=True):
            peaks = specparam_peaks(samples, sfreq)
            centre, height, _ = peaks[peaks[:, 1].argmax()]
            assert_allclose(ours.freq, centre, atol=0.4)
            assert_allclose(ours.prominence, 10 * height, atol=4)


def test_alpha_beats_the_lines_of_real_equipment(real_data):
    real_data("rest/closed2.edf")
    raw = resting_eeg.load_rest("closed2")
    assert 10.5 < rp.find_peak_frequency(raw) < 11.5
    assert not rp.find_rhythms(raw).query("4 < freq < 5 and width < 0.5").empty


def test_an_impossible_search_is_refused():
    with pytest.raises(ValueError, match="No peak can be sought"):
        rp.find_peak_frequency(noise(sfreq=2.0, freq=0.5))
    with pytest.raises(ValueError, match="below fmax"):
        rp.find_rhythms(noise(), fmin=20, fmax=10)
