"""What the default detector finds and passes over, on waves unlike the simulator's."""

import numpy as np
import pytest
from scipy import signal, stats

import mne_robustphase as rp
from mne_robustphase.dsp.uncertainty.noise import power_law_noise

MOMENTS = np.arange(5.0, 56.0, 5.0)


def plant(raw, shape, height, picks=("T3",)):
    """Add ``shape(seconds from the moment)``, in standard deviations of the data."""
    nearest = np.clip(5 * np.round(raw.times / 5), MOMENTS[0], MOMENTS[-1])
    wave = shape(raw.times - nearest)
    wave = wave * height * raw.get_data().std()
    return raw.copy().apply_function(lambda x: x + wave, picks=list(picks))


def n_near(spikes):
    return sum((np.abs(spikes.onset - moment) < 0.25).any() for moment in MOMENTS)


def n_found(raw, **options):
    return n_near(rp.annotate_spikes(raw, **options))


def bump(width, delay=0.0):
    return lambda t: np.cos(np.pi * np.clip((t - delay) / width, -0.5, 0.5)) ** 2


@pytest.mark.parametrize("sfreq", [128.0, 173.61, 2000.0])
@pytest.mark.parametrize("width", [0.02, 0.07, 0.2])
@pytest.mark.parametrize(("sign", "slow"), [(1, 0.0), (-1, 0.4)])
def test_spikes_and_sharp_waves_are_found_once_each(as_raw, sfreq, width, sign, slow):
    noise = power_law_noise(np.random.default_rng(0), 1, round(60 * sfreq), sfreq, 1.0)
    raw = as_raw(noise, sfreq, ["T3"])
    wave = bump(0.3, delay=width / 2 + 0.15)
    raw = plant(raw, lambda t: bump(width)(t) - slow * wave(t), sign * 12)
    # The widest waves border on blinks, and score little above the threshold.
    least = 0.8 * len(MOMENTS) if width == 0.2 else len(MOMENTS)
    spikes = rp.annotate_spikes(raw)
    assert len(spikes) == n_near(spikes) >= least


def test_the_score_of_a_spike_does_not_depend_on_the_sampling_rate():
    raw, _ = rp.simulation.simulate_spikes(sfreq=1024.0, n_muscle=0, amplitude=10.0)
    fine, coarse = (
        [extra["score"] for extra in rp.annotate_spikes(each).extras]
        for each in (raw, raw.copy().resample(256.0))
    )
    assert len(fine) == 8
    np.testing.assert_allclose(coarse, fine, rtol=0.05)


def test_spikes_are_found_in_a_bipolar_montage(as_raw):
    raw, truth = rp.simulation.simulate_spikes(n_muscle=0, amplitude=20.0)
    spikes = rp.annotate_spikes(as_raw(np.diff(raw.get_data(), axis=0)))
    np.testing.assert_allclose(spikes.onset, truth.onset, atol=0.15)


def test_a_run_of_spike_and_wave_is_marked(background):
    def run(t):
        cycle = (t + 0.1) % (1 / 3) - 0.1
        return (
            (bump(0.06)(cycle) - 0.6 * bump(0.2, 0.13)(cycle)) * (t > -0.1) * (t < 1.9)
        )

    assert n_found(plant(background, run, 10)) == len(MOMENTS)


@pytest.mark.parametrize("height", [8, 50])
@pytest.mark.parametrize(
    "artefact",
    [
        pytest.param(bump(0.4), id="blink"),
        pytest.param(lambda t: (t > 0) * np.exp(-np.abs(t) / 0.3), id="pop"),
        pytest.param(lambda t: bump(1.5)(t) * np.sin(63 * t) / 2, id="spindle"),
    ],
)
def test_artefacts_are_passed_over(background, artefact, height):
    assert len(rp.annotate_spikes(plant(background, artefact, height))) <= 1


def test_muscle_bursts_are_passed_over():
    raw, _ = rp.simulation.simulate_spikes(n_spikes=0, n_muscle=25)
    assert len(rp.annotate_spikes(raw)) <= 1


@pytest.mark.parametrize("mains", [50.0, 60.0])
def test_mains_hum_neither_adds_events_nor_hides_them(background, mains):
    raw = plant(background, bump(0.07), 8)
    hum = 20 * raw.get_data().std() * np.cos(2 * np.pi * mains * raw.times)
    raw.apply_function(lambda x: x + hum)
    assert len(rp.annotate_spikes(raw)) == n_found(raw) == len(MOMENTS)


@pytest.mark.parametrize("gain", [0.01, 10.0])
def test_a_change_of_background_is_no_event(background, gain):
    background[:, 5000:9000] = gain * background[:, 5000:9000][0]
    assert len(rp.annotate_spikes(background)) <= 1


@pytest.mark.parametrize("spelling", ["{}", "EEG {}-LE", "{}."])
def test_a_quick_wave_over_both_eyes_is_a_blink_and_over_one_is_not(
    background, spelling
):
    background.rename_channels(lambda name: spelling.format(name.upper()))
    left, right = background.ch_names[0], background.ch_names[-1]
    both = plant(background, bump(0.22), 15, [left, right])
    assert n_found(both, blink_channels=None) >= 10
    assert n_found(both) == n_found(both, picks=left) == 0
    assert n_found(plant(background, bump(0.22), 15, [left])) >= 10
    assert n_found(plant(background, bump(0.06), 15, [left, right])) == len(MOMENTS)


def test_real_blinks_do_not_flood_it(eegbci):
    raw = eegbci(3, [12]).pick(["Fp1", "Fp2", "F7", "F8"]).filter(0.5, None)
    assert len(rp.annotate_spikes(raw, blink_channels=None)) > 40
    raw.rename_channels({"Fp1": "left", "Fp2": "right"})
    assert len(rp.annotate_spikes(raw, blink_channels=["left", "right"])) < 5


@pytest.mark.parametrize("segment", ["F008", "F009", "F041", "F072"])
def test_real_discharges_are_marked(real_data, segment):
    folder = real_data("MNE-bonn-data/f.zip").parents[1]
    raw = rp.datasets.load_bonn("F", path=folder).pick(segment)
    x = raw.get_data()[0]
    size = np.abs(x - np.median(x)) / stats.median_abs_deviation(x, scale="normal")
    peaks = raw.times[signal.find_peaks(size, height=7, distance=87)[0]]
    spikes = rp.annotate_spikes(raw, verbose="error")
    distances = np.abs(peaks[:, None] - spikes.onset - spikes.duration / 2).min(axis=1)
    assert np.mean(distances < 0.15) >= 0.8


@pytest.mark.parametrize("width", [0.03, 0.07, 0.14])
def test_the_score_grows_in_proportion_to_the_spike(background, width):
    small, large = (
        rp.spike_score(plant(background, bump(width), height), picks="T3").max()
        for height in (15, 60)
    )
    assert 2.5 < large / small < 4.5


@pytest.mark.parametrize("mains", [50.0, 60.0])
def test_hum_and_drift_make_no_events_at_edges(background, mains):
    size, times = background.get_data().std(), background.times
    trouble = size * (100 * np.cos(2 * np.pi * mains * times) + 200 * times)
    background.apply_function(lambda x: x + trouble)
    background.annotations.append(np.arange(3.0, 58, 4.003), 0.5, "BAD_movement")
    assert not len(rp.annotate_spikes(background))
