import mne
import numpy as np
import pytest
from scipy import signal, stats

from mne_robustphase.simulation import simulate_spikes


@pytest.fixture
def background():
    return simulate_spikes(sfreq=1000.0, n_spikes=0, n_muscle=0)[0].crop(5.0)


def test_spikes_have_the_stated_place_height_and_width(background):
    before = background.get_data()
    options = {"n_spikes": 20, "n_muscle": 0, "slow_wave": 0.0}
    raw, truth = simulate_spikes(background, width=0.1, amplitude=7.0, **options)
    np.testing.assert_array_equal(background.get_data(), before)
    added, signs = raw.get_data() - before, set()
    for event in truth:
        peak = round(event["onset"] * 1000)
        rows = [raw.ch_names.index(name) for name in event["ch_names"]]
        wave = added[rows[0], peak - 500 : peak + 500]
        spread = stats.median_abs_deviation(before[rows[0]], scale="normal")
        assert abs(wave[500]) == pytest.approx(7 * spread) == np.abs(wave).max()
        assert np.sum(wave / wave[500] > 0.5) == pytest.approx(50, abs=2)
        assert added[rows[1], peak] == pytest.approx(wave[500] / 2)
        assert set(np.flatnonzero(added[:, peak])) == set(rows)
        signs.add(np.sign(wave[500]))
    assert signs == {-1, 1}


def test_a_slow_wave_follows_with_the_opposite_sign(background):
    raw, truth = simulate_spikes(background, n_spikes=1, n_muscle=0, slow_wave=1.0)
    (added,) = (raw.get_data() - background.get_data())[
        [raw.ch_names.index(truth.ch_names[0][0])]
    ]
    wave = added[round(truth.onset[0] * 1000) :]
    assert -0.61 < (wave / wave[0]).min() < -0.24


def test_muscle_is_fast_and_lies_inside_its_annotation(background):
    raw, truth = simulate_spikes(background, n_spikes=0, n_muscle=1)
    added = (raw.get_data() - background.get_data()).sum(axis=0)
    ends = [truth.onset[0], truth.onset[0] + truth.duration[0]]
    np.testing.assert_allclose(np.flatnonzero(added)[[0, -1]] / 1000, ends, atol=0.003)
    freqs, power = signal.periodogram(added, 1000.0)
    assert power[freqs > 20].sum() > 0.9 * power.sum()


def test_the_seed_decides():
    first, same, other = (simulate_spikes(random_state=s)[0][:][0] for s in (1, 1, 2))
    assert np.array_equal(first, same) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 5.0}, "10 events need 20 s"),
        ({"width": 70}, "in seconds"),
        ({"amplitude": (9, 3)}, "lowest, highest"),
        ({"slow_wave": 50}, "probability"),
        ({"n_blinks": 10**12}, "events need"),
        ({"field": "frontal"}, "'bifrontal'.*got 'frontal'"),
        ({"shape": []}, "shape must be"),
        ({"sfreq": 30}, "got 30"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        simulate_spikes(**options)


def test_calls_without_a_field_give_what_release_0_1_gave():
    raw, truth = simulate_spikes()
    assert np.sum(raw.get_data() ** 2) == pytest.approx(5.4584292235e-05, rel=1e-9)
    assert truth.onset.sum() == pytest.approx(298.164140625)
    assert not any(truth.extras)


@pytest.fixture(scope="module")
def whole_head():
    return simulate_spikes(field="mixed", n_spikes=0, n_muscle=0, duration=120.0)[0]


def planted(background, **options):
    """Return what a simulation adds to the background's channels, and the truth."""
    raw, truth = simulate_spikes(
        background, **{"n_spikes": 0, "n_muscle": 0, **options}
    )
    return raw.get_data(background.ch_names) - background.get_data(), truth


def at_peaks(added, truth):
    return added[:, np.round(truth.onset * 256).astype(int)].T


def test_fields_widen_from_focal_to_generalized_and_name_their_channels(whole_head):
    extents = []
    for field in ("focal", "regional", "generalized"):
        added, truth = planted(whole_head, field=field, n_spikes=30)
        for peak, mark in zip(at_peaks(added, truth), truth, strict=True):
            order = np.argsort(-np.abs(peak))[
                : np.sum(abs(peak) >= abs(peak).max() / 2)
            ]
            assert mark["ch_names"] == tuple(whole_head.ch_names[i] for i in order)
            assert mark["extras"]["field"] == field
        extents.append(np.median([len(names) for names in truth.ch_names]))
    assert extents[0] <= 3 < extents[1] < extents[2]


def test_a_bifrontal_discharge_is_negative_on_both_sides_of_the_forehead(whole_head):
    added, truth = planted(whole_head, field="bifrontal", n_spikes=10)
    for peak in at_peaks(added, truth):
        at = dict(zip(whole_head.ch_names, peak, strict=True))
        assert min(at, key=at.get).startswith("F")
        assert max(at["F3"], at["F4"]) < 0 < min(at["O1"], at["O2"])


def test_amplitude_is_in_robust_sds_of_the_band_against_the_average(whole_head):
    added, truth = planted(whole_head, field="mixed", n_spikes=8, amplitude=7.0)
    band = signal.butter(4, [3, 40], "bandpass", fs=256, output="sos")
    eeg = signal.sosfiltfilt(band, whole_head.copy().set_eeg_reference().get_data())
    spreads = stats.median_abs_deviation(eeg, axis=1, scale="normal")
    sizes = np.abs(signal.sosfiltfilt(band, added).T / spreads).max(axis=1)
    for peak in np.round(truth.onset * 256).astype(int):
        assert sizes[peak - 50 : peak + 100].max() == pytest.approx(7.0, rel=0.03)


def test_a_bipolar_recording_gets_the_differences_of_the_same_field(whole_head):
    anodes, cathodes = whole_head.ch_names[:-1], whole_head.ch_names[1:]
    bipolar = mne.set_bipolar_reference(whole_head, anodes, cathodes)
    referential, differences = (
        at_peaks(*planted(raw, field="focal", n_spikes=1))[0]
        for raw in (whole_head, bipolar)
    )
    assert np.corrcoef(-np.diff(referential), differences)[0, 1] == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("shape", "n_peaks", "widths"),
    [
        ("spike", {1}, (0.03, 0.07)),
        ("sharp_wave", {1}, (0.07, 0.2)),
        ("polyspike", {3, 4, 5}, (0.03, 0.06)),
        ("spike_and_wave", {2}, (0.04, 0.08)),
    ],
)
def test_shapes_have_their_peaks_and_widths(background, shape, n_peaks, widths):
    added, truth = planted(background, shape=shape, n_spikes=8, slow_wave=0.0)
    for mark in truth:
        row, peak = (
            background.ch_names.index(mark["ch_names"][0]),
            round(mark["onset"] * 1000),
        )
        wave = added[row, peak - 700 : peak + 700] / added[row, peak]
        assert len(signal.find_peaks(wave, 0.4, prominence=0.3)[0]) in n_peaks
        half = np.argmax(wave[700:] < 0.5) + np.argmax(wave[700::-1] < 0.5)
        assert widths[0] - 0.004 < 2 * half / 1000 < widths[1] + 0.006


@pytest.mark.parametrize(
    ("option", "label", "leaders"),
    [
        ("n_blinks", "blink", {"Fp1", "Fp2"}),
        ("n_vertex_waves", "vertex_wave", {"Cz"}),
        ("n_chewing", "chewing", {"T3", "T4"}),
    ],
)
def test_artefacts_are_largest_where_they_arise(whole_head, option, label, leaders):
    added, truth = planted(whole_head, **{option: 4})
    assert truth.count() == {label: 4}
    assert whole_head.ch_names[added.std(axis=1).argmax()] in leaders


def test_a_pop_is_a_jump_on_one_channel(whole_head):
    added, truth = planted(whole_head, n_pops=1)
    (row,) = np.flatnonzero(added.any(axis=1))
    assert np.abs(np.diff(added[row])).argmax() + 1 == round(truth.onset[0] * 256)


def test_the_heartbeat_is_on_the_scalp_and_in_an_ecg_channel(whole_head):
    cropped = whole_head.copy().crop(10.0, 40.0)
    raw, truth = simulate_spikes(cropped, n_spikes=0, n_muscle=0, heartbeat=5.0)
    ecg = raw.get_data("ecg")[0]
    peaks = signal.find_peaks(ecg, ecg.max() / 2)[0]
    np.testing.assert_allclose(peaks / 256, truth.onset, atol=0.005)
    assert 28 <= len(peaks) <= 42
    trace = raw.get_data("T5")[0] - cropped.get_data("T5")[0]
    assert np.corrcoef(trace, ecg)[0, 1] > 0.99


def test_a_field_needs_to_know_where_the_channels_are(background):
    background.rename_channels(lambda name: f"lead {background.ch_names.index(name)}")
    with pytest.raises(ValueError, match="set_montage"):
        simulate_spikes(background, field="focal")
