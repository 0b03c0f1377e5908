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
        ({"sfreq": 30}, "got 30"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        simulate_spikes(**options)
