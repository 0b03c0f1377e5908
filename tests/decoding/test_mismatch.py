"""Trials that differ from the training ones are named."""

import pickle

import mne
import numpy as np
import pytest
from mne.decoding import Scaler
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from mne_robustphase._inputs import checks
from mne_robustphase.decoding import (
    Laplacian,
    PhaseEnvelopeClassifier,
    PhaseNaiveBayes,
    PhaseSpaceFeatures,
    PLVFeatures,
    SpectralSubtraction,
    score_over_time,
)

INFO = mne.create_info(["C3", "C1", "Cz", "C2"], 128.0, "eeg")
SPACE = PhaseSpaceFeatures(delay=3, dimension=2)
NEED_UNIT = {
    "envelope": make_pipeline(PhaseEnvelopeClassifier(128.0)),
    "amplitude": make_pipeline(Laplacian(INFO), PhaseNaiveBayes(128.0, feature="ia")),
    "space": make_pipeline(SpectralSubtraction(alpha=1), SPACE, LogisticRegression()),
}
FREE_OF_UNIT = {
    "phase": make_pipeline(PhaseNaiveBayes(128.0)),
    "laplacian": make_pipeline(Laplacian(INFO), PhaseNaiveBayes(128.0)),
    "plv": make_pipeline(PLVFeatures(128.0, freq=11.0), LogisticRegression()),
}
MODELS = NEED_UNIT | FREE_OF_UNIT


def as_epochs(X):
    return mne.EpochsArray(X.copy(), INFO)


@pytest.fixture
def fit(simulate):
    X, y = simulate()
    return lambda model: clone(model).fit(as_epochs(X), y)


@pytest.fixture
def new(simulate):
    return simulate(3, seed=1)[0]


def warned(function, *arguments, **options):
    with pytest.warns(RuntimeWarning) as caught:
        function(*arguments, **options)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize("name", NEED_UNIT)
@pytest.mark.parametrize("gain", [1e6, 1e-3, 24])
def test_another_unit_is_named_even_in_one_trial(fit, new, name, gain):
    new[4] *= gain
    (text,) = warned(fit(MODELS[name]).predict, new)
    assert text.startswith("The amplitude of epoch 4 is")
    assert float(text.split()[6]) == pytest.approx(gain, rel=0.2)


@pytest.mark.parametrize("name", FREE_OF_UNIT)
def test_phase_needs_no_unit_and_says_nothing(fit, new, name):
    model = fit(MODELS[name])
    for gain in (3.5, 1e6):
        found = model.predict_proba(gain * new)
        assert_allclose(found, model.predict_proba(new), atol=1e-4)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("gain", "word"), [(0, "flat"), (0.01, "far weaker"), (5, "far stronger")]
)
def test_a_failed_electrode_is_named(fit, new, name, gain, word):
    new[:, 1] *= gain
    texts = warned(fit(MODELS[name]).predict, new)
    assert any(f"{word} in channel C1 of" in text for text in texts)


@pytest.mark.parametrize("name", MODELS)
def test_a_channel_marked_bad_is_named_once(fit, new, name):
    epochs = as_epochs(new)
    epochs.info["bads"] = ["Cz"]
    (text,) = warned(fit(MODELS[name]).predict, [as_epochs(new), epochs])
    assert "Cz is marked bad" in text


@pytest.mark.parametrize("name", MODELS)
def test_another_rate_is_refused_or_for_arrays_suspected(fit, new, name):
    model = fit(MODELS[name])
    with pytest.raises(ValueError, match="at 256 Hz, not 128 Hz"):
        model.predict(as_epochs(new).resample(256))
    faster = signal.resample(new, 512, axis=-1)
    for data in (faster, faster[..., :256]):
        assert any("rate" in text for text in warned(model.predict, data))


@pytest.mark.parametrize("first", [Laplacian(INFO), SpectralSubtraction(alpha=1)])
def test_a_wrong_sfreq_is_refused_behind_a_filter(fit, first):
    with pytest.raises(ValueError, match="at 128 Hz, not 500 Hz"):
        fit(make_pipeline(first, PhaseNaiveBayes(500.0)))


def test_what_is_made_of_a_filters_output_forgets_the_rate(simulate):
    X, y = simulate()
    filtered = Laplacian(INFO).fit_transform(as_epochs(X))
    assert PhaseNaiveBayes(64.0).fit(filtered[..., ::2], y).score(filtered[..., ::2], y)
    for made in (2 * filtered, filtered[:3], pickle.loads(pickle.dumps(filtered))):
        assert type(made) is np.ndarray
    assert type(filtered.max()) is np.float64


def test_training_trials_in_two_units_are_named(simulate):
    X, y = simulate()
    X[-2:] *= 1e6
    weights = np.arange(len(y)) > 0
    (text,) = warned(PhaseEnvelopeClassifier(128.0).fit, X, y, weights)
    assert "epoch 16, 17" in text


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        (1e6, "Is the unit another?"),
        ([1, 0, 1, 1], "channel C1 is flat"),
        ([1, np.nan, 1, 1], "channel C1 is flat or NaN"),
        ([1, 1, 50, 1], "stronger in live channel Cz"),
    ],
)
def test_a_stream_names_a_fault_once(fit, new, gains, words):
    stream = fit(PhaseNaiveBayes(128.0, feature="ia")).stream()

    def replay(record):
        for chunk in np.split(record, 96, axis=1):
            stream.push(chunk)

    replay(np.hstack(new))
    (text,) = warned(replay, np.hstack(new) * np.reshape(gains, (-1, 1)))
    assert words in text


def test_streams_name_a_unit_in_their_first_push(fit, new):
    stream = fit(PhaseNaiveBayes(128.0, feature="ia")).stream()
    assert "unit" in warned(stream.push, 1e6 * new[0, :, :8])[0]
    stream = fit(PhaseEnvelopeClassifier(128.0)).stream()
    assert len(warned(lambda: [stream.push(1e6 * trial) for trial in new])) == 1


@pytest.mark.parametrize("recenter", [False, True])
def test_a_mild_fault_late_in_a_session_is_named_once_it_lasts(fit, simulate, recenter):
    model = fit(PhaseEnvelopeClassifier(128.0, recenter=recenter))
    session, stream = simulate(15, seed=1)[0], model.stream()
    session[24:, 1] *= 4
    assert "channel C1 of epoch 24, 25" in warned(model.predict, session)[0]
    for index, trial in enumerate(session[:27]):
        stream.push(trial[:, index % 3 :])
    assert "channel C1 of epoch 24, 25, 26, 27" in warned(stream.push, session[27])[0]


def test_a_laplacian_does_not_hide_a_dead_live_channel(fit, new):
    new[0, 2] = 0
    assert "Cz is flat" in warned(fit(Laplacian(INFO)).transform, new[0, :, :16])[0]


def test_scoring_over_time_names_each_mismatch_once(simulate):
    X, y = simulate()
    options = {"sfreq": 128, "window": 1.0, "decim": 64, "cv": 2}
    wrong = PhaseEnvelopeClassifier(500.0, bands=[(8, 30)])
    with pytest.raises(ValueError, match="at 128 Hz, not 500 Hz"):
        score_over_time(make_pipeline(Laplacian(INFO), wrong), X, y, **options)
    hidden = make_pipeline(Scaler(scalings="mean"), wrong)
    assert "sfreq=500" in warned(score_over_time, hidden, X, y, **options)[-1]
    X[12:, 1] *= 100
    options["cv"] = [(np.arange(12), np.arange(12, 18))]
    (text,) = warned(score_over_time, MODELS["envelope"], as_epochs(X), y, **options)
    assert "channel C1" in text


def test_epochs_too_large_for_memory_are_refused_unread(monkeypatch):
    monkeypatch.setattr(checks, "available_memory", lambda: (10**8, ""))
    raw = mne.io.RawArray(np.zeros((4, 20_000)), INFO)
    events = mne.make_fixed_length_events(raw, duration=1 / 128, stop=100)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=10, baseline=None)
    with pytest.raises(MemoryError, match="fewer epochs"):
        PLVFeatures(128.0).fit(epochs)
