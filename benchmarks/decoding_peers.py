"""The usual decoders, from MNE and pyRiemann, with and without our two additions.

Each takes band-passed training and test trials, and returns the test trials' labels.
"""

import numpy as np
from mne.decoding import CSP
from pyriemann.geometry.base import invsqrtm, logm
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from .motor_imagery import CHANNELS

ACROSS = [CHANNELS.index(n.translate(str.maketrans("1234", "2143"))) for n in CHANNELS]


def covariances(trials):
    centred = trials - trials.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / trials.shape[-1]


def whiteners(known, new, recenter):
    """Return the whitener of the training covariances, and that of each new one."""
    means = [mean_riemann(known, tol=1e-6)]
    for count, matrix in enumerate(new[:-1], start=11):
        step = recenter / count
        means.append(geodesic_riemann(means[-1], matrix, step) if step else means[-1])
    return invsqrtm(means[0]), invsqrtm(np.array(means))


def tangent_space(train, y, test, *, additions=False):
    """Logistic regression on tangent vectors. Trials are (n_bands, n_epochs, ...)."""
    features = [], []
    for pair in zip(covariances(train), covariances(test), strict=True):
        for kept, matrices, whitener in zip(
            features, pair, whiteners(*pair, additions), strict=True
        ):
            logs = logm(whitener @ matrices @ whitener)
            if additions:
                logs -= 0.75 * (logs + logs[:, ACROSS][:, :, ACROSS]) / 2
            # The whole matrix has the inner products of pyRiemann's upper triangle.
            kept.append(logs.reshape(len(logs), -1))
    known, new = map(np.hstack, features)
    return LogisticRegression().fit(known, y).predict(new)


def csp(train, y, test, *, additions=False):
    """CSP has no tangent vector, so it also learns from mirrored trials instead."""
    (train,), (test,) = train, test
    if additions:
        known, new = whiteners(covariances(train), covariances(test), True)
        train, test = known @ train, new @ test
        train = np.concatenate([train, train[:, ACROSS]])
        y = np.concatenate([y, y.min() + y.max() - y])
    model = make_pipeline(CSP(rank="full"), LinearDiscriminantAnalysis())
    return model.fit(train, y).predict(test)
