"""What the default detector gains from the other channels, and when it stands alone."""

from itertools import pairwise

import mne
import numpy as np
import pytest

import mne_robustphase as rp
from benchmarks.line_length_rule import line_length_rule

CHAINS = [
    "Fp1 F7 T3 T5 O1",
    "Fp2 F8 T4 T6 O2",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fz Cz Pz",
]
MOMENTS = np.arange(5.0, 56.0, 5.0)


def simulate(**options):
    defaults = {"field": "mixed", "n_spikes": 0, "n_muscle": 0, "sfreq": 128.0}
    return rp.simulation.simulate_spikes(**defaults | options)


def in_montage(raw, montage):
    if montage == "bipolar":
        pairs = [pair for chain in CHAINS for pair in pairwise(chain.split())]
        return mne.set_bipolar_reference(raw, *map(list, zip(*pairs, strict=True)))
    return raw.copy().set_eeg_reference(montage if montage == "average" else [montage])


def found(spikes, times):
    times = np.asarray(times)[:, np.newaxis]
    ends = spikes.onset + spikes.duration
    return ((spikes.onset - 0.15 < times) & (times < ends + 0.15)).any(axis=1)


def assert_same_score(actual, expected):
    """SciPy's FFT may round a row differently when it comes with other rows."""
    np.testing.assert_allclose(actual, expected, rtol=1e-5, atol=1e-5)


def add(raw, gains, wave):
    """Add a wave, given in standard deviations of the data, to some channels."""
    data = raw.get_data()
    field = [gains.get(name, 0.0) for name in raw.ch_names]
    data += np.outer(field, wave) * raw.get_data("eeg").std()
    return mne.io.RawArray(data, raw.info)


def bumps(times, moments, width):
    lags = (times - np.asarray(moments)[:, np.newaxis]) / width
    return np.sum(np.cos(np.pi * lags.clip(-0.5, 0.5)) ** 2, axis=0)


@pytest.mark.parametrize("sfreq", [128.0, 200.0, 512.0])
def test_it_finds_what_the_plain_line_length_rule_finds(sfreq):
    raw, truth = simulate(sfreq=sfreq, duration=100.0, n_spikes=45, amplitude=(7, 12))
    rule = line_length_rule(raw.get_data(), sfreq)
    near = np.round((truth.onset[:, None] + np.arange(-0.1, 0.1, 0.005)) * sfreq)
    by_rule = rule[near.astype(int)].max(axis=1) > 3.3
    assert by_rule.sum() >= 8
    assert found(rp.annotate_spikes(raw), truth.onset[by_rule]).mean() >= 0.9


@pytest.mark.parametrize("montage", ["average", "bipolar"])
def test_the_field_finds_a_wide_discharge_that_no_channel_does_alone(montage):
    raw, truth = simulate(
        field="generalized", shape="polyspike", n_spikes=20, amplitude=6.0
    )
    raw = in_montage(raw, montage)
    together, alone = (
        found(rp.annotate_spikes(raw, blink_channels=eyes), truth.onset).sum()
        for eyes in ("auto", None)
    )
    assert together >= alone + 3


@pytest.mark.parametrize("montage", ["Cz", "average", "bipolar"])
def test_a_blunt_bifrontal_discharge_is_no_blink_however_large(montage):
    raw, _ = simulate()
    gains = {"Fp1": 1, "Fp2": 1, "F3": 0.9, "F4": 0.9, "Fz": 0.9, "F7": 0.5, "F8": 0.5}
    gains |= {"C3": 0.3, "C4": 0.3, "Cz": 0.3}
    wave = 0.7 * bumps(raw.times, MOMENTS + 0.3, 0.4) - bumps(raw.times, MOMENTS, 0.2)
    scores = []
    for height in (30, 150):
        seen = in_montage(add(raw, gains, height * wave), montage)
        seen.info["bads"] = [montage] if montage in seen.ch_names else []
        spikes = rp.annotate_spikes(seen)
        assert found(spikes, MOMENTS).all()
        scores.append(max(extra["score"] for extra in spikes.extras))
    assert scores[1] > 3 * scores[0]


@pytest.mark.parametrize("montage", ["average", "bipolar"])
@pytest.mark.parametrize("artefact", ["n_pops", "n_muscle", "n_blinks"])
def test_most_artefacts_are_passed_over(artefact, montage):
    raw, truth = simulate(sfreq=256.0, **{artefact: 15})
    spikes = rp.annotate_spikes(in_montage(raw, montage))
    assert len(spikes) <= len(truth) / 3


def test_chewing_gives_fewer_events_than_it_has_bouts():
    raw, truth = simulate(sfreq=256.0, n_chewing=15)
    assert len(rp.annotate_spikes(raw)) < len(truth)


def test_a_ringing_pop_of_several_electrodes_is_no_spike():
    raw, _ = simulate(sfreq=256.0)
    wave = bumps(raw.times, MOMENTS, 0.03) - bumps(raw.times, MOMENTS + 0.018, 0.03)
    raw = add(raw, {"C4": 1, "P4": 0.6, "O2": 0.9, "F8": 0.3, "Cz": 0.7}, 100 * wave)
    assert len(rp.annotate_spikes(raw, blink_channels=None)) == len(MOMENTS)
    assert not len(rp.annotate_spikes(raw))


@pytest.mark.parametrize("width", [0.025, 0.04])
def test_a_brief_focal_spike_is_no_pop_however_large(width):
    raw, _ = simulate(sfreq=256.0)
    wave = -bumps(raw.times, MOMENTS, width)
    for height in (20, 100, 500):
        seen = add(raw, {"T3": 1, "F7": 0.5, "T5": 0.5}, height * wave)
        assert found(rp.annotate_spikes(seen), MOMENTS).all()


@pytest.mark.parametrize("field", [None, "mixed"])
def test_a_sharp_wave_that_the_average_spreads_to_the_eyes_is_no_blink(field):
    raw, _ = simulate(field=field)
    wave = -bumps(raw.times, MOMENTS, 0.2)
    for height in (40, 200):
        seen = add(raw, {"T5": 1, "T3": 0.5, "O1": 0.5}, height * wave)
        assert found(rp.annotate_spikes(in_montage(seen, "average")), MOMENTS).all()


def test_one_noisy_channel_hides_nothing_and_adds_nothing():
    raw, truth = simulate(n_spikes=10, amplitude=12.0, field="generalized")
    raw = add(raw, {"O1": 10}, np.random.default_rng(0).normal(size=raw.n_times))
    spikes = rp.annotate_spikes(raw)
    assert found(spikes, truth.onset).all() and len(spikes) <= 12


@pytest.fixture(scope="module")
def troubled():
    """Give two chunks with artefacts, a join, and gaps in one and in all channels."""
    options = {"n_spikes": 30, "n_blinks": 10, "n_pops": 5, "heartbeat": 6.0}
    raw, _ = simulate(duration=140.0, sfreq=256.0, **options)
    raw.annotations.append(
        [20.002, 68.0, 90.0, 110.0],
        [3.0, 4.0, 0.0, 1.0],
        ["BAD_lead", "BAD_lead", "EDGE boundary", "BAD_all"],
        [["T3"], ["Fp1", "ECG"], [], []],
    )
    return raw, rp.spike_score(raw)


def test_picks_order_threads_and_memory_leave_no_trace(troubled, set_chunk_size):
    raw, whole = troubled
    assert_same_score(rp.spike_score(raw, picks=["T3", "Fp1"]), whole[[2, 0]])
    set_chunk_size(50_000)
    backwards = raw.copy().reorder_channels(raw.ch_names[::-1])
    assert_same_score(rp.spike_score(backwards, n_jobs=2)[::-1], whole)


def test_unit_and_polarity_do_not_matter(troubled):
    raw, whole = troubled
    scaled = raw.copy().apply_function(lambda x: -1e-9 * x, picks="all")
    np.testing.assert_allclose(rp.spike_score(scaled), whole, atol=1e-4)


def test_what_lies_in_a_gap_reaches_no_other_sample(troubled):
    raw, whole = troubled
    raw, gap = raw.copy(), np.isnan(whole)
    assert gap.sum(axis=1)[:3].tolist() == [5 * 256, 256, 4 * 256]
    raw[:19, :] = np.where(gap, raw.get_data("eeg") * 1e3, raw.get_data("eeg"))
    np.testing.assert_array_equal(rp.spike_score(raw), whole)


def test_joined_recordings_score_as_each_does_alone():
    parts = [simulate(duration=20.0, n_spikes=5, random_state=s)[0] for s in (0, 1)]
    parts[1].crop(0.1).apply_function(lambda x: 30 * x + 1e-3)
    alone = np.hstack([rp.spike_score(part) for part in parts])
    np.testing.assert_allclose(
        rp.spike_score(mne.concatenate_raws(parts)), alone, atol=1e-5
    )


@pytest.mark.parametrize("kind", ["request", "few", "mag", "seeg", "contacts"])
def test_each_channel_stands_alone(kind):
    raw, _ = simulate(duration=20.0, n_spikes=5)
    raw.drop_channels(["Fp1"] if kind != "few" else raw.ch_names[:8])
    data, names = raw.get_data(), raw.ch_names
    if kind == "contacts":
        names = [f"{shaft}{n}" for shaft in ("LA", "LH") for n in range(1, 10)]
    info = mne.create_info(names, 128.0, kind if kind in ("mag", "seeg") else "eeg")
    eyes = None if kind == "request" else "auto"
    together = rp.spike_score(mne.io.RawArray(data, info), blink_channels=eyes)
    assert_same_score(together[:1], rp.spike_score(data[:1], sfreq=128.0))
    if kind == "request":
        assert not np.allclose(rp.spike_score(raw), together)


def test_the_field_needs_no_names():
    raw, _ = simulate(duration=20.0, n_spikes=5, shape="spike")
    nameless = rp.spike_score(raw.get_data(), sfreq=128.0)
    assert np.mean(np.isclose(nameless, rp.spike_score(raw), atol=1e-4)) > 0.95


@pytest.mark.parametrize("field", [None, "mixed"])
@pytest.mark.parametrize("height", [9.0, 30.0])
def test_the_heartbeats_trace_is_no_spike(field, height):
    raw, _ = simulate(field=field, heartbeat=height)
    assert len(rp.annotate_spikes(raw)) <= 1
    assert len(rp.annotate_spikes(raw.pick("eeg"))) > 15


def test_a_discharge_on_a_heartbeat_and_periodic_ones_are_found():
    raw, beats = simulate(heartbeat=7.0)
    gains = {"F8": 1, "T4": 0.8, "Fp2": 0.6, "F4": 0.5, "C4": 0.3}
    for moments in (beats.onset[3:-3:6], np.arange(1.0, 59.5)):
        spikes = rp.annotate_spikes(
            add(raw, gains, -10 * bumps(raw.times, moments, 0.06))
        )
        assert found(spikes, moments).mean() > 0.9


@pytest.fixture(scope="module")
def resting(real_data):
    names = ["closed1", "closed2", "closed3", "open1", "open2", "open3", "open4"]
    paths = {name: real_data(f"rest/{name}.edf") for name in names}
    return {name: rp.read_recording(path) for name, path in paths.items()}


def test_real_resting_eeg_gives_few_events_even_in_short_spans(resting):
    counts, in_short_spans = {}, 0
    for name, raw in resting.items():
        counts[name] = len(rp.annotate_spikes(raw, verbose="error"))
        cut = raw.copy()
        cut.annotations.append(np.arange(4.0, 240.0, 4.0), 0.0, "EDGE boundary")
        in_short_spans += len(rp.annotate_spikes(cut, verbose="error"))
    assert np.median(list(counts.values())) <= 2 * 4
    assert counts["open3"] <= 16 and counts["open4"] <= 16  # pops, and blinks
    assert in_short_spans <= sum(counts.values())


@pytest.mark.parametrize("seed", range(4))
def test_scraps_of_data_between_gaps_get_no_high_score(seed):
    rng = np.random.default_rng(seed)
    raw, _ = simulate(duration=10.0, random_state=seed)
    names = [
        list(rng.choice(raw.ch_names, rng.integers(1, 19), False)) for _ in range(40)
    ]
    raw.annotations.append(rng.uniform(0, 9, 40), rng.uniform(0, 0.3, 40), "BAD", names)
    assert np.nanmax(rp.spike_score(raw, verbose="error")) < 9
