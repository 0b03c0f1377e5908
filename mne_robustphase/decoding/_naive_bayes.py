"""Naive Bayes on phase differences and amplitudes (Hamner et al. 2011)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from .._inputs import Trials, check_count, check_option, check_order, check_positive
from ._band_search import candidate_bands, choose_band
from ._base import find_flat
from ._labels import read_labels, weigh_trials
from ._marginals import Recipe, fit_marginals
from ._naive_bayes_plots import NaiveBayesPlots
from ._posteriors import PosteriorStream, trial_posteriors

_FEATURES = ("ipd", "ipd-ap", "mpd", "plv", "ia", "ia-ap")


class PhaseNaiveBayes(NaiveBayesPlots):
    r"""Classify every sample by the phase differences between channels.

    For each pair of channels it learns which phase differences go with each class. It
    then gives each class a probability, the posterior, at every sample. It uses only
    the past, so what is trained on trials runs unchanged on live data: see
    :meth:`stream`. Give it unfiltered data, after a :class:`Laplacian`.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    feature : str
        What is modelled, and by which density:

        ``"ipd"``
            The instantaneous phase difference of a pair of channels; wrapped Cauchy.
        ``"mpd"``
            Its circular mean over the last ``window``; wrapped Cauchy.
        ``"plv"``
            Its phase-locking value over the last ``window``; beta.
        ``"ia"``
            The instantaneous amplitude of every channel; Rician. Unlike the others it
            needs later data in the unit of the training data.
        ``"ipd-ap"``, ``"ia-ap"``
            ``"ipd"`` and ``"ia"`` with posteriors averaged over the last ``window``.
    l_freq, h_freq : float | "auto"
        The −3 dB edges of the band in Hz. ``"auto"`` chooses among bands 3 to 9 Hz wide
        between 7 and 30 Hz, by three-fold cross-validation within ``fit``.
    order : int
        The order of the causal Butterworth filter, from 2 to 8.
    n_pairs : int
        How many pairs of channels to keep, or all if there are fewer.
    window : float
        The length of the window in seconds.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
        The labels, sorted.
    band_ : tuple of float
        The band that is used, in Hz.
    pairs_ : array of shape (n_kept, 2) or (n_channels, 1)
        The channel indices of each pair, best first; single channels for amplitudes.
        A phase difference is the first channel's phase minus the second's.
    pair_scores_ : array of shape (n_kept,)
        The mean posterior that each alone gives the right class in the training data.
    parameters_ : array of shape (2, n_classes, n_kept)
        The maximum-likelihood fits: μ and ρ of the wrapped Cauchy, a and b of the beta,
        or ν and σ of the Rician density.

    See Also
    --------
    PhaseEnvelopeClassifier : A decoder of whole trials.

    Notes
    -----
    All classes have the same prior, so with features :math:`f_k`

    .. math:: P(c \mid t) \propto \prod_k p_{c,k}(f_k(t)).

    A feature gives no evidence while its filter starts (0.2 s by default), until its
    window is full, or where a channel is NaN or has been flat from the start.

    References
    ----------
    Hamner, Leeb, Tavella and Millán (2011). Phase-based features for motor imagery
    brain-computer interfaces.

    Examples
    --------
    Simulated trials in which the second channel leads or lags the first:

    >>> rng = np.random.default_rng(0)
    >>> y = np.tile(["lags", "leads"], 15)
    >>> shifts = np.outer(np.where(y == "leads", 1, -1), [0, 1])[..., np.newaxis]
    >>> X = np.cos(2 * np.pi * 11 * np.arange(320) / 160 + shifts)
    >>> X += rng.standard_normal(X.shape)
    >>> model = rp.decoding.PhaseNaiveBayes(160.0).fit(X[:20], y[:20])
    >>> model.score(X[20:], y[20:])
    1.0
    >>> model.stream().push(X[20, :, :32]).shape
    (2, 32)
    """

    _bridges_gaps = True

    def __init__(
        self,
        sfreq: float,
        *,
        feature: str = "ipd",
        l_freq: float | str = 9.0,
        h_freq: float | str = 14.0,
        order: int = 2,
        n_pairs: int = 16,
        window: float = 1.0,
    ) -> None:
        self.sfreq = sfreq
        self.feature = feature
        self.l_freq = l_freq
        self.h_freq = h_freq
        self.order = order
        self.n_pairs = n_pairs
        self.window = window

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the densities, and choose the pairs and, if asked, the band.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The training trials.
        y : array of shape (n_epochs,)
            Their labels.
        sample_weight : array of shape (n_epochs,) | None
            How much each trial counts: 2 as if it were given twice, and 0 not at all.
            Each class as a whole counts the same, whatever its weights add up to.

        Returns
        -------
        self : instance of PhaseNaiveBayes
            The fitted classifier.
        """
        check_option(self.feature, "feature", _FEATURES)
        n_pairs = check_count(self.n_pairs, "n_pairs")
        trials, classes, codes, weights = weigh_trials(self._read(X), y, sample_weight)
        kind, _, averaged = self.feature.partition("-")
        if kind != "ia" and trials.data.shape[1] < 2:
            raise ValueError(
                f"feature={self.feature!r} compares channels, and X has only one. Add "
                "channels, or use feature='ia'."
            )
        bands = candidate_bands(self.sfreq, self.l_freq, self.h_freq)
        n_window = round(check_positive(self.window, "window") * self.sfreq)
        order = check_order(self.order)
        check_count(n_window, f"window ({self.window} s) in samples", minimum=2)
        recipe = Recipe(kind, self.sfreq, bands[0], order, n_window, bool(averaged))
        for band in bands:
            _check_length(trials, replace(recipe, band=band))
        find_flat(trials, "It is left out there.")
        if len(bands) > 1:
            recipe = choose_band(recipe, bands, trials.data, codes, weights, n_pairs)
        self._marginals, self.pair_scores_ = fit_marginals(
            recipe, recipe.filter_trials(trials.data), codes, weights, n_pairs
        )
        self.classes_, self.band_ = classes, recipe.band
        self.pairs_ = self._marginals.sources
        self.parameters_ = self._marginals.parameters
        self._remember(trials)
        return self

    def predict_proba_samples(self, X: Any) -> NDArray[np.float64]:
        """Compute the posteriors at every sample, from that sample and earlier ones.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The trials.

        Returns
        -------
        posteriors : array of shape (n_epochs, n_classes, n_times)
            In the order of ``classes_``. They are equal while there is no evidence.
        """
        trials = self._read_as_fitted(X)
        _check_length(trials, self._marginals.recipe)
        return trial_posteriors(self._marginals, self._compare(trials).data)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Average the posteriors over each trial.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The trials.

        Returns
        -------
        posteriors : array of shape (n_epochs, n_classes)
            In the order of ``classes_``.
        """
        return self.predict_proba_samples(X).mean(axis=-1)

    def balanced_accuracy(self, X: Any, y: ArrayLike, *, level: str = "trial") -> float:
        """Score each class by itself, and average over the classes.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times) | instance of mne.Epochs
            The test trials.
        y : array of shape (n_epochs,)
            Their labels.
        level : "trial" | "sample"
            What is counted. Samples without any evidence are not.

        Returns
        -------
        accuracy : float
            From 0 to 1; chance is ``1 / n_classes``.
        """
        check_option(level, "level", ("trial", "sample"))
        posteriors = self.predict_proba_samples(X)
        labels = read_labels(y, len(posteriors))
        if level == "trial":
            posteriors = posteriors.mean(axis=-1, keepdims=True)
        counted = (np.ptp(posteriors, axis=1) > 0) | (level == "trial")
        right = self.classes_[posteriors.argmax(axis=1)] == labels[:, np.newaxis]
        by_class = [labels == label for label in np.unique(labels)]
        if not all(counted[rows].any() for rows in by_class):
            raise ValueError(
                "Every sample of one class is flat or NaN. Drop those epochs from X."
            )
        return float(np.mean([right[rows][counted[rows]].mean() for rows in by_class]))

    def stream(self) -> PosteriorStream:
        """Start decoding live data.

        Returns
        -------
        stream : instance of PosteriorStream
            Its ``push`` takes a chunk and returns the posteriors of each sample.
        """
        check_is_fitted(self)
        return PosteriorStream(
            self._marginals, self.n_channels_, self._usual, self.ch_names_
        )

    @property
    def _needs_unit(self) -> bool:  # type: ignore[override]
        return self.feature.startswith("ia")


def _check_length(trials: Trials, recipe: Recipe) -> None:
    n_times = trials.data.shape[-1]
    if n_times < recipe.n_needed:
        raise ValueError(
            f"The epochs have {n_times} samples, and the first feature takes "
            f"{recipe.n_needed}. Use longer epochs, a wider band, a lower order or a "
            "shorter window."
        )
