import mne
import numpy as np
import pytest

import mne_robustphase as rp
from mne_robustphase.viz.common import RED
from mne_robustphase.viz.spikes import plot_strongest_events


def test_the_strongest_events_are_drawn_from_their_windows_alone(tmp_path, monkeypatch):
    rp.simulation.simulate_spikes()[0].crop(3).save(tmp_path / "raw.fif")
    raw = mne.io.read_raw(tmp_path / "raw.fif")
    spikes = rp.annotate_spikes(raw)
    sizes, get_data = [], raw.get_data

    def spy(*args):
        sizes.append(get_data(*args).shape[1])
        return get_data(*args)

    monkeypatch.setattr(raw, "get_data", spy)
    figure = plot_strongest_events(raw, spikes, n_events=4)
    assert sizes == [640] * 4
    ranked = sorted(spikes, key=lambda event: -event["extras"]["score"])
    for axes, event in zip(figure.axes, ranked[:4], strict=True):
        assert axes.get_title().startswith(f"00:00:{event['onset']:06.3f}")
        red = [line for line in axes.lines if line.get_color() == RED]
        assert len(red) == len(event["ch_names"])
        times, trace = max(red, key=lambda line: np.ptp(line.get_ydata())).get_data()
        peak = times[np.abs(trace - np.ma.median(trace)).argmax()]
        assert -0.01 < peak < event["duration"] + 0.01


def test_awkward_recordings_and_bare_marks_are_drawn():
    data = np.random.default_rng(0).normal(size=(40, 2000))
    data[0], data[1], data[2, 5] = np.nan, 0.0, np.inf
    names = [f"$\\x{index}$ <b>" for index in range(40)]
    raw = mne.io.RawArray(data, mne.create_info(names, 256.0, ["eeg"] * 39 + ["stim"]))
    marks = mne.Annotations([0, 7.8, 1], [0, 0, 6], "x", None, [names[:1], [], names])
    figure = plot_strongest_events(raw, marks)
    figure.canvas.draw()
    assert [len(axes.lines) for axes in figure.axes] == [12] * 3


def test_no_events_and_too_many():
    raw, truth = rp.simulation.simulate_spikes()
    assert (
        plot_strongest_events(raw, raw.annotations).texts[0].get_text() == "No events"
    )
    with pytest.raises(ValueError, match="at most 60"):
        plot_strongest_events(raw, truth, n_events=1000)
