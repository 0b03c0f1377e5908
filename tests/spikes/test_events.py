import mne
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import mne_robustphase as rp
from mne_robustphase.spikes import spike_events

# The peak, channel, height in µV and width of each wave.
WAVES = [(5.0, "T3", -300, 0.05), (12.5, "O2", 400, 0.12), (20.0, "T3", -500, 0.08)]


@pytest.fixture
def raw():
    quiet, _ = rp.simulation.simulate_spikes(n_spikes=0, n_muscle=0, duration=40.0)
    raw = quiet.crop(7.0).apply_function(lambda x: x / 5 + 1e-3)
    for time, name, height, width in WAVES:
        wave = 1e-6 * height * np.maximum(1 - np.abs(raw.times - time) / (width / 2), 0)
        raw.apply_function(lambda x, wave=wave: x + wave, picks=name)
    return raw


@pytest.mark.parametrize("marked", ["by the detector", "roughly, with no channel"])
def test_the_table_gives_back_the_planted_waves(raw, marked):
    times, names, heights, widths = map(np.array, zip(*WAVES, strict=True))
    marks = mne.Annotations(times + 0.08, 0.0, "spike")
    if marked == "by the detector":
        marks = rp.annotate_spikes(raw)
    table = spike_events(marks, raw).table
    np.testing.assert_allclose(table["time"], times)
    assert table["channel"].tolist() == names.tolist()
    assert table["polarity"].tolist() == ["negative", "positive", "negative"]
    np.testing.assert_allclose(table["amplitude"], 1e-6 * np.abs(heights), rtol=0.04)
    np.testing.assert_allclose(table["width"], widths, rtol=0.06)
    np.testing.assert_array_equal(
        table["score"], [e.get("score", np.nan) for e in marks.extras]
    )


def test_the_average_is_aligned_on_the_peaks(raw):
    events = spike_events(mne.Annotations([4.95, 12.5, 20.07], 0.0, "spike"), raw)
    evoked = events.average(channel="T3")
    name, time, height = evoked.get_peak(return_amplitude=True)
    assert (name, time, evoked.nave) == ("T3", 0.0, 2)
    assert height == pytest.approx(-400e-6, rel=0.04)
    assert events.average(tmin=-6.0).nave == 2
    with pytest.raises(ValueError, match="These lead some: T3, O2"):
        events.average(channel="F8")
    with pytest.raises(ValueError, match="Shorten"):
        events.average(tmax=100.0)


@pytest.mark.parametrize("bipolar", [False, True])
def test_counts_are_by_leading_channel_and_their_map_peaks_there(raw, bipolar):
    if bipolar:
        raw = mne.set_bipolar_reference(raw, raw.ch_names[:-1], raw.ch_names[1:])
    events = spike_events(mne.Annotations([5.0, 20.0], 0.0, "spike"), raw)
    counts = events.counts()
    assert counts.index.tolist() == raw.ch_names
    assert counts.filter(like="T3").sum() == counts.sum() == len(events) == 2
    image = events.plot_topomap().axes[0].images[0].get_array()
    assert np.unravel_index(np.nanargmax(image), image.shape)[1] < image.shape[1] / 3


def test_marks_from_a_bipolar_montage_are_measured_on_the_original(raw):
    bipolar = mne.set_bipolar_reference(raw, raw.ch_names[:-1], raw.ch_names[1:])
    table = spike_events(rp.annotate_spikes(bipolar), raw).table
    assert table["channel"].tolist() == ["T3", "O2", "T3"]


def test_marks_at_the_ends_and_in_missing_data_give_what_can_be_known(raw):
    raw[2, 2500:2700] = np.nan
    raw[2, 1300] = np.nan
    marks = mne.Annotations([0, 5, 10.1, raw.times[-1]], 0, "x", None, [["T3"]] * 4)
    events = spike_events(marks, raw)
    assert events.table["amplitude"].isna().tolist() == [False, False, True, False]
    assert events.table["amplitude"][1] == pytest.approx(300e-6, rel=0.04)


def test_no_events_give_an_empty_table_and_a_blank_map(raw):
    events = spike_events(raw.annotations, raw)
    assert events.table.shape == (0, 7) and not events.counts().any()
    assert repr(events) == "<SpikeEvents | 0 events>"
    assert events.plot_topomap().axes[0].get_title() == "0 events"


@pytest.mark.parametrize("mains", [50.0, 60.0])
def test_mains_hum_changes_nothing_in_the_table(raw, mains):
    marks = rp.annotate_spikes(raw)
    clean = spike_events(marks, raw).table
    raw.apply_function(lambda x: x + 2e-4 * np.sin(2 * np.pi * mains * raw.times))
    assert_frame_equal(spike_events(marks, raw).table, clean, atol=1e-9)
