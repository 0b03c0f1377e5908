"""The documented claims, on PhysioNet's and Graz's recordings."""

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import mne_robustphase as rp
from benchmarks.motor_imagery import RUNS, SUBJECTS, load_trials
from benchmarks.validate_hamner import accuracy, decoders
from benchmarks.validate_sayed import PAPER, clean, knn_votes, measure


@pytest.fixture
def score(eegbci):
    def leave_one_run_out(subject, *names):
        eegbci(subject, RUNS)  # skips where the files are absent
        scores = []
        for name in names:
            model, band = decoders(load_trials(subject)[0].info)[name]
            scores.append(accuracy(model, *load_trials(subject, band)))
        return scores

    return leave_one_run_out


@pytest.mark.parametrize("subject", [7, 15])
def test_phase_differences_alone_decode_good_subjects(score, subject):
    assert score(subject, "Laplacian + PhaseNaiveBayes")[0] >= 80


def test_phase_and_envelope_beat_the_usual_decoders(score):
    names = (
        "PhaseEnvelopeClassifier",
        "CSP + LDA",
        "Tangent space + logistic regression",
    )
    ours, *peers = np.mean([score(subject, *names) for subject in SUBJECTS], axis=0)
    assert ours > max(peers) + 5


def test_the_graz_tables_come_from_the_public_pipeline(real_data):
    parts = rp.datasets.load_graz(source=real_data("graz"))
    X = np.concatenate([clean(part.crop(0.5, 5 - 1 / 128)) for part in parts])
    X = X[..., :320]
    signs = np.concatenate([2 * part.events[:, 2] - 3 for part in parts])
    pipeline = make_pipeline(
        rp.decoding.PhaseSpaceFeatures(**PAPER), PCA(0.99), KNeighborsClassifier(5)
    )
    split = [(np.arange(140), np.arange(140, 280))]
    course = rp.decoding.score_over_time(
        pipeline, X, signs, sfreq=128, decim=8, cv=split
    )
    votes = knn_votes(X[:140], signs[:140], X[140:], range(256, 321, 8), **PAPER)
    error, _, information = measure(votes[:, 2], signs[140:])
    np.testing.assert_allclose(100 * course.error, error)
    np.testing.assert_allclose(course.information, information)
    assert course.error.min() < 0.2
