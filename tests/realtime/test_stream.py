import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_robustphase.realtime import PhaseStream


@pytest.mark.parametrize("sfreq", [64.0, 173.61, 5000.0])
@pytest.mark.parametrize("order", [2, 5, 8])
def test_a_steady_rhythm_comes_out_whole_despite_offset_and_drift(sfreq, order):
    times = np.arange(round(12 * sfreq)) / sfreq
    truth = 2e-5 * np.exp(1j * (2 * np.pi * 10 * times + 0.7))
    found = PhaseStream(sfreq, order=order).push([truth.real + 0.05 + 1e-3 * times])[0]
    assert_allclose(found[times > 8], truth[times > 8], rtol=0.005)


@pytest.mark.parametrize("order", [2, 4, 8])
def test_it_equals_shifting_to_baseband_and_low_passing(order):
    x = np.random.default_rng(0).standard_normal(2000)
    high = signal.butter(2, 3, "high", fs=200, output="sos")
    carrier = np.exp(2j * np.pi * 11.5 * np.arange(2000) / 200)
    baseband = signal.sosfilt(high, x - x[0]) / carrier
    low = signal.sosfilt(signal.butter(order, 2.5, fs=200, output="sos"), baseband)
    expected = 2 * low * carrier / signal.sosfreqz(high, [11.5], fs=200)[1]
    stream = PhaseStream(200, freq=11.5, bandwidth=5, order=order)
    assert_allclose(stream.push([x])[0], expected, atol=1e-9)


@pytest.mark.parametrize("order", [2, 8])
def test_a_slow_envelope_is_late_by_the_stated_delay(order):
    times = np.arange(10000) / 250
    envelope = np.exp(-(((times - 20) / 4) ** 2))
    stream = PhaseStream(250, order=order)
    found = np.abs(stream.push([envelope * np.cos(2 * np.pi * 10 * times)])[0])
    assert np.average(times, weights=found) - 20 == pytest.approx(
        stream.delay, rel=0.01
    )


@pytest.mark.parametrize("seed", range(10))
def test_any_chunks_give_the_same_samples(seed):
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((3, 400))
    data[rng.random(data.shape) < 0.005 * seed] = rng.choice([np.nan, np.inf])
    data.flags.writeable = False
    cuts = np.sort(rng.integers(401, size=rng.choice([3, 40, 600])))
    stream = PhaseStream(100)
    found = np.hstack([stream.push(chunk) for chunk in np.split(data, cuts, axis=1)])
    stream.reset()
    assert_array_equal(found, stream.push(data))


def test_a_nan_restarts_only_its_channel():
    times = np.arange(1500) / 250
    clean = np.cos(2 * np.pi * 10 * times + [[0], [1]])
    data = clean.copy()
    data[0, 500:510] = np.nan
    stream = PhaseStream(250)
    found, expected = stream.push(data), PhaseStream(250).push(clean)
    assert_array_equal(np.isnan(found), np.isnan(data))
    assert_array_equal(found[1], expected[1])
    assert_array_equal(found[0, 510:], PhaseStream(250).push(data[:1, 510:])[0])
    settled = times > times[510] + 5 * stream.delay
    assert_allclose(found[0, settled], expected[0, settled], atol=0.02)


def test_bad_input_is_named_and_leaves_the_state_alone():
    for options, match in [
        ({"freq": 0.5}, "from -0.5 to 1.5 Hz"),
        ({"freq": 50}, "Nyquist frequency, 50 Hz"),
        ({"bandwidth": 0}, "bandwidth must be positive"),
        ({"order": 1}, "order must be at least 2"),
    ]:
        with pytest.raises(ValueError, match=match):
            PhaseStream(100, **options)
    data, stream = np.arange(20, dtype=np.int16).reshape(2, 10), PhaseStream(100)
    stream.push(data[:, :5])
    for chunk, match in [
        (data.T, r"\(2, n_new\)"),
        (data[0], "shape"),
        (1j * data, "complex"),
    ]:
        with pytest.raises(ValueError, match=match):
            stream.push(chunk)
    assert_array_equal(stream.push(data[:, 5:]), PhaseStream(100).push(data)[:, 5:])
