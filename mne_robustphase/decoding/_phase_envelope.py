"""Phase and envelope together, through the complex covariance."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.linear_model import LogisticRegression

from .._inputs import Trials, check_band, check_count, check_memory, check_positive
from ..dsp.decoding import band_covariances, geometric_mean, tangent_vectors
from ._base import TrialClassifier, encode_labels, find_flat

# The share of each channel's typical power that is added to the diagonal. It lets data
# of less than full rank through, such as those with an average reference.
_LOADING = 3e-3


class PhaseEnvelopeClassifier(TrialClassifier):
    r"""Classify trials by envelopes and phase differences together.

    This is the recommended decoder for motor imagery. Give it unfiltered trials; it
    needs no spatial filter, and any reference will do.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    bands : sequence of (float, float)
        The edges of each band in Hz; by default mu and beta.
    n_segments : int
        The whole range of the bands is also measured in this many equal parts of the
        trial, as the response to a cue changes with time. With 1 it does not matter
        when in the trial something happens, which suits a window sliding over live
        data.
    C : float
        The inverse strength of the logistic regression's penalty.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
        The labels, sorted.

    See Also
    --------
    PhaseNaiveBayes : A posterior at every sample.

    Notes
    -----
    With :math:`z_j = A_j e^{i \theta_j}` the analytic signal of channel :math:`j`, each
    band and each segment gives the Hermitian matrix

    .. math:: S_{jk} = \langle A_j A_k e^{i (\theta_j - \theta_k)} \rangle_t .

    Its diagonal is the power of the envelopes, and the rest holds the phase differences
    and how steady they are. Common spatial patterns see only its real part, which
    cannot tell a lead from a lag. The features are :math:`\log(M^{-1/2} S M^{-1/2})`,
    where :math:`M` is the geometric mean of the training trials, so what the channels
    share is taken out. They are scaled to a total variance of 1 for a logistic
    regression that gives every class the same weight.

    Later trials should have the unit, and about the length, of the training trials.

    Examples
    --------
    Simulated trials that differ in phase only:

    >>> from sklearn.model_selection import cross_val_score
    >>> rng = np.random.default_rng(0)
    >>> y = np.tile(["lags", "leads"], 15)
    >>> shifts = np.outer(np.where(y == "leads", 1, -1), [0, 1])[..., np.newaxis]
    >>> X = np.cos(2 * np.pi * 11 * np.arange(320) / 160 + shifts)
    >>> X += rng.standard_normal(X.shape)
    >>> cross_val_score(rp.decoding.PhaseEnvelopeClassifier(160.0), X, y, cv=3)
    array([1., 1., 1.])
    """

    def __init__(
        self,
        sfreq: float,
        *,
        bands: Sequence[tuple[float, float]] = ((8.0, 14.0), (14.0, 30.0)),
        n_segments: int = 2,
        C: float = 5.0,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.n_segments = n_segments
        self.C = C

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Find the mean covariances, and fit the regression around them.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The training trials.
        y : array of shape (n_epochs,)
            Their labels.

        Returns
        -------
        self : instance of PhaseEnvelopeClassifier
            The fitted classifier.
        """
        freedom = check_positive(self.C, "C")
        trials = self._read(X)
        classes, codes = encode_labels(y, len(trials.data))
        flat = find_flat(trials, "A channel that mostly is, is left out.")
        self._kept = flat.mean(axis=0) < 0.5
        if not self._kept.any():
            raise ValueError("Every channel of X is flat in most epochs. Drop those.")
        covariances = self._covariances(trials)
        power = np.median(np.diagonal(covariances, axis1=2, axis2=3).real, axis=0)
        self._scales = np.sqrt(np.maximum(power, np.finfo(float).tiny))
        covariances = self._standardize(covariances)
        self._reference = geometric_mean(covariances)
        features = self._features(covariances)
        # Scaling by √C equals passing C, whose name differs between scikit-learns.
        self._spread = np.sqrt((features.var(axis=0).sum() or 1.0) / freedom)
        self._regression = LogisticRegression(
            solver="lbfgs", class_weight="balanced", tol=1e-6, max_iter=1000
        ).fit(features / self._spread, codes)
        self.classes_ = classes
        self._remember_channels(trials)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Compute the probability of each class.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The trials, or the latest window of live data as one trial.

        Returns
        -------
        probabilities : array of shape (n_epochs, n_classes)
            In the order of ``classes_``.
        """
        trials = self._read_as_fitted(X)
        find_flat(trials, "That can mislead the classifier, unless it was so in fit.")
        features = self._features(self._standardize(self._covariances(trials)))
        return self._regression.predict_proba(features / self._spread)

    def _covariances(self, trials: Trials) -> NDArray[np.complex128]:
        bands = _check_bands(self.bands, self.sfreq)
        n_segments = check_count(self.n_segments, "n_segments")
        whole_range = [(bands.min(), bands.max())]
        data = trials.data[:, self._kept]
        n_epochs, n_channels, n_times = data.shape
        # Each band must hold a Fourier bin, and the whole range one in each segment.
        seconds = max(1 / np.diff(bands).min(), n_segments / np.ptp(bands))
        n_needed = int(seconds * self.sfreq) + n_segments
        if n_times < n_needed:
            raise ValueError(
                f"The epochs have {n_times} samples, and these bands take {n_needed}. "
                "Use longer epochs, wider bands or fewer segments."
            )
        check_memory(
            96 * n_epochs * (len(bands) + n_segments) * n_channels**2,
            f"The covariances of {n_epochs} epochs of {n_channels} channels",
            "Pick fewer channels.",
        )
        parts = [band_covariances(data, self.sfreq, bands)] + [
            band_covariances(segment, self.sfreq, whole_range)
            for segment in np.array_split(data, n_segments, axis=-1)
        ]
        return np.concatenate(parts, axis=1)

    def _standardize(self, covariances: NDArray) -> NDArray[np.complex128]:
        scales = self._scales[:, :, np.newaxis] * self._scales[:, np.newaxis]
        return covariances / scales + _LOADING * np.eye(scales.shape[-1])

    def _features(self, covariances: NDArray) -> NDArray[np.float64]:
        vectors = tangent_vectors(covariances, self._reference)
        return vectors.reshape(len(vectors), -1)


def _check_bands(bands: Any, sfreq: float) -> NDArray[np.float64]:
    try:
        edges = np.array([(low, high) for low, high in bands], dtype=float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if not edges.size:
        raise ValueError(
            f"bands must be pairs of frequencies, such as [(8, 14)], got {bands!r}."
        )
    for low, high in edges:
        check_band(sfreq, low, high, "bands")
    return edges
