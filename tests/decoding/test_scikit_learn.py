"""Feature names, weights, and scikit-learn's own checks."""

import importlib

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from mne_robustphase.decoding import (
    Laplacian,
    PhaseEnvelopeClassifier,
    PhaseNaiveBayes,
    PhaseSpaceFeatures,
    PLVFeatures,
    SpectralSubtraction,
)
from tests.decoding.test_contract import ESTIMATORS, INFO, apply, as_epochs


@pytest.fixture
def estimator_checks(monkeypatch):
    # scikit-learn 1.6.0 cannot import its checks without this.
    with monkeypatch.context() as patch:
        patch.setenv("SCIPY_ARRAY_API", "1")
        return importlib.import_module("sklearn.utils.estimator_checks")


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda each: type(each).__name__)
def test_scikit_learns_checks_pass_and_the_input_is_recorded(
    estimator, simulate, estimator_checks
):
    for check in (
        estimator_checks.check_parameters_default_constructible,
        estimator_checks.check_no_attributes_set_in_init,
        estimator_checks.check_get_params_invariance,
        estimator_checks.check_do_not_raise_errors_in_init_or_set_params,
    ):
        check(type(estimator).__name__, estimator)
    X, y = simulate()
    estimator = clone(estimator)
    assert not hasattr(estimator, "n_features_in_")
    assert estimator.fit(as_epochs(X), y).n_features_in_ == 4
    assert estimator.feature_names_in_.tolist() == INFO.ch_names
    is_named = isinstance(estimator, Laplacian)
    assert hasattr(estimator.fit(X, y), "feature_names_in_") == is_named


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
def test_ica_sources_are_taken_as_channels(estimator, simulate):
    X, y = simulate()
    sources = as_epochs(X, mne.create_info(4, 128.0, "misc"))
    expected = apply(clone(estimator).fit(X, y), X)
    assert_array_equal(apply(clone(estimator).fit(sources, y), sources), expected)


def test_columns_are_named_for_what_they_hold(simulate):
    X, _ = simulate()
    plv = PLVFeatures(128.0, freq=11.0).set_output(transform="pandas")
    X[:, 3] = X[:, 1]
    assert plv.fit_transform(as_epochs(X)).mean().idxmax() == "C1-C2"
    space = PhaseSpaceFeatures(delay=3, dimension=2).set_output(transform="pandas")
    table = space.fit_transform(X)
    assert_allclose(table["x2 length 2"], np.ptp(X[:, 2, 3:], axis=1))
    assert space.get_feature_names_out(list("abcd"))[1] == "a distance 2"
    with pytest.raises(ValueError, match="length equal"):
        space.get_feature_names_out(["a"])
    with pytest.raises(ValueError, match="not equal to feature_names_in_"):
        plv.get_feature_names_out(list("abcd"))


def test_names_pass_through_a_pipeline_without_the_bad_channel(simulate):
    info = INFO.copy()
    info["bads"] = ["C1"]
    steps = Laplacian(info), SpectralSubtraction(alpha=1), PLVFeatures(128.0)
    pipeline = make_pipeline(*steps).set_output(transform="pandas")
    names = ["C3-Cz", "C3-C2", "Cz-C2"]
    assert pipeline.fit_transform(simulate()[0]).columns.tolist() == names
    assert pipeline.get_feature_names_out(pipeline.feature_names_in_).tolist() == names
    assert pipeline.n_features_in_ == 4


@pytest.mark.parametrize(
    "model",
    [
        PhaseEnvelopeClassifier(128.0),
        *(PhaseNaiveBayes(128.0, feature=f, n_pairs=3) for f in ("ipd", "plv", "ia")),
    ],
)
def test_weights_count_as_repetitions(model, simulate):
    X, y = simulate(gain=0.2)
    weights = np.random.default_rng(0).integers(0, 4, len(y))
    repeated = clone(model).fit(X.repeat(weights, axis=0), y.repeat(weights))
    expected = repeated.predict_proba(X)
    found = clone(model).fit(X, y, sample_weight=weights).predict_proba(X)
    assert_allclose(found, expected, atol=1e-5)
    assert np.abs(clone(model).fit(X, y).predict_proba(X) - expected).max() > 1e-3


@pytest.mark.parametrize(
    ("weights", "match"),
    [
        (np.ones(3), "each of the 18 epochs"),
        (np.arange(18) - 1, "got -1.0 for epoch 0"),
        (np.zeros(18), "zero for every epoch"),
        (np.arange(18) % 2, "only the class 'right'"),
    ],
)
def test_unusable_weights_are_refused(simulate, weights, match):
    with pytest.raises(ValueError, match=match):
        PhaseEnvelopeClassifier(128.0).fit(*simulate(), sample_weight=weights)
