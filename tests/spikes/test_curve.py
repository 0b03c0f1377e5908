import mne
import numpy as np
import pytest

import mne_robustphase as rp
from mne_robustphase.spikes import sensitivity_curve


def test_each_point_is_what_annotating_and_reducing_give(cropped):
    raw, truth = cropped
    curve = sensitivity_curve(raw, truth)
    assert curve.sensitivity.tolist() == pytest.approx([0, 0.2, 0.4, 0.6, 0.8, 1, 1])
    assert curve.data_kept[[0, -1]].tolist() == [0, 1]
    for count in (1, 3, 5):
        threshold, kept = curve.at(count / 5)
        spikes = rp.annotate_spikes(raw, threshold=threshold)
        assert len(spikes) == count
        assert rp.reduce_recording(raw, spikes).n_times == round(kept * raw.n_times)


@pytest.mark.parametrize("method", ["adaptive", "traditional"])
def test_marks_at_random_follow_the_line_of_chance(background, method):
    marks = mne.Annotations(np.random.default_rng(0).uniform(0, 59.9, 2000), 0, "x")
    curve = sensitivity_curve(background, marks, method=method, window=1.0)
    np.testing.assert_allclose(curve.sensitivity, curve.data_kept, atol=0.04)


def test_recordings_are_weighted_by_time_per_mark(background):
    options = {"n_spikes": 2, "n_muscle": 0, "amplitude": 15.0, "sfreq": 128.0}
    raw, truth = rp.simulation.simulate_spikes(duration=40.0, **options)
    hopeless, none = mne.Annotations([30], 0, "spike"), mne.Annotations([], [], [])
    curve = sensitivity_curve([raw, background, background], [truth, hopeless, none])
    last = np.flatnonzero(curve.thresholds > 6)[-1]
    assert curve.sensitivity[last] == pytest.approx(20 / (20 + 60))
    assert curve.data_kept[last] == pytest.approx(5 / 160, abs=0.002)


def test_a_sensitivity_out_of_reach_is_explained(background):
    background.annotations.append(10, 20, "BAD_lead")
    curve = sensitivity_curve(background, mne.Annotations([20, 50], 0, "spike"))
    with pytest.raises(ValueError, match=r"from 0 to 0\.5"):
        curve.at(0.9)


def test_curves_share_axes_and_one_line_of_chance(cropped):
    curve = sensitivity_curve(*cropped)
    (axes,) = curve.plot().axes
    sensitivity_curve(*cropped, method="modified", window=5).plot(axes=axes)
    labels = [line.get_label() for line in axes.lines]
    assert labels == ["chance", "adaptive, 2.5 s", "modified, 5 s"]
    np.testing.assert_array_equal(axes.lines[1].get_xdata(), curve.data_kept)


def test_marks_that_do_not_match_are_refused(background):
    with pytest.raises(ValueError, match="2 recordings and 1 sets"):
        sensitivity_curve([background] * 2, mne.Annotations([1], 0, "spike"))
    with pytest.raises(ValueError, match="marks is empty"):
        sensitivity_curve(background, background.annotations)


def test_a_typed_table_of_marks_gives_the_threshold_that_finds_them(tmp_path):
    raw, truth = rp.simulation.simulate_spikes(
        field="regional", amplitude=9.0, n_muscle=0
    )
    rows = [
        f"{mark['onset']:.1f};{mark['ch_names'][0]}".replace(".", ",") for mark in truth
    ]
    (tmp_path / "marks.csv").write_text("\n".join(["Onset;Channel", *rows]))
    marks = rp.read_annotations(tmp_path / "marks.csv", raw)
    raw.drop_channels(marks.ch_names[0])
    threshold, _ = sensitivity_curve(raw, marks).at(1.0)
    found = rp.annotate_spikes(raw, threshold=threshold)
    assert threshold > 5
    np.testing.assert_allclose(found.onset, truth.onset, atol=0.3)
