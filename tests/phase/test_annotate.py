import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_robustphase as rp
from tests.signals import rhythm


@pytest.fixture(params=[None, 1e9], ids=["no date", "dated"])
def raw(request):
    raw = rhythm(n_channels=3, sfreq=173.61, snr_db=11.0, bursts=[(0, 20), (30, 60)])
    raw.set_meas_date(request.param).set_annotations(
        mne.Annotations([12.0], [1.0], "blink")
    )
    return raw.crop(3.7)


def masks(raw, annotations):
    """Read annotations back the way MNE does."""
    placed = raw.copy().set_annotations(annotations).annotations
    mask = np.zeros((len(raw.ch_names), raw.n_times), bool)
    for mark in placed:
        seconds = np.array([0, mark["duration"]]) + mark["onset"] - raw.first_time
        start, stop = raw.time_as_index(seconds, use_rounding=True)
        mask[mne.pick_channels(raw.ch_names, mark["ch_names"]), start:stop] = True
    return mask


def test_annotations_land_on_their_samples(raw, set_chunk_size):
    est = rp.compute_phase(raw)
    assert_array_equal(masks(raw, est.to_annotations("reliable")), est.reliable())
    set_chunk_size(100)
    streamed = rp.annotate_unreliable_phase(raw, 10.0, p_false_alarm=0.05)
    assert_array_equal(masks(raw, streamed), ~est.reliable(0.05))
    assert set(streamed.description) == {"unreliable_phase"}
    thin = masks(raw, rp.annotate_unreliable_phase(raw, decim=4))
    assert_array_equal(thin[:, ::4], ~est.reliable()[:, ::4])


@pytest.mark.parametrize("combine", ["any", "all"])
def test_channels_are_combined(raw, combine):
    est = rp.compute_phase(raw)
    combined = masks(raw, est.to_annotations(combine=combine)).any(axis=0)
    assert_array_equal(combined, getattr(np, combine)(~est.reliable(), axis=0))


def test_min_duration_and_labels(raw):
    marks = rp.compute_phase(raw, [10.0]).to_annotations(min_duration=2.0, bad=True)
    assert marks.duration.min() > 2.0
    assert set(marks.description) == {"BAD_unreliable_phase_10Hz"}


def test_bad_spans_drop_exactly_the_epochs_that_they_touch(raw):
    unreliable = ~rp.compute_phase(raw).reliable().all(axis=0)
    rp.add_annotations(raw, rp.annotate_unreliable_phase(raw, bad=True))
    samples = np.arange(0, raw.n_times - 1, 3)
    events = np.column_stack([samples + raw.first_samp, 0 * samples, 0 * samples + 1])
    epochs = mne.Epochs(raw, events, tmin=0, tmax=1 / 173.61, baseline=None).drop_bad()
    assert_array_equal(
        epochs.selection,
        np.flatnonzero(~unreliable[samples] & ~unreliable[samples + 1]),
    )


def test_adding_keeps_the_old_ones_in_place(raw):
    new = rp.annotate_unreliable_phase(raw)
    expected = raw.copy().set_annotations(new).annotations.onset
    assert rp.add_annotations(raw, new) is raw
    is_old = raw.annotations.description == "blink"
    assert_allclose(raw.annotations.onset[is_old], [12.0])
    assert_allclose(raw.annotations.onset[~is_old], expected, atol=2e-6)
    rp.add_annotations(raw, mne.Annotations([1.0], [0.0], "undated"))
    assert_allclose(
        raw.annotations.onset[raw.annotations.description == "undated"],
        raw.first_time + 1,
    )


def test_annotations_that_do_not_fit_change_nothing(raw):
    for marks, match in [
        (mne.Annotations([1, 500], 1, "x"), "does not lie in"),
        (mne.Annotations([1], 1, "x", ch_names=[["Cz"]]), "name: Cz"),
    ]:
        with pytest.raises(ValueError, match=match):
            rp.add_annotations(raw, marks)
    assert len(raw.annotations) == 1
